"""Moments modulo a prime, as polynomials in colour factors, L and constants such as z2."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import comb
from typing import Any

import numpy as np

from mellinflow.modular.field import Floats, Integers, fold, inverses, kernel, mul_add, to_floats
from mellinflow.modular.primes import residue
from mellinflow.moments.direct import vacuum_masters
from mellinflow.moments.vacuum import vacuum_series
from mellinflow.sums.formula import COLOURS, Formula, Monomial, monomial
from mellinflow.sums.laurent import Series
from mellinflow.sums.printer import Printer

Symbols = tuple[str, ...]
"""A product of symbols: their sorted names, each as often as its power."""


def symbols_of(factors: Monomial) -> Symbols:
    return tuple(sorted(name for (name, _), power in factors for _ in range(power)))


def name_of(symbols: Iterable[str]) -> str:
    """A product in the formula syntax.

    >>> name_of(["TF", "NF", "CF", "TF"])
    'CF*NF*TF**2'
    """
    return Printer().monomial(monomial(((name, ()), 1) for name in symbols))


def colour_of(symbols: Symbols) -> str:
    return name_of(name for name in symbols if name in COLOURS)


@kernel
def _add_product(total: Floats, a: Floats, b: Floats, p: float) -> None:
    u = 1.0 / p
    for i in range(len(total)):
        total[i] = fold(mul_add(a[i], b[i], total[i], p, u), p, u)


@dataclass(frozen=True, eq=False)
class Residues:
    """Each product of symbols has a vector of `count` moments, which is not zero."""

    terms: dict[Symbols, Floats]
    prime: int
    count: int

    def _sum(self, products: Iterable[tuple[Symbols, Floats, Floats]]) -> "Residues":
        terms: dict[Symbols, Floats] = {}
        for symbols, a, b in products:
            if symbols not in terms:
                terms[symbols] = np.zeros(self.count)
            _add_product(terms[symbols], a, b, float(self.prime))
        return Residues({s: v for s, v in terms.items() if v.any()}, self.prime, self.count)

    def _constant(self, number: Any) -> Floats:
        value = int(residue(number, self.prime))
        return np.full(self.count, float(value - self.prime * (2 * value > self.prime)))

    def lift(self, value: "Residues | Formula | Fraction | int") -> "Residues":
        """Something that does not depend on N, in the same ring."""
        if isinstance(value, Residues):
            return value
        if isinstance(value, Formula):
            terms = {symbols_of(f): self._constant(c(0)) for f, c in value.terms.items()}
        else:
            terms = {(): self._constant(value)} if value else {}
        return Residues(terms, self.prime, self.count)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Any) -> "Residues":
        one, both = np.ones(self.count), (self, self.lift(other))
        return self._sum((s, v, one) for part in both for s, v in part.terms.items())

    def __mul__(self, other: Any) -> "Residues":
        right = self.lift(other).terms.items()
        return self._sum(
            (tuple(sorted(s + t)), a, b) for s, a in self.terms.items() for t, b in right
        )

    def __sub__(self, other: Any) -> "Residues":
        return self + other * -1

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Residues") -> "Residues":
        """The quotient by a single term, of the terms that it divides."""
        ((divisor, values),) = other.terms.items()
        scale, need = inverses(values, float(self.prime)), Counter(divisor)
        counted = ((Counter(symbols), vector) for symbols, vector in self.terms.items())
        return self._sum((tuple((c - need).elements()), v, scale) for c, v in counted if c >= need)

    def where(self, keep: Callable[[Symbols], bool]) -> "Residues":
        return Residues({s: v for s, v in self.terms.items() if keep(s)}, self.prime, self.count)

    def scaled(self, factor: Callable[[Symbols], Fraction]) -> "Residues":
        return self._sum((s, v, self._constant(factor(s))) for s, v in self.terms.items())

    def with_heavy_flavour(self) -> "Residues":
        """With NF + 1 in place of NF."""
        return self._sum(
            (symbols[:at] + symbols[at + k :], vector, self._constant(comb(power, k)))
            for symbols, vector in self.terms.items()
            for power, at in [(symbols.count("NF"), sum(name < "NF" for name in symbols))]
            for k in range(power + 1)
        )


def with_vacuum_masters(loops: int, lowest: int, values: Integers, prime: int) -> Series:
    """The series in ε whose coefficients of the vacuum masters are [master, order, moment]."""
    total = Series({})
    for master, orders in zip(vacuum_masters(loops), values, strict=True):
        terms = {
            order: Residues({(): to_floats(vector, prime)}, prime, len(vector))
            for order, vector in enumerate(orders, lowest)
            if vector.any()
        }
        total += Series(terms, lowest + len(orders) - 1) * vacuum_series(master)
    return total
