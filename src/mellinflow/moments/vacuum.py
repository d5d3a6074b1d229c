"""The vacuum masters as series in ε, with the measure of `reduction/family.py` and m = 1."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from importlib.resources import files

from mellinflow.errors import InputError
from mellinflow.moments.direct import VacuumMaster
from mellinflow.sums.formula import Formula
from mellinflow.sums.laurent import Series, epsilon, reciprocal
from mellinflow.sums.parser import parse, zeta

_DEPTH = 9
"""Each expansion has this many orders beyond its highest pole."""
_B4 = "(-4*z2*ln2**2 + 2/3*ln2**4 - 13/2*z4 + 16*Li4half)"

Gamma = tuple[int, int, int]
"""(n, k, power) stands for Γ(n + k ε/2)^power."""


def _gammas(factors: Iterable[Gamma]) -> Series:
    """A product of Gamma functions, without the Euler constant that the measure cancels."""
    product, logarithm = Series.of(Formula.of(1)), Series({})
    for n, k, power in factors:
        slope = Fraction(k, 2)
        logarithm += Series(
            {i: zeta(i) * (power * (-slope) ** i / i) for i in range(2, _DEPTH + 1)}
        )
        for j in [*range(min(n, 1), max(n, 1))] * abs(power):
            above = (n > 1) == (power > 0)
            product *= epsilon() * slope + j if above else reciprocal(Fraction(j), slope, _DEPTH)
    return product * logarithm.exp(_DEPTH)


@cache
def vacuum_series(master: VacuumMaster) -> Series:
    """The expansion, whose coefficients are formulas in zeta values and the like."""
    heavy, massless = master
    if master == (4, 0):
        lines = (files(__package__) / "banana.txt").read_text("utf-8").splitlines()
        found = [parse(line.replace("B4", _B4), None) for line in lines if line[0] != "#"]
        return Series(dict(enumerate(found, -3)), len(found) - 4)
    if master == (2, 2):
        # A massless bubble within the two-loop integral with two heavy lines.
        return _gammas([(0, -1, 1), (1, 1, 2), (-1, -2, 2), (-2, -3, 1), (-2, -4, -1), (2, 1, -1)])
    if massless or heavy > 3:
        raise InputError("the vacuum integrals are known through three loops")
    return _gammas([(-1, -1, heavy)]) * (-1) ** heavy
