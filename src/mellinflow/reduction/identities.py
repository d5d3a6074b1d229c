"""Integration by parts, Lorentz invariance and derivatives in x, for any indices.

Each is an `Operator`: a sum of terms, each of which shifts the indices a and has a coefficient
x^j ε^k times 1 or one of the a_i.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from math import lcm

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from mellinflow.errors import InputError
from mellinflow.modular.field import Integers
from mellinflow.reduction.combination import Combinations
from mellinflow.reduction.family import Family, Polynomial
from mellinflow.reduction.polynomials import determinant
from mellinflow.sums.rational import to_fmpq, to_fraction

NO_INDEX = -1
Operator = dict[tuple[tuple[int, ...], int, int, int], Fraction]
"""(shift, power of x, power of ε, i or NO_INDEX) → coefficient."""

_Linear = dict[tuple[int, int], Fraction]
"""Σ c x^j P_i as (i or NO_INDEX, j) → c."""


@lru_cache(maxsize=16)
def scalar_products(family: Family) -> list[list[_Linear]]:
    """Every q_a·q_b in terms of the propagators."""
    loops, size = family.loops, family.loops + len(family.gram)
    pairs = [(a, b) for a in range(loops) for b in range(a, size)]
    entries = [p.form[a][b] * (1 + (a != b)) for p in family.propagators for a, b in pairs]
    matrix = fmpq_mat(
        len(family.propagators), len(pairs), [fmpq(c.numerator, c.denominator) for c in entries]
    )
    rank = matrix.rank()
    if rank < len(family.propagators):
        raise InputError(f"the propagators of family {family.name} are linearly dependent")
    if rank < len(pairs):
        raise InputError(
            f"family {family.name} is incomplete: it has {rank} propagators"
            f" for {len(pairs)} scalar products"
        )
    products: list[list[_Linear]] = [
        [defaultdict(Fraction) for _ in range(size)] for _ in range(size)
    ]
    for a in range(loops, size):
        for b in range(loops, size):
            products[a][b].update(_constant(family.gram[a - loops][b - loops]))
    for (a, b), weights in zip(pairs, matrix.inv().tolist(), strict=True):
        for i, (entry, propagator) in enumerate(zip(weights, family.propagators, strict=True)):
            weight = to_fraction(entry)
            _add(products[a][b], {(i, 0): Fraction(1)}, weight)
            _add(products[a][b], _constant(propagator.constant), -weight)
            for c in range(loops, size):
                for d in range(loops, size):
                    _add(products[a][b], products[c][d], -weight * propagator.form[c][d])
        products[b][a] = products[a][b]
    return products


def _constant(value: Polynomial) -> _Linear:
    return {(NO_INDEX, j): c for j, c in enumerate(value) if c}


def _add(total: _Linear, part: _Linear, factor: Fraction) -> None:
    if factor:
        for key, c in part.items():
            total[key] += factor * c


def _raising(
    family: Family, i: int, change: _Linear
) -> Iterator[tuple[tuple[int, ...], int, Fraction]]:
    """The terms of −change/P_i: what a change of P_i does to P_i^(−a_i), over a_i."""
    for (lowered, j), c in change.items():
        shift = tuple((k == i) - (k == lowered) for k in range(len(family.propagators)))
        yield shift, j, -c


def _add_flow(total: Operator, family: Family, moved: int, along: int, factor: Polynomial) -> None:
    """Add factor(x) q_along·∂/∂q_moved, acting on the integrand."""
    products = scalar_products(family)
    for i, propagator in enumerate(family.propagators):
        change: _Linear = defaultdict(Fraction)
        for c, weight in enumerate(propagator.form[moved]):
            _add(change, products[along][c], 2 * weight)
        for shift, j, value in _raising(family, i, change):
            for k, weight in enumerate(factor):
                total[shift, j + k, 0, i] += weight * value


def _identities(family: Family) -> Iterator[Operator]:
    loops, size = family.loops, family.loops + len(family.gram)
    unshifted = (0,) * len(family.propagators)
    for a, b in combinations(range(len(family.gram)), 2):
        rotation: Operator = defaultdict(Fraction)
        for c, products in enumerate(family.gram):
            _add_flow(rotation, family, loops + c, loops + b, products[a])
            _add_flow(rotation, family, loops + c, loops + a, tuple(-g for g in products[b]))
        yield rotation
    for along in reversed(range(size)):
        for moved in range(loops):
            identity: Operator = defaultdict(Fraction)
            _add_flow(identity, family, moved, along, (Fraction(1),))
            if moved == along:
                identity[unshifted, 0, 0, NO_INDEX] += 4
                identity[unshifted, 0, 1, NO_INDEX] += 1
            yield identity


@dataclass(frozen=True, eq=False)
class Templates:
    """The identities, with integer coefficients.

    Identity e has the terms starts[e] ≤ t < starts[e + 1]. Term t shifts the indices a by
    shifts[t], and has the coefficient Σ_m (weights[t, m] · (a, 1)) x^j ε^k, (j, k) = monomials[m].
    """

    starts: Integers
    shifts: Integers
    weights: Integers
    monomials: Integers


@lru_cache(maxsize=16)
def templates(family: Family) -> Templates:
    """The family's integration-by-parts and Lorentz identities."""
    width = len(family.propagators)
    operators = [{key: c for key, c in each.items() if c} for each in _identities(family)]
    operators = [_without_common_power(each) for each in operators if each]
    monomials = sorted({(0, 0)} | {(j, k) for each in operators for _, j, k, _ in each})
    starts, shifts, weights = [0], list[tuple[int, ...]](), list[Integers]()
    for operator in operators:
        scale = lcm(*(c.denominator for c in operator.values()))
        terms = {key[0]: np.zeros((len(monomials), width + 1), np.int64) for key in operator}
        for (shift, j, k, i), c in operator.items():
            terms[shift][monomials.index((j, k)), i] = int(c * scale)
        shifts += terms.keys()
        weights += terms.values()
        starts.append(len(shifts))
    return Templates(np.array(starts), np.array(shifts), np.array(weights), np.array(monomials))


def _without_common_power(operator: Operator) -> Operator:
    least = min(j for _, j, _, _ in operator)
    return {(shift, j - least, k, i): c for (shift, j, k, i), c in operator.items()}


def scaling_derivative(family: Family) -> Operator:
    """x d/dx for a family in which x is proportional to the last external momentum."""
    last = family.loops + len(family.gram) - 1
    operator: Operator = defaultdict(Fraction)
    _add_flow(operator, family, last, last, (Fraction(1),))
    return operator


def _polynomial(value: fmpq_poly) -> Polynomial:
    return tuple(map(to_fraction, value.coeffs()))


def derivative(family: Family) -> tuple[Operator, Polynomial]:
    """f(x) d/dx for any family, and f, which is the Gram determinant if that depends on x.

    The external momenta change by G' G^−1/2 times themselves, which changes G by G'.
    """
    one, span = fmpq_poly([1]), range(len(family.gram))
    gram = [[fmpq_poly([*map(to_fmpq, g)]) for g in row] for row in family.gram]
    moving = any(g.degree() > 0 for row in gram for g in row)
    scale = determinant(gram, one) if moving else one
    if not scale:
        raise InputError("the Gram determinant vanishes, so no differential equations follow")
    operator: Operator = defaultdict(Fraction)
    for a in span if moving else ():
        for b in span:
            # Cramer's rule, for the entry (a, b) of G' G^−1.
            rows = [[g.derivative() for g in gram[a]] if i == b else gram[i] for i in span]
            weight = _polynomial(determinant(rows, one) / 2)
            _add_flow(operator, family, family.loops + a, family.loops + b, weight)
    for i, propagator in enumerate(family.propagators):
        constant = fmpq_poly([*map(to_fmpq, propagator.constant)])
        for shift, j, c in _raising(
            family, i, _constant(_polynomial(constant.derivative() * scale))
        ):
            operator[shift, j, 0, i] += c
    return {key: c for key, c in operator.items() if c}, _polynomial(scale)


def apply(operator: Operator, integrals: Sequence[Sequence[int]] | Integers) -> Combinations:
    """A row for the operator's action on each integral."""
    width = len(next(iter(operator))[0])
    terms = (
        (row, [a + s for a, s in zip(indices, shift, strict=True)], j, k, value)
        for row, indices in enumerate(np.asarray(integrals).tolist())
        for (shift, j, k, i), c in operator.items()
        if (value := c if i == NO_INDEX else c * indices[i])
    )
    return Combinations.from_terms(len(integrals), width, terms)
