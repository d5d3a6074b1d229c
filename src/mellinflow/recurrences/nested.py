"""Nested sums of hypergeometric terms in a variable n, and the action of recurrences on them.

A `Nested` maps (product, letters) to r, and stands for Σ r(n) product(n) T_letters(n), where
T_(letter, rest)(n) = Σ_(k=1..n) letter(k) T_rest(k), and a letter is a product times a rational
function. Harmonic sums are the case in which the products are (±1)^k.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Any

from flint import fmpq, fmpq_poly

from mellinflow.sums.formula import Formula
from mellinflow.sums.linear import collect, combine
from mellinflow.sums.rational import VARIABLE, Rational, least_multiple
from mellinflow.sums.words import SUMS


@dataclass(frozen=True)
class Product:
    """Π_(k=1..n) base Π q(k)^power. Each q is monic, irreducible, and not zero for k ≥ 1."""

    base: Any = 1
    factors: frozenset[tuple[Rational, int]] = frozenset()

    def __mul__(self, other: "Product") -> "Product":
        powers = Counter(dict(self.factors))
        powers.update(dict(other.factors))
        return Product(self.base * other.base, frozenset((q, e) for q, e in powers.items() if e))

    def inverse(self) -> "Product":
        return Product(1 / fmpq(self.base), frozenset((q, -e) for q, e in self.factors))

    @cache  # noqa: B019 (products are few)
    def ratio(self) -> Rational:
        """product(n)/product(n − 1)."""
        return prod((q**e for q, e in self.factors), start=Rational(self.base))


UNIT, ALTERNATING = Product(), Product(-1)
Letter = tuple[Product, Rational]
Key = tuple[Product, tuple[Letter, ...]]
Nested = dict[Key, Rational]


@cache
def harmonic_letter(index: int) -> Letter:
    return ALTERNATING if index < 0 else UNIT, Rational(1, VARIABLE ** abs(index))


def from_formula(formula: Formula) -> Nested:
    """A formula in N without symbols."""
    return {
        (ALTERNATING if signed else UNIT, tuple(map(harmonic_letter, word))): coefficient
        for (signed, word), coefficient in formula.words(SUMS).items()
    }


def times(nested: Nested, product: Product, factor: Rational) -> Nested:
    return {(own * product, letters): r * factor for (own, letters), r in nested.items()}


def _next(key: Key) -> Nested:
    """product(n + 1) T(n + 1)."""
    (product, letters), found = key, {}
    factor = product.ratio().shifted(1)
    for depth in range(len(letters) + 1):
        found[product, letters[depth:]] = factor
        if depth < len(letters):
            own, function = letters[depth]
            product, factor = product * own, factor * (function * own.ratio()).shifted(1)
    return found


def previous(nested: Nested) -> Nested:
    """The value at n − 1."""
    parts: list[tuple[Any, Nested]] = []
    for (product, letters), r in nested.items():
        factor = r.shifted(-1) / product.ratio()
        parts.append((factor, {(product, letters): Rational(1)}))
        if letters:
            parts.append((-factor, {(product * letters[0][0], letters[1:]): letters[0][1]}))
    return combine(parts)


def remainder(polynomials: Sequence[Any], step: int, nested: Nested) -> dict[Key, fmpq_poly]:
    """Σ_i c_i(n) nested(n + i step), times a denominator. It is empty for a solution."""
    keys, rules = list(nested), list[Nested]()
    number = {key: i for i, key in enumerate(keys)}
    for key in keys:
        rules.append(_next(key))
        for other in rules[-1]:
            if number.setdefault(other, len(keys)) == len(keys):
                keys.append(other)
    scale = least_multiple(r.bottom for rule in rules for r in rule.values())
    moves = [[(number[k], r.top * (scale // r.bottom)) for k, r in rule.items()] for rule in rules]
    bottoms = [least_multiple(r.bottom for r in nested.values())]
    for _ in range(step * (len(polynomials) - 1)):
        bottoms.append(bottoms[-1](VARIABLE + 1) * scale)
    common = least_multiple(bottoms[::step])
    tops = {number[key]: r.top * (bottoms[0] // r.bottom) for key, r in nested.items()}
    total: dict[int, fmpq_poly] = {}
    for shift, bottom in enumerate(bottoms):
        if shift:
            moved = ((i, top(VARIABLE + 1)) for i, top in tops.items())
            tops = collect((j, top * factor) for i, top in moved for j, factor in moves[i])
        if shift % step == 0:
            factor = fmpq_poly(polynomials[shift // step]) * (common // bottom)
            total = collect([*total.items(), *((i, top * factor) for i, top in tops.items())])
    return {keys[i]: top for i, top in total.items()}


def values(nested: Nested, first: int, stop: int) -> list[fmpq | None]:
    """The values at 0 ≤ first ≤ n < stop, and None at a pole."""
    words = sorted({w[i:] for _, w in nested for i in range(len(w))}, key=len)
    products = {p: fmpq(1) for p in {key[0] for key in nested} | {word[0][0] for word in words}}
    sums = {(): fmpq(1)} | dict.fromkeys(words, fmpq())
    found: list[fmpq | None] = []
    for n in range(stop):
        if n:
            for product in products:
                products[product] *= product.ratio()(n)
            for word in words:
                sums[word] += products[word[0][0]] * word[0][1](n) * sums[word[1:]]
        if n >= first:
            defined = all(r.bottom(n) for r in nested.values())
            terms = (r(n) * products[p] * sums[word] for (p, word), r in nested.items())
            found.append(sum(terms, fmpq()) if defined else None)
    return found
