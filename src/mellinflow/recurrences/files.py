"""Users' sequences, and their recurrences with initial values."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import gcd

from flint import fmpq, fmpz

from mellinflow.errors import InputError
from mellinflow.recurrences.factoring import cleared
from mellinflow.recurrences.layout import Cell, cells_of
from mellinflow.recurrences.recurrence import Recurrence
from mellinflow.statements import pieces, without_comments
from mellinflow.sums.formula import Formula
from mellinflow.sums.parser import MOST_SHIFT, SYMBOLS, offset, parse
from mellinflow.sums.rational import Rational
from mellinflow.text import read_text

MOST_TERMS = 1_000_000
_FRACTION = re.compile(r"([-+]?)\s*([0-9]+)(?:\s*/\s*([0-9]+))?")
_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*+(?!\s*[(\[])")
_UNKNOWN = re.compile(
    r"\b(?!S\b|den\b)([A-Za-z]\w*)\s*[(\[]\s*(?:[-+]?\d+\s*\+\s*)?[Nn]\b[^()\[\]]*[)\]]"
)
_NO_SYMBOLS = {
    "nan",
    "inf",
    "infinity",
    "indeterminate",
    "complexinfinity",
    "null",
    "none",
    "na",
    "n",
    "x",
}


@dataclass(frozen=True)
class Terms:
    """Term i is at N = start + i step. `recurrence` is the one that the file gives, if any."""

    values: tuple[Formula, ...]
    start: int
    step: int
    recurrence: Recurrence | None = None


def term(text: str) -> Formula:
    """A rational number, or a polynomial in symbols such as z3 and CF."""
    if match := _FRACTION.fullmatch(text):
        if not (denominator := fmpz(match[3] or 1)):
            raise InputError("there is a division by zero")
        return Formula.of(fmpq(fmpz(match[2]) * (-1 if match[1] == "-" else 1), denominator))
    if re.fullmatch(r"[-+]?\d+(?:[,' ]\d+)+(?:[eE][-+]?\d+)?", text):
        raise InputError(
            f"{text[:30]} is a decimal approximation, or has separators between its digits: "
            "write an integer or a fraction"
        )
    if re.search(r"(?<![\w.])\d+(?![eE][-+]?\d|\d)[A-Za-z]", text):
        raise InputError(f"{text[:30]!r} is not a number")
    if not text:
        raise InputError("a term is missing")
    names = {n for n in _NAME.findall(text) if n.lower() not in _NO_SYMBOLS}
    return parse(
        text, None, symbols={n for n in names - SYMBOLS if not re.fullmatch(r"(z|zeta)_?\d+", n)}
    )


def _grid(cells: Sequence[Cell]) -> tuple[int, int]:
    """The start and the step of the indices, if there are any."""
    if all(cell.index is None for cell in cells):
        return 0, 1
    for cell in cells:
        if not re.fullmatch(r"[-+]?[0-9]{1,18}", cell.index or ""):
            raise InputError(f"line {cell.line}: the index {cell.index!s:.30} is not an integer")
    indices = [int(cell.index or "") for cell in cells]
    steps = [b - a for a, b in pairwise(indices)] or [1]
    step = sorted(steps)[(len(steps) - 1) // 2]
    for cell, before, own in zip(cells[1:], indices, steps, strict=False):
        if own != step or step <= 0:
            raise InputError(
                f"line {cell.line}: the index {cell.index} follows {before}, "
                "and indices must rise in equal steps"
            )
    return indices[0], step


def _terms(cells: Sequence[Cell]) -> tuple[Formula, ...]:
    if not 0 < len(cells) <= MOST_TERMS:
        raise InputError(f"there are {len(cells)} terms, and the limits are 1 and {MOST_TERMS}")
    values = []
    for cell in cells:
        try:
            values.append(term(cell.value))
        except InputError as error:
            raise InputError(f"line {cell.line}: {error}") from None
    return tuple(values)


def recurrence_of(formulas: Iterable[str], step: int, valid_from: int) -> Recurrence:
    """The recurrence with these c_0, c_1, …"""
    functions = [parse(formula).rational() for formula in formulas]
    known = [function for function in functions if function is not None]
    if not known or len(known) < len(functions) or not known[-1] or step < 1:
        raise InputError(
            "a recurrence lists polynomials in N, the last not zero, and has a positive step"
        )
    return Recurrence.from_polynomials(_numerators(known), step=step, valid_from=valid_from)


def _from_json(text: str, start: int | None, step: int | None) -> Terms:
    """What `guess --json` prints."""
    try:
        document = json.loads(text, parse_int=str, parse_float=str)
        start = int(document.get("start", 0)) if start is None else start
        step = int(document.get("step", 1)) if step is None else step
        recurrence = recurrence_of(
            document["recurrence"], step, int(document.get("valid_from", start))
        )
        return Terms(tuple(map(term, document["initial_values"])), start, step, recurrence)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            "a recurrence in JSON needs the lists `recurrence` and `initial_values`"
        ) from None


def _numerators(functions: Sequence[Rational]) -> list:
    """Common factors stay, since they free the terms at their zeros."""
    return cleared([*functions, Rational(1)])[:-1]


def _from_equation(text: str, name: str) -> Terms:
    """An equation such as (N+1)*f(N+1) = f(N) + 1, and lines such as f(0) = 1."""
    equations, cells = [], []
    for statement, line in pieces(text, ";\n,"):
        if match := re.fullmatch(rf"(?s){name}\s*[(\[]\s*([-+]?\d+)\s*[)\]]\s*==?(.*)", statement):
            cells.append(Cell(match[2].strip(), match[1], line))
        elif statement:
            equations.append(statement)
    if len(equations) != 1 or not cells:
        raise InputError(
            f"a recurrence is one equation in {name}(N), and initial values such as {name}(0) = 1"
        )

    def unknown(arguments: list[Formula]) -> Formula:
        return Formula.atom(name, (offset(arguments[-1], "the sequence's argument"),))

    left, *right = (
        parse(side, functions={name: unknown}) for side in re.split("==?", equations[0], maxsplit=1)
    )
    terms = dict((left - Formula.total(right)).terms)
    source = terms.pop((), Rational())
    if not terms or any(len(f) > 1 or f[0][0][0] != name or f[0][1] > 1 for f in terms):
        raise InputError(
            f"the recurrence must be linear in {name}, with rational coefficients in N"
        )
    shifts = {factors[0][0][1][0]: c for factors, c in terms.items()}
    cells.sort(key=lambda cell: int(cell.index or ""))
    low, (start, step) = min(shifts), _grid(cells)
    spacing = gcd(*(k - low for k in shifts))
    step = step if len(cells) > 1 else spacing or 1
    if spacing % step:
        raise InputError(f"initial values in steps of {step} do not fit the recurrence")
    functions = [shifts.get(k, Rational()).shifted(-low) for k in range(low, max(shifts) + 1, step)]
    values = _terms(cells)
    if source:
        return _homogeneous(
            _numerators([*functions, source.shifted(-low)]), Terms(values, start, step)
        )
    return Terms(
        values,
        start,
        step,
        Recurrence.from_polynomials(_numerators(functions), step=step, valid_from=start),
    )


def _homogeneous(polynomials: list, given: Terms) -> Terms:
    """Σ c_i f_i + source = 0 as a recurrence of one order more, with the further terms it needs."""
    *lower, source = map(Rational, polynomials)
    step, order, values = given.step, len(lower) - 1, list(given.values)
    later = [Rational(), *(c.shifted(step) * source for c in lower)]
    whole = [a - b * source.shifted(step) for a, b in zip(later, [*lower, Rational()], strict=True)]
    recurrence = Recurrence.from_polynomials(
        [c.top for c in whole], step=step, valid_from=given.start
    )
    last = max([given.start + order * step, *recurrence.singular_points()])
    for k in range(
        order, max(min((last - given.start) // step + 1, 100 * MOST_SHIFT), len(values))
    ):
        n = given.start + (k - order) * step
        if k > len(values) or (k == len(values) and not lower[-1](n)):
            raise InputError(
                f"the recurrence does not fix the term at N = {given.start + len(values) * step}"
            )
        rest = Formula.total(
            v * c(n) for v, c in zip(values[k - order :], lower[:-1], strict=False)
        ) + source(n)
        if k == len(values):
            values.append(rest * (-1 / lower[-1](n)))
        elif rest + values[k] * lower[-1](n):
            raise InputError(
                f"the initial value at N = {n + order * step} contradicts the recurrence"
            )
    return Terms(tuple(values), given.start, step, recurrence)


def read_terms(
    path: str, *, start: int | None = None, step: int | None = None, column: str | None = None
) -> Terms:
    """The sequence in a file. `start` and `step` take the place of the file's own indices."""
    text = read_text("/dev/stdin" if path == "-" else path)
    try:
        if re.match(r'\s*\{\s*"', text) and '"recurrence"' in text:
            return _from_json(text, start, step)
        head = without_comments(text) if len(text) < 2**20 else ""
        if "=" in head and (match := _UNKNOWN.search(head)):
            return _from_equation(head, match[1])
        cells = cells_of(text, column)
        values, own = _terms(cells), _grid(cells)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Terms(values, own[0] if start is None else start, own[1] if step is None else step)
