"""Where a recurrence fails on the terms, and which terms are to blame."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mellinflow.modular.field import Floats, Integers, multiply
from mellinflow.modular.horner import evaluate
from mellinflow.recurrences.operators import Grid, run

LEADING_TERMS = 3
"""An exceptional term counts as a leading one unless this many regular terms come before it."""


@dataclass(frozen=True)
class Misfits:
    """Positions in the list of terms."""

    equations: Integers
    """The equations that fail, each named by its first term."""
    terms: Integers
    """The terms, leading ones aside, that differ from those which the others imply."""

    @property
    def first_valid(self) -> int:
        return int(self.equations[-1]) + 1 if len(self.equations) else 0

    @property
    def stretches(self) -> int:
        """The number of separate runs of failing equations."""
        return int(np.count_nonzero(np.diff(self.equations, prepend=-2) > 1))


def misfits(operator: Floats, terms: Floats, grid: Grid) -> Misfits:
    """Holds the operator [i, power] against every term."""
    shifted = sliding_window_view(terms, len(operator)).T
    table = evaluate(operator, grid.points(shifted.shape[1]), grid.prime)
    products = multiply(table, shifted, grid.prime)
    failing = np.flatnonzero(products.sum(axis=0) % grid.prime)
    if not len(failing):
        return Misfits(failing, failing)
    # Trust the terms under the run of equations that holds on the most nonzero terms.
    bounds = np.concatenate([[-1], failing, [table.shape[1]]])
    evidence = np.concatenate([[0], np.cumsum(products.any(axis=0) | (len(operator) == 1))])
    anchor = bounds[np.argmax(evidence[bounds[1:]] - evidence[bounds[:-1] + 1])] + 1
    differs = (_implied(table, terms, int(anchor), grid.prime) - terms) % grid.prime != 0
    regular = np.flatnonzero(~sliding_window_view(differs, LEADING_TERMS).any(axis=1))
    differs[: regular[0] if len(regular) else 0] = False
    return Misfits(failing, np.flatnonzero(differs))


def _implied(table: Floats, terms: Floats, anchor: int, prime: int) -> Floats:
    """The sequence that follows, both ways, from the terms that start at the anchor."""
    order = len(table) - 1
    forward = run(terms[anchor:], table[:, anchor:], prime)
    backward = run(terms[: anchor + order][::-1], table[:, :anchor][::-1, ::-1], prime)
    return np.concatenate([backward[::-1][:anchor], forward])
