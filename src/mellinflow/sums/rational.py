"""Rational functions of one variable, with exact coefficients."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, TypeAlias

from flint import fmpq, fmpq_poly

Number: TypeAlias = Fraction | int | fmpq
VARIABLE = fmpq_poly([0, 1])
_ONE = fmpq_poly([1])


def to_fmpq(number: Number) -> fmpq:
    """An exact number as FLINT holds it."""
    return number if isinstance(number, fmpq) else fmpq(number.numerator, number.denominator)


def to_fraction(number: fmpq) -> Fraction:
    """FLINT's rational number as Python's."""
    return Fraction(int(number.p), int(number.q))


def least_multiple(polynomials: Iterable[fmpq_poly]) -> fmpq_poly:
    result = _ONE
    for polynomial in polynomials:
        if result % polynomial:
            result = result * (polynomial // result.gcd(polynomial))
    return result


def monic_factors(polynomial: Any) -> list[tuple[fmpq_poly, int]]:
    """The irreducible factors with their multiplicities, in a fixed order."""
    factors = ((q / q.leading_coefficient(), m) for q, m in fmpq_poly(polynomial).factor()[1])
    return sorted(factors, key=lambda f: (len(f[0]), f[0] != VARIABLE, f[0].coeffs()[::-1]))


class Rational:
    """top/bottom in lowest terms, with a monic bottom.

    >>> n = Rational(VARIABLE)
    >>> (1 / n - 1 / (n + 1))(2)
    1/6
    """

    __slots__ = ("bottom", "top")
    top: fmpq_poly
    bottom: fmpq_poly

    def __init__(self, top: Any = 0, bottom: Any = _ONE) -> None:
        top = fmpq_poly(to_fmpq(top) if isinstance(top, Fraction) else top)
        if bottom is not _ONE:
            bottom = fmpq_poly(bottom)
            if not bottom:
                raise ZeroDivisionError
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top // common, bottom // common
        self.top, self.bottom = top, bottom if bottom.degree() else _ONE

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"

    def __bool__(self) -> bool:
        return bool(self.top)

    def __eq__(self, other: object) -> bool:
        other = _lifted(other)
        return self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash((*self.top.coeffs(), None, *self.bottom.coeffs()))

    def _with_top(self, top: fmpq_poly) -> "Rational":
        result = Rational(top)
        result.bottom = self.bottom if top else _ONE
        return result

    def __neg__(self) -> "Rational":
        return self._with_top(-self.top)

    def __add__(self, other: Any) -> "Rational":
        other = _lifted(other)
        if self.bottom == other.bottom:
            return Rational(self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        left, right = other.bottom // common, self.bottom // common
        return Rational(self.top * left + other.top * right, self.bottom * left)

    def __sub__(self, other: Any) -> "Rational":
        return self + -other

    def __mul__(self, other: Any) -> "Rational":
        other = _lifted(other)
        if other.is_constant():
            return self._with_top(self.top * other.top)
        return Rational(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: Any) -> "Rational":
        return self * _lifted(other) ** -1

    def __rtruediv__(self, other: Any) -> "Rational":
        return self**-1 * other

    def __pow__(self, power: int) -> "Rational":
        top, bottom = (self.top, self.bottom)[:: 1 if power >= 0 else -1]
        return Rational(top ** abs(power), bottom ** abs(power))

    __radd__, __rmul__ = __add__, __mul__

    def __call__(self, point: Any) -> fmpq:
        """The value at a number. At a pole it raises ZeroDivisionError."""
        return self.top(point) / self.bottom(point)

    def is_constant(self) -> bool:
        return self.bottom is _ONE and self.top.degree() < 1

    def composed(self, inner: fmpq_poly) -> "Rational":
        return Rational(self.top(inner), self.bottom(inner))

    def shifted(self, by: int) -> "Rational":
        return self.composed(VARIABLE + by)

    def integer_poles(self) -> list[int]:
        return sorted(int(root) for root, _ in self.bottom.numer().roots())

    def partial_fractions(self) -> tuple[fmpq_poly, list[tuple[fmpq_poly, int, fmpq_poly]]]:
        """The polynomial part, and the terms top/q^m as (q, m, top), with deg top < deg q."""
        whole, rest = divmod(self.top, self.bottom)
        terms = []
        for q, power in monic_factors(self.bottom):
            modulus = q**power
            part = rest * (self.bottom // modulus).xgcd(modulus)[1] % modulus
            for m in range(power, 0, -1):
                part, top = divmod(part, q)
                if top:
                    terms.append((q, m, top))
        return whole, terms


def _lifted(value: Any) -> Rational:
    return value if isinstance(value, Rational) else Rational(value)
