"""Linear recurrences with polynomial coefficients, exact and modulo a prime."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Self

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly, nmod_poly

from mellinflow.errors import InputError, UnluckyError
from mellinflow.modular.field import Floats, to_floats
from mellinflow.sums.printer import Printer
from mellinflow.sums.rational import Number, to_fmpq, to_fraction


@dataclass(frozen=True)
class _Operator:
    coefficients: tuple[tuple[int, ...], ...]
    """c_0, c_1, ..., each from the constant term up."""
    step: int
    valid_from: int

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    @property
    def degree(self) -> int:
        return max(len(c) for c in self.coefficients) - 1


@dataclass(frozen=True)
class ModularRecurrence(_Operator):
    """A recurrence modulo a prime. Its c_i share no factor, and the last is monic."""

    prime: int

    @property
    def polynomials(self) -> list[nmod_poly]:
        return [nmod_poly(list(c), self.prime) for c in self.coefficients]

    def table(self) -> Floats:
        """The coefficients [i, power], for the kernels."""
        return to_floats(
            [c + (0,) * (self.degree + 1 - len(c)) for c in self.coefficients], self.prime
        )


@dataclass(frozen=True)
class Recurrence(_Operator):
    """Σ_i c_i(N) f(N + i step) = 0 at N = valid_from, valid_from + step, ...

    The c_i have integer coefficients.
    """

    @classmethod
    def from_polynomials(
        cls, polynomials: Sequence[fmpz_poly | fmpq_poly], *, step: int = 1, valid_from: int = 0
    ) -> Self:
        """Scales to coprime integers, with the last polynomial's leading coefficient positive.

        >>> Recurrence.from_polynomials([fmpz_poly([2, 2]), fmpz_poly([-4])]).coefficients
        ((-1, -1), (2,))
        """
        rational = [fmpq_poly(c) for c in polynomials]
        denominator = reduce(fmpz.lcm, (c.denom() for c in rational))
        integral = [(c * denominator).numer() for c in rational]
        content = reduce(fmpz.gcd, (c.content() for c in integral))
        if integral[-1].leading_coefficient() < 0:
            content = -content
        coefficients = tuple(tuple(int(a // content) for a in c.coeffs()) for c in integral)
        return cls(coefficients, step, valid_from)

    @property
    def polynomials(self) -> list[fmpz_poly]:
        return [fmpz_poly(list(c)) for c in self.coefficients]

    def formulas(self) -> list[str]:
        """The c_i in the formula syntax.

        >>> Recurrence(((-1, 0, 3), (), (0, -1)), 1, 0).formulas()
        ['3*N**2 - 1', '0', '-N']
        """
        return [Printer().polynomial(fmpq_poly(c)) for c in self.polynomials]

    def modulo(self, prime: int) -> ModularRecurrence:
        """The image modulo a prime, scaled so that the last polynomial is monic."""
        leading = self.coefficients[-1][-1]
        if leading % prime == 0:
            raise UnluckyError(
                f"the prime {prime} divides a recurrence's leading coefficient", prime
            )
        scale = pow(leading, -1, prime)
        images = (nmod_poly(c, prime) * scale for c in self.polynomials)
        coefficients = tuple(tuple(map(int, c.coeffs())) for c in images)
        return ModularRecurrence(coefficients, self.step, self.valid_from, prime)

    def singular_points(self) -> list[int]:
        """The N, from valid_from on, at which the recurrence leaves f(N) free."""
        roots = sorted(int(root) for root, _ in self.polynomials[-1].roots())
        return [
            root + self.order * self.step
            for root in roots
            if root >= self.valid_from and (root - self.valid_from) % self.step == 0
        ]

    def extend(self, terms: Sequence[Number], count: int, *, start: int = 0) -> list[Fraction]:
        """The first `count` terms of the sequence whose first ones are given, from N = start.

        >>> Recurrence(((-1, -1), (1,)), 1, 0).extend([1], 5)[-1]
        Fraction(24, 1)
        """
        *lower, leading = self.polynomials
        values = [to_fmpq(term) for term in terms[:count]]
        for index in range(len(values), count):
            first = index - self.order
            n = start + first * self.step
            if first < 0 or n < self.valid_from or (pivot := leading(n)) == 0:
                raise InputError(
                    f"the recurrence does not fix the term at N = {start + index * self.step}: "
                    "give the terms up to that one"
                )
            total = sum((c(n) * f for c, f in zip(lower, values[first:], strict=True)), fmpq())
            values.append(-total / pivot)
        return [to_fraction(value) for value in values]
