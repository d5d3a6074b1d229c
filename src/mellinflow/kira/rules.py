"""Exact coefficients from their residues, with d and the scales restored."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import Any

from flint import fmpq_mpoly_ctx

from mellinflow.errors import CheckError
from mellinflow.kira.problem import Integral, Problem, Reduction, written
from mellinflow.kira.setup import NamedFamily, Scales
from mellinflow.modular.lift import rationals
from mellinflow.modular.primes import residue
from mellinflow.modular.quotient import Quotient, ring
from mellinflow.reduction.identities import derivative
from mellinflow.reduction.sampling import Table
from mellinflow.sums.rational import to_fmpq, to_fraction

Coefficient = tuple[str, str]
"""A numerator and a denominator, in Python arithmetic."""
Exact = tuple[dict[tuple[int, ...], Fraction], dict[tuple[int, ...], Fraction]]
Rules = dict[str, dict[str, Coefficient]]


@dataclass(frozen=True)
class Reduced:
    """`equations` are the masters' derivatives by `variable`. `unused` were offered as masters."""

    masters: tuple[str, ...]
    rules: Rules
    variable: str | None
    equations: Rules
    unused: tuple[str, ...]


def _in_d(quotient: Quotient, prime: int) -> list[dict[tuple[int, ...], int]]:
    x, d = ring(prime).gens()
    parts = (part.compose(x, d - 4).terms() for part in (quotient.top, quotient.bottom))
    return [{tuple(map(int, powers)): int(c) for powers, c in part} for part in parts]


def _lifted(images: Sequence[Quotient], primes: Sequence[int]) -> Exact | None:
    """The function that all primes but the last give, if the last one confirms it."""
    parts = [_in_d(image, prime) for image, prime in zip(images, primes, strict=True)]
    places = sorted(
        {(side, powers) for each in parts for side in (0, 1) for powers in each[side]}, reverse=True
    )
    *known, last = ([each[side].get(powers, 0) for side, powers in places] for each in parts)
    numbers = rationals(known, primes[:-1])
    if numbers is None or [residue(number, primes[-1]) for number in numbers] != last:
        return None
    result: Exact = {}, {}
    for (side, powers), number in zip(places, numbers, strict=True):
        result[side][powers] = number
    return result


def lift_table(tables: Sequence[Table], primes: Sequence[int]) -> list[dict[int, Exact]] | None:
    """Each row's coefficients in x and d, by master, or None if the primes are too few."""
    lifted = []
    for rows in zip(*(t.matrix(p) for t, p in zip(tables, primes, strict=True)), strict=True):
        if any(row.keys() != rows[0].keys() for row in rows):
            raise CheckError("the primes disagree on which masters occur")
        found = {}
        for master in rows[0]:
            if (exact := _lifted([row[master] for row in rows], primes)) is None:
                return None
            found[master] = exact
        lifted.append(found)
    return lifted


def _factored(polynomial: Any) -> tuple[Any, list[str]]:
    number, factors = polynomial.factor()
    texts = ((str(f).replace("^", "**"), len(f), power) for f, power in factors)
    powers = [(t if size == 1 else f"({t})") + f"**{k}" * (k > 1) for t, size, k in texts]
    return number, sorted(powers, key=lambda text: (len(text), text))


class _Restorer:
    def __init__(self, scales: Scales) -> None:
        self.scales = scales
        self.ring = fmpq_mpoly_ctx.get(("d", scales.variable or "_x", scales.unit or "_u"))

    def _polynomial(self, terms: dict[tuple[int, ...], Fraction], weight: Fraction) -> Any:
        """The terms in x and d, made up with the unit to this mass dimension."""
        scales, found = self.scales, {}
        for (j, k), c in terms.items():
            units = weight - j * scales.power * scales.weight if scales.unit else Fraction(0)
            if units.denominator != 1:
                raise CheckError(f"a coefficient would hold a root of {scales.unit}")
            found[k, j * scales.power, int(units)] = to_fmpq(c)
        return self.ring.from_dict(found)

    def __call__(
        self, exact: Exact, weight: Fraction, *, over_variable: bool = False
    ) -> Coefficient:
        highest = [
            max(j for j, _ in part) * self.scales.power * self.scales.weight for part in exact
        ]
        lower = highest[1] + max(0, ceil(highest[0] - highest[1] - weight))
        top, bottom = self._polynomial(exact[0], lower + weight), self._polynomial(exact[1], lower)
        bottom *= self.ring.gen(1) ** int(over_variable)
        common = top.gcd(bottom)
        (a, above), (b, below) = _factored(top / common), _factored(bottom / common)
        number = a / b
        above = [str(abs(number.p))] * (abs(number.p) != 1 or not above) + above
        below = [str(number.q)] * (number.q != 1 or not below) + below
        return "-" * (number < 0) + "*".join(above), "*".join(below)


def _weight(named: NamedFamily, upper: Sequence[int], lower: Sequence[int]) -> Fraction:
    return sum(
        (w * (b - a) for w, a, b in zip(named.weights, upper, lower, strict=False)), Fraction(0)
    )


def _logarithmic(exact: Exact, named: NamedFamily, scales: Scales) -> Exact:
    """From f(x) d/dx to the derivative by the variable's logarithm."""
    plane = fmpq_mpoly_ctx.get(("x", "d"))
    scale = plane.from_dict(
        {(j, 0): to_fmpq(c) for j, c in enumerate(derivative(named.family)[1]) if c}
    )
    top, bottom = (plane.from_dict({k: to_fmpq(c) for k, c in part.items()}) for part in exact)
    top, bottom = top * plane.gen(0) * scales.power, bottom * scale
    a, b = ({tuple(map(int, k)): to_fraction(c) for k, c in part.terms()} for part in (top, bottom))
    return a, b


def assemble(
    problem: Problem,
    reductions: Sequence[Reduction],
    tables: Sequence[Sequence[list[dict[int, Exact]]]],
) -> Reduced:
    """The result from each family's lifted tables, those of the targets and of the derivatives."""
    scales, restore = problem.setup.scales, _Restorer(problem.setup.scales)
    masters: dict[Integral, None] = {}
    rules: dict[Integral, dict[str, Coefficient]] = {}
    equations: Rules = {}
    for number, reduction, (targets, derivatives) in zip(
        problem.numbers(), reductions, tables, strict=True
    ):
        named, own, names = (
            problem.setup.families[number],
            reduction.record.masters.tolist(),
            reduction.names,
        )
        used = range(len(own)) if problem.equations else sorted({m for row in targets for m in row})
        masters |= dict.fromkeys(names[m] for m in used)
        wanted = [integral for integral in problem.targets if integral[0] == named.family.name]
        for integral, row in zip(wanted, targets, strict=False):
            rules[integral] = {
                written(names[m]): restore(c, _weight(named, integral[1], own[m]))
                for m, c in row.items()
            }
        for i, row in enumerate(derivatives):
            terms = ((m, _logarithmic(c, named, scales)) for m, c in row.items())
            found = {
                written(names[m]): restore(c, _weight(named, own[i], own[m]), over_variable=True)
                for m, c in terms
            }
            equations.setdefault(written(names[i]), found)
    taken = {name for reduction in reductions for name in reduction.names}
    families = {problem.setup.families[number].family.name for number in problem.numbers()}
    return Reduced(
        tuple(map(written, masters)),
        {written(integral): rules[integral] for integral in problem.targets},
        scales.variable if problem.equations else None,
        equations,
        tuple(written(m) for m in problem.preferred if m not in taken and m[0] in families),
    )
