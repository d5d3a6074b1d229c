"""Guess and solve. SymPy is loaded only when an expression is asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Rational
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly

from mellinflow.errors import InputError
from mellinflow.recurrences import files, symbolic
from mellinflow.recurrences.guessing import guess_residues
from mellinflow.sums.formula import Formula
from mellinflow.sums.printer import Printer
from mellinflow.sums.rational import to_fraction


def _expression(text: str) -> Any:
    from mellinflow.api.formulas import from_text

    return from_text(text)


@dataclass(frozen=True)
class Recurrence:
    """Σ_i c_i(N) f(N + i step) = 0 from N = valid_from on, exactly or modulo `prime`."""

    formulas: tuple[str, ...]
    order: int
    degree: int
    step: int
    valid_from: int
    terms_needed: int
    terms_confirmed: int
    prime: int | None = None
    _parts: Sequence[symbolic.Part] = field(default=(), repr=False, compare=False)
    _start: int = field(default=0, repr=False, compare=False)

    @property
    def coefficients(self) -> list[Any]:
        """The c_i as SymPy polynomials in N."""
        return [_expression(text) for text in self.formulas]

    def extend(self, count: int) -> list[Any]:
        """The sequence's first `count` terms: Fractions, or SymPy expressions if it has symbols."""
        if self.prime:
            raise InputError("only an exact recurrence extends its sequence")
        values = symbolic.extended(self._parts, self._start, count)
        if any(part.symbols for part in self._parts):
            return [_expression(Printer()(value)) for value in values]
        numbers = (value.terms[()](0) if value else fmpq() for value in values)
        return [to_fraction(number) for number in numbers]


@dataclass(frozen=True)
class Solution:
    """`formula` is the closed form for N ≥ holds_from, or None, and then `reason` says why."""

    recurrence: Recurrence
    formula: str | None
    holds_from: int | None
    reason: str | None
    factors: tuple[tuple[str, ...], ...]
    order_left: int

    @property
    def closed_form(self) -> Any:
        """The formula as a SymPy expression, or None."""
        return None if self.formula is None else _expression(self.formula)


def _terms(values: Iterable[Any]) -> tuple[Formula, ...]:
    def term(value: Any) -> Formula:
        if isinstance(value, Rational | fmpq):
            return Formula.of(fmpq(int(value.numerator), int(value.denominator)))
        return files.term(str(value))

    return tuple(map(term, values))


def _recurrence(parts: Sequence[symbolic.Part], start: int) -> Recurrence:
    found = symbolic.common_recurrence(parts, start)
    exact = found.recurrence
    sizes = exact.order, exact.degree, exact.step, exact.valid_from, found.needed, found.confirmed
    return Recurrence(tuple(exact.formulas()), *sizes, None, parts, start)


def guess(
    terms: Iterable[Any], *, start: int = 0, step: int = 1, prime: int | None = None
) -> Recurrence:
    """The recurrence of least order, with term i at N = start + i step.

    Terms are integers, Fractions, strings or SymPy expressions. With `prime`, they are residues.

    >>> guess([2**n + 1 for n in range(20)]).formulas
    ('2', '-3', '1')
    """
    if prime is None:
        return _recurrence(symbolic.guess_parts(files.Terms(_terms(terms), start, step)), start)
    values = list(terms)
    if not 1 < prime < 2**63 or not all(isinstance(value, int | np.integer) for value in values):
        raise InputError("residues are integers, modulo a prime between 2^15 and 2^50")
    residues = np.array([int(value) % prime for value in values], np.int64)
    found = guess_residues(residues, prime, start=start, step=step)
    modular = found.recurrence
    formulas = tuple(Printer().polynomial(fmpq_poly(list(c))) for c in modular.coefficients)
    sizes = modular.order, modular.degree, step, modular.valid_from, found.needed, found.confirmed
    return Recurrence(formulas, *sizes, prime)


def solve(
    terms: Iterable[Any], *, start: int = 0, step: int = 1, recurrence: Sequence[Any] | None = None
) -> Solution:
    """The closed form of a sequence. With the c_i of a `recurrence`, the terms are initial values.

    >>> solve([0, 1], recurrence=["N + 1", "-2*N - 3", "N + 2"]).formula
    'S(1,N)'
    """
    given = None if recurrence is None else files.recurrence_of(map(str, recurrence), step, start)
    parts = symbolic.guess_parts(files.Terms(_terms(terms), start, step, given))
    found = symbolic.solve_parts(parts, start)
    factors = tuple(tuple(factor.formulas()) for factor in found.factors)
    return Solution(
        _recurrence(parts, start),
        found.closed_form,
        found.holds_from,
        found.reason,
        factors,
        found.order_left,
    )
