"""The closed form of a sequence that obeys a recurrence, with its proof.

A closed form is proved when it satisfies the recurrence identically, and equals the sequence on
`order` consecutive terms beyond which neither the recurrence nor the closed form is singular.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import numpy as np
from flint import fmpq, fmpq_poly

from mellinflow.errors import CheckError, InputError, UnluckyError
from mellinflow.modular.primes import nth_prime, residue
from mellinflow.recurrences import harmonic, nested
from mellinflow.recurrences.factoring import dependence, peel, ratio_of
from mellinflow.recurrences.nested import Nested
from mellinflow.recurrences.notation import nested_text
from mellinflow.recurrences.recurrence import Recurrence
from mellinflow.recurrences.singularities import Singularities
from mellinflow.recurrences.summation import solution_basis
from mellinflow.sums.formula import Formula
from mellinflow.sums.harmonic import exact_values
from mellinflow.sums.harmonic import residues as formula_residues
from mellinflow.sums.linear import collect, combine
from mellinflow.sums.printer import text
from mellinflow.sums.rational import Number, Rational, to_fmpq

MOST_START = 100_000
"""Sums are evaluated term by term up to the first N, which therefore has a limit."""
_BEYOND = 1000
"""A pole or a singular point so many terms past the given ones ends the range of the proof."""


@dataclass(frozen=True)
class Solution:
    """`closed_form` holds from N = `holds_from` on. Without one, `reason` says why.

    `harmonic` is the closed form as a formula, if harmonic sums suffice. Otherwise `factors` are
    the first-order factors from the right, and `order_left` is what they leave.
    """

    closed_form: str | None
    holds_from: int | None = None
    harmonic: Formula | None = None
    reason: str | None = None
    factors: tuple[Recurrence, ...] = ()
    order_left: int = 0


def satisfies(recurrence: Recurrence, formula: Formula) -> bool:
    """Whether a formula in harmonic sums solves the recurrence, identically in N."""
    left = nested.remainder(recurrence.polynomials, recurrence.step, nested.from_formula(formula))
    if recurrence.step % 2:
        return not left
    parity = recurrence.valid_from % 2
    return not collect((letters, top * sign.base**parity) for (sign, letters), top in left.items())


class _Sequence:
    def __init__(self, recurrence: Recurrence, terms: Sequence[Number], start: int) -> None:
        self.recurrence, self.terms, self.start = recurrence, terms, start
        self.step = recurrence.step

    def window(self, poles: Iterable[int]) -> tuple[range, list[fmpq]]:
        """The N of enough terms to fix a solution with these poles, and the terms up to them."""
        order, step = self.recurrence.order, self.step
        end = self.start + len(self.terms) * step
        free = [n - (order - 1) * step for n in self.recurrence.singular_points() if n < end]
        near = [n + 1 for n in poles if n < end + _BEYOND * step and (n - self.start) % step == 0]
        skip = -(
            -(max(0, self.start, self.recurrence.valid_from, *free, *near) - self.start) // step
        )
        terms = self.recurrence.extend(self.terms, skip + order, start=self.start)
        first = self.start + skip * step
        return range(first, first + order * step, step), [to_fmpq(term) for term in terms]

    def first_match(
        self, points: range, terms: list[fmpq], values: Sequence[fmpq | None]
    ) -> int | None:
        """The N from which the values, which end with the window, equal the terms."""
        pairs = zip(reversed(terms), reversed(values), strict=False)
        equal = next((k for k, (a, b) in enumerate(pairs) if b is None or a != b), len(values))
        return points.stop - equal * self.step if equal >= len(points) else None

    def up_to(self, points: range) -> range:
        """The given N ≥ 0, to the end of a window."""
        return range(max(self.start, self.start % self.step), points.stop, self.step)


def _harmonic_candidates(sequence: _Sequence, shape: harmonic.Shape) -> Iterable[Formula]:
    """Formulas that agree with one more prime than they were lifted from."""
    points, terms = sequence.window(shape.integer_poles())
    images, primes, formula = [], list[int](), None
    for prime in map(nth_prime, count()):
        try:
            known = np.array([int(residue(term, prime)) for term in terms[-len(points) :]])
            if (
                formula is not None
                and (formula_residues(formula, np.array(points), prime) == known).all()
            ):
                yield formula
                return
            image = harmonic.fit(sequence.recurrence.modulo(prime), shape, known, points.start)
        except UnluckyError:
            continue
        if image is None:
            return
        images.append(image)
        primes.append(prime)
        due = len(primes) < 8 or len(primes).bit_count() == 1
        formula = harmonic.lift(shape, images, primes) if due else None


def _in_harmonic_sums(sequence: _Sequence) -> Solution | None:
    recurrence = sequence.recurrence
    singularities = Singularities.of(recurrence.polynomials, recurrence.step)
    prime = next(p for p in map(nth_prime, count()) if recurrence.coefficients[-1][-1] % p)
    for shape in harmonic.shapes(recurrence.modulo(prime), singularities):
        for formula in _harmonic_candidates(sequence, shape):
            points, terms = sequence.window(shape.integer_poles())
            found = exact_values(formula, sequence.up_to(points))
            values = [v if v is None else (v.rational() or Rational())(0) for v in found]
            first = sequence.first_match(points, terms, values)
            if first is not None and satisfies(recurrence, formula):
                return Solution(text(formula), first, formula)
    return None


def _in_nested_sums(sequence: _Sequence) -> Solution:
    recurrence, step, origin = sequence.recurrence, sequence.step, sequence.start % sequence.step
    operator = [fmpq_poly(c)(fmpq_poly([origin, step])) for c in recurrence.polynomials]
    solutions, order_left = peel(operator)
    ratios = (ratio_of(*s).composed(fmpq_poly([-origin, 1]) / step) for s in solutions)
    factors = tuple(Recurrence.from_polynomials([-r.top, r.bottom], step=step) for r in ratios)
    basis = solution_basis(solutions)
    poles = {origin + step * n for y in basis for r in y.values() for n in r.integer_poles()}
    points, terms = sequence.window(poles)
    span = points.start // step, points.stop // step
    columns = [*(nested.values(y, *span) for y in basis), terms[-len(points) :]]
    weights = [w for w in dependence(columns) if len(w) == len(basis)]
    if not weights:
        found = f"{len(factors)} first-order factor{'s' * (len(factors) != 1)}"
        reason = (
            f"the recurrence does not factor into first order over the rational numbers: "
            f"it has {found} on the right, and order {order_left} is left"
        )
        if not order_left:
            reason = "the recurrence factors, and no sum of its solutions has the given terms"
        return Solution(None, reason=reason, factors=factors, order_left=order_left)
    result: Nested = combine(zip(weights[0], basis, strict=True))
    values = nested.values(result, sequence.up_to(points).start // step, span[1])
    first = sequence.first_match(points, terms, values)
    if first is None or (result and nested.remainder(operator, 1, result)):
        raise CheckError("the nested sums that were found do not solve the recurrence")
    return Solution(
        nested_text(result, origin, step), first, factors=factors, order_left=order_left
    )


def _trimmed(recurrence: Recurrence) -> Recurrence:
    """The same recurrence, shifted until c_0 is not zero."""
    zeros, step = next(i for i, c in enumerate(recurrence.coefficients) if c), recurrence.step
    moved = [fmpq_poly(c)(fmpq_poly([-zeros * step, 1])) for c in recurrence.polynomials[zeros:]]
    valid_from = recurrence.valid_from + zeros * step
    return Recurrence.from_polynomials(moved, step=step, valid_from=valid_from)


def solve(recurrence: Recurrence, terms: Sequence[Fraction | int], *, start: int = 0) -> Solution:
    """The closed form of the sequence that has these terms from N = start on.

    >>> solve(Recurrence(((1, 1), (-3, -2), (2, 1)), 1, 0), [0, 1]).closed_form
    'S(1,N)'
    """
    sequence = _Sequence(_trimmed(recurrence), terms, start)
    if max(abs(start), abs(recurrence.valid_from), recurrence.step * 100) > MOST_START:
        reason = f"closed forms need a first N within ±{MOST_START}, and a step up to 1000"
        return Solution(None, reason=reason, order_left=recurrence.order)
    points, known = sequence.window(())
    if not any(known[len(known) - len(points) :]):
        zeros = [fmpq()] * len(sequence.up_to(points))
        return Solution("0", sequence.first_match(points, known, zeros), Formula({}))
    try:
        return _in_harmonic_sums(sequence) or _in_nested_sums(sequence)
    except InputError as error:
        return Solution(None, reason=str(error), order_left=recurrence.order)
