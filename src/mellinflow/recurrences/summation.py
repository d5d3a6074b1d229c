"""Indefinite sums of nested sums, with the simplest summands that will do."""

from math import prod
from typing import Any

from flint import fmpq, fmpq_poly

from mellinflow.errors import InputError
from mellinflow.recurrences.factoring import cleared, dependence
from mellinflow.recurrences.nested import UNIT, Key, Nested, Product, previous, times
from mellinflow.recurrences.singularities import shift_class
from mellinflow.sums.linear import combine
from mellinflow.sums.rational import VARIABLE, Rational, monic_factors

_FARTHEST = 200
"""A pole that lies farther from the origin stays where it is."""


def _reduced(product: Product, function: Rational) -> tuple[Rational, list[tuple[fmpq, Rational]]]:
    """The g and the simple summands t with  function · H = ∇(g H) + Σ c t H,  for the product H."""
    ratio = product.ratio()
    spans: dict[Rational, tuple[list[int], int]] = {q: ([0], 0) for q, _ in product.factors}
    for factor, power in monic_factors(function.bottom):
        q, k = shift_class(factor)
        q, k = (factor, 0) if abs(k) > _FARTHEST else (q, k)
        places, most = spans.get(Rational(q), ([0], 0))
        spans[Rational(q)] = [*places, k], max(most, power)
    bottom, summands = fmpq_poly([1]), []
    for factor, (places, most) in sorted(spans.items(), key=lambda item: str(item[0])):
        q, most = factor.top, most + abs(dict(product.factors).get(factor, 0))
        span = range(min(places) - 1, max(places) + 1)
        bottom *= prod(q(VARIABLE - k) ** most for k in span)
        summands += [
            Rational(VARIABLE**j, (q * q.denom()) ** m)
            for m in range(1, most + 1)
            for j in range(q.degree())
        ]
    excess = max(function.top.degree() - function.bottom.degree(), 0)
    spread = max(ratio.top.degree(), ratio.bottom.degree())
    summands = [Rational(VARIABLE**j) for j in range(spread + 1)] + summands + [function]
    # Polynomials come first, so that g has no pole without need.
    trials = [Rational(VARIABLE**j) for j in range(excess + spread + 2)]
    trials += [Rational(VARIABLE**j, bottom) for j in range(bottom.degree())]
    differences = [g - g.shifted(-1) / ratio for g in trials]
    *_, weights = dependence([c.coeffs() for c in cleared([*differences, *summands, function])])
    g = sum((t * c for t, c in zip(trials, weights, strict=False) if c), Rational())
    used = [(c, t) for c, t in zip(weights[len(trials) :], summands, strict=True) if c]
    if any(pole > 0 for _, t in used for pole in t.integer_poles()):
        raise InputError(f"a summand has a pole at an index above the limit of {_FARTHEST}")
    return g, used


def summed(summand: Nested) -> Nested:
    """An F with F(n) − F(n − 1) = summand(n), by summation by parts from the outside in."""
    parts: list[tuple[Any, Nested]] = []
    while summand:
        key: Key = max(summand, key=lambda key: len(key[1]))
        product, letters = key
        g, used = _reduced(product, summand[key])
        found = {(UNIT, ((product, t), *letters)): Rational(c) for c, t in used}
        found |= {key: g} if g else {}
        parts.append((1, found))
        summand = combine([(1, summand), (-1, found), (1, previous(found))])
    return combine(parts)


def solution_basis(factors: list[tuple[Product, Rational]]) -> list[Nested]:
    """The solutions of a product of first-order factors, given by their own, from the right."""
    basis: list[Nested] = []
    for product, function in reversed(factors):
        inner = [summed(times(previous(u), product.inverse(), 1 / function)) for u in basis]
        one: Nested = {(UNIT, ()): Rational(1)}
        basis = [times(u, product, function) for u in [one, *inner]]
    return basis
