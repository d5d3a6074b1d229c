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
from mellinflow.reduction.exact import PLANE, Exact
from mellinflow.reduction.identities import derivative
from mellinflow.sums.rational import to_fmpq

Coefficient = tuple[str, str]
"""A numerator and a denominator, in Python arithmetic."""
Rules = dict[str, dict[str, Coefficient]]


@dataclass(frozen=True)
class Reduced:
    """`equations` are the masters' derivatives by `variable`. `unused` were offered as masters."""

    masters: tuple[str, ...]
    rules: Rules
    variable: str | None
    equations: Rules
    unused: tuple[str, ...]


def _factored(polynomial: Any) -> tuple[Any, list[str]]:
    number, factors = polynomial.factor()
    texts = ((str(f).replace("^", "**"), len(f), power) for f, power in factors)
    powers = [(t if size == 1 else f"({t})") + f"**{k}" * (k > 1) for t, size, k in texts]
    return number, sorted(powers, key=lambda text: (len(text), text))


class _Restorer:
    def __init__(self, scales: Scales) -> None:
        self.scales = scales
        self.ring = fmpq_mpoly_ctx.get(("d", scales.variable or "_x", scales.unit or "_u"))

    def _polynomial(self, terms: Any, weight: Fraction) -> Any:
        """The terms in x and d, made up with the unit to this mass dimension."""
        scales, found = self.scales, {}
        for powers, c in terms.terms():
            j, k = map(int, powers)
            units = weight - j * scales.power * scales.weight if scales.unit else Fraction(0)
            if units.denominator != 1:
                raise CheckError(f"a coefficient would hold a root of {scales.unit}")
            found[k, j * scales.power, int(units)] = c
        return self.ring.from_dict(found)

    def __call__(
        self, exact: Exact, weight: Fraction, *, over_variable: bool = False
    ) -> Coefficient:
        highest = [
            int(part.degrees()[0]) * self.scales.power * self.scales.weight for part in exact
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
    x = PLANE.gen(0)
    scale = sum(to_fmpq(c) * x**j for j, c in enumerate(derivative(named.family)[1]))
    return exact[0] * x * scales.power, exact[1] * scale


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
