"""First-order right factors of a recurrence with step 1, over the rational numbers.

A hypergeometric solution is a rational function times a `Product`. The powers in the product are
bounded by the zeros of the outer polynomials, and its degree and base follow from the behaviour at
infinity (van Hoeij, J. Pure Appl. Algebra 139 (1999) 109).
"""

from collections.abc import Iterator, Sequence
from itertools import product as choices
from math import prod

from flint import fmpq, fmpq_mat, fmpq_poly

from mellinflow.errors import InputError
from mellinflow.recurrences.nested import Product
from mellinflow.recurrences.singularities import MOST_UNKNOWNS, Singularities, growth
from mellinflow.sums.rational import VARIABLE, Rational, least_multiple

MOST_CANDIDATES = 200_000

Operator = list[fmpq_poly]


def cleared(functions: Sequence[Rational]) -> Operator:
    """The multiple whose entries are polynomials without a common factor."""
    common = least_multiple(r.bottom for r in functions)
    tops = [r.top * (common // r.bottom) for r in functions]
    divisor = fmpq_poly()
    for top in tops:
        divisor = divisor.gcd(top)
    return [top // divisor for top in tops]


def dependence(columns: Sequence[Sequence[fmpq]]) -> Iterator[list[fmpq]]:
    """For each column that the earlier ones span, the factors with which they add up to it."""
    height = max(1, *map(len, columns))
    matrix = fmpq_mat([[c[i] if i < len(c) else 0 for c in columns] for i in range(height)])
    echelon, rank = matrix.rref()
    pivots: list[int] = []
    for j in range(len(columns)):
        if len(pivots) < rank and echelon[len(pivots), j]:
            pivots.append(j)
        else:
            weights = {pivot: echelon[i, j] for i, pivot in enumerate(pivots)}
            yield [weights.get(k, fmpq()) for k in range(j)]


def _rational_solution(operator: Operator) -> Rational | None:
    if (alpha := growth(operator)) is None:
        return None
    for poles in Singularities.of(operator).denominators(with_sums=False):
        bottom = prod((q**m for q, m in poles), start=fmpq_poly([1]))
        if (degree := alpha + bottom.degree()) > MOST_UNKNOWNS:
            raise InputError(f"a factor would need a degree above the limit of {MOST_UNKNOWNS}")
        terms = cleared([Rational(c, bottom(VARIABLE + i)) for i, c in enumerate(operator)])
        columns = []
        for _ in range(degree + 1):
            columns.append(sum(terms, fmpq_poly()).coeffs())
            terms = [term * (VARIABLE + i) for i, term in enumerate(terms)]
        for weights in dependence(columns) if columns else ():
            return Rational(fmpq_poly([*weights, -1]), bottom)
    return None


def _bases(operator: Operator, degree: int) -> list[fmpq]:
    """The z for which a solution's ratio can grow like z n^degree."""
    top = max(c.degree() + i * degree for i, c in enumerate(operator) if c)
    edge = [c[top - i * degree] if top >= i * degree else 0 for i, c in enumerate(operator)]
    return [root for root, _ in fmpq_poly(edge).roots() if root]


def _candidates(operator: Operator) -> Iterator[Product]:
    classes = Singularities.of(operator).classes()
    ranges = [range(-sum(up.values()), sum(down.values()) + 1) for _, down, up in classes]
    if prod(map(len, ranges)) > MOST_CANDIDATES:
        raise InputError(f"the search for factors has more than {MOST_CANDIDATES} candidates")
    bases: dict[int, list[fmpq]] = {}
    for powers in sorted(choices(*ranges), key=lambda powers: sum(map(abs, powers))):
        factors = [(q, e) for (q, _, _), e in zip(classes, powers, strict=True) if e]
        degree = sum(q.degree() * e for q, e in factors)
        if degree not in bases:
            bases[degree] = _bases(operator, degree)
        for base in bases[degree]:
            yield Product(base, frozenset((Rational(q), e) for q, e in factors))


def hypergeometric_solution(operator: Operator) -> tuple[Product, Rational] | None:
    for product in _candidates(operator):
        twisted, factor = [], Rational(1)
        for i, c in enumerate(operator):
            twisted.append(factor * c)
            factor *= product.ratio().shifted(i + 1)
        if function := _rational_solution(cleared(twisted)):
            return product, function
    return None


def ratio_of(product: Product, function: Rational) -> Rational:
    """h(n + 1)/h(n) for the term h = function · product."""
    return (function * product.ratio()).shifted(1) / function


def peel(operator: Operator) -> tuple[list[tuple[Product, Rational]], int]:
    """The solutions of first-order factors, from the right, and the order that is left."""
    found = []
    while len(operator) > 1 and (solution := hypergeometric_solution(operator)):
        found.append(solution)
        ratio, quotient = ratio_of(*solution), [Rational(operator[-1])]
        for i in range(len(operator) - 2, 0, -1):
            quotient.insert(0, quotient[0] * ratio.shifted(i) + operator[i])
        operator = cleared(quotient)
    return found, len(operator) - 1
