"""Replay of a recorded elimination at many points at once, one to a vector lane."""

from typing import Any

import numpy as np

from mellinflow.errors import UnluckyError
from mellinflow.modular.field import (
    Floats,
    Integers,
    fold,
    inverse,
    invert,
    kernel,
    matrix_product,
    mul,
    mul_add,
    multiply,
    powers,
    to_floats,
    to_integers,
)
from mellinflow.reduction.elimination import Elimination, Sparse

LANES = 32
_Table = tuple[Any, Any, Any]


@kernel
def _subtract(
    target: Floats, i: int, factor: Floats, source: Floats, j: int, p: float, u: float
) -> None:
    for lane in range(target.shape[1]):
        target[i, lane] = mul_add(-factor[lane], source[j, lane], target[i, lane], p, u)


@kernel
def invert_lanes(values: Floats, tree: Floats, p: float) -> bool:
    """Invert all lanes in place with one inversion. False if one of them is zero."""
    u, count = 1.0 / p, len(values)
    for lane in range(count):
        tree[count + lane] = values[lane]
    for node in range(count - 1, 0, -1):
        tree[node] = mul(tree[2 * node], tree[2 * node + 1], p, u)
    tree[1] = inverse(tree[1], p)
    for node in range(1, count):
        left = tree[2 * node]
        tree[2 * node] = mul(tree[node], tree[2 * node + 1], p, u)
        tree[2 * node + 1] = mul(tree[node], left, p, u)
    for lane in range(count):
        values[lane] = tree[count + lane]
    return tree[1] != 0.0


@kernel
def _factorise(
    table: Floats, coupled: _Table, lower: _Table, upper: _Table, factors: tuple[Any, ...], p: float
) -> bool:
    """Fill in L, U with a unit diagonal, and the inverse pivots. False if a pivot is zero."""
    u, lanes = 1.0 / p, table.shape[1]
    low, up, scales, slots = factors
    steps = len(coupled[0]) - 1
    work, tree, factor = np.zeros((steps, lanes)), np.empty(2 * lanes), np.empty(lanes)
    known = np.zeros(len(scales), np.bool_)
    for i in range(steps):
        slot = slots[i]
        if known[slot]:
            continue
        known[slot] = True
        for t in range(coupled[0][i], coupled[0][i + 1]):
            for lane in range(lanes):
                work[coupled[1][t], lane] = table[coupled[2][t], lane]
        for t in range(lower[0][i], lower[0][i + 1]):
            j = lower[1][t]
            for lane in range(lanes):
                factor[lane] = low[t, lane] = work[j, lane]
                work[j, lane] = 0.0
            for s in range(upper[0][j], upper[0][j + 1]):
                _subtract(work, upper[1][s], factor, up, s, p, u)
        for lane in range(lanes):
            factor[lane] = work[i, lane]
            work[i, lane] = 0.0
        if not invert_lanes(factor, tree, p):
            return False
        for lane in range(lanes):
            scales[slot, lane] = factor[lane]
        for t in range(upper[0][i], upper[0][i + 1]):
            j = upper[1][t]
            for lane in range(lanes):
                up[t, lane] = mul(work[j, lane], factor[lane], p, u)
                work[j, lane] = 0.0
    return True


@kernel
def _solve(
    table: Floats,
    ends: Any,
    tails: _Table,
    lower: _Table,
    upper: _Table,
    factors: tuple[Any, ...],
    targets: _Table,
    weights: Floats,
    monomials: Floats,
    result: Floats,
    p: float,
) -> None:
    """Reduce each target row, block by block. Columns that it never touches cost little."""
    u, lanes, steps = 1.0 / p, table.shape[1], len(tails[0]) - 1
    low, up, scales, slots = factors
    work, factor = np.zeros((steps + result.shape[1], lanes)), np.empty(lanes)
    touched = np.zeros(len(work), np.bool_)
    for row in range(len(result)):
        for t in range(targets[0][row], targets[0][row + 1]):
            j, k, weight = targets[1][t], targets[2][t], weights[t]
            touched[j] = True
            for lane in range(lanes):
                work[j, lane] = mul_add(weight, monomials[k, lane], work[j, lane], p, u)
        for block in range(len(ends) - 1):
            for i in range(ends[block], ends[block + 1]):
                if touched[i] and (work[i, 0] != 0.0 or work[i, lanes - 1] != 0.0):
                    for lane in range(lanes):
                        factor[lane] = work[i, lane]
                    for t in range(upper[0][i], upper[0][i + 1]):
                        touched[upper[1][t]] = True
                        _subtract(work, upper[1][t], factor, up, t, p, u)
            for i in range(ends[block + 1] - 1, ends[block] - 1, -1):
                if not touched[i]:
                    continue
                touched[i] = False
                if work[i, 0] == 0.0 and work[i, lanes - 1] == 0.0:
                    continue
                for lane in range(lanes):
                    factor[lane] = mul(work[i, lane], scales[slots[i], lane], p, u)
                    work[i, lane] = 0.0
                for t in range(lower[0][i], lower[0][i + 1]):
                    touched[lower[1][t]] = True
                    _subtract(work, lower[1][t], factor, low, t, p, u)
                for t in range(tails[0][i], tails[0][i + 1]):
                    touched[tails[1][t]] = True
                    _subtract(work, tails[1][t], factor, table, tails[2][t], p, u)
        for m in range(result.shape[1]):
            for lane in range(lanes):
                result[row, m, lane] = fold(work[steps + m, lane], p, u)
                work[steps + m, lane] = 0.0


def _compact(matrix: Sparse) -> _Table:
    # Unsigned indices spare the kernels the test for negative ones.
    return (
        matrix.starts.astype(np.uint32),
        matrix.columns.astype(np.uint32),
        matrix.entries.astype(np.uint32),
    )


def _monomials(exponents: Integers, x: Integers, eps: Integers, prime: int) -> Integers:
    lowest, (highest, degree) = exponents[:, 0].min(initial=0), exponents.max(axis=0, initial=0)
    of_x = np.concatenate(
        [powers(invert(x, prime), 1 - lowest, prime)[:0:-1], powers(x, highest + 1, prime)]
    )
    of_eps = powers(eps, degree + 1, prime)
    return multiply(of_x[exponents[:, 0] - lowest], of_eps[exponents[:, 1]], prime)


class Machine:
    """An elimination made ready for one prime."""

    def __init__(self, record: Elimination, prime: int) -> None:
        self._record, self._prime = record, prime
        self._coupled, self._tails = _compact(record.coupled), _compact(record.tails)
        self._lower, self._upper = _compact(record.lower), _compact(record.upper)
        steps = np.arange(record.steps)
        reach = steps.copy()
        owners = np.repeat(steps, np.diff(record.coupled.starts))
        np.maximum.at(reach, owners, record.coupled.columns)
        np.maximum.at(reach, record.coupled.columns, owners)
        ends = np.flatnonzero(np.maximum.accumulate(reach) == steps) + 1
        self._ends = np.concatenate([[0], ends])
        # Uncoupled steps with the same pivot share its inverse.
        alone = self._ends[:-1][np.diff(self._ends) == 1]
        labels = steps + len(record.coefficients)
        labels[alone] = record.coupled.entries[record.coupled.starts[alone]]
        distinct, slots = np.unique(labels, return_inverse=True)
        sizes = len(record.lower.columns), len(record.upper.columns), len(distinct)
        self._factors = (*(np.empty((size, LANES)) for size in sizes), slots.astype(np.uint32))

        targets = record.targets
        terms = np.flatnonzero(record.target_columns >= 0)
        terms = terms[np.lexsort((record.target_columns[terms], targets.row[terms]))]
        code = targets.x_power[terms] * 2**20 + targets.eps_power[terms]
        codes, entries = np.unique(code, return_inverse=True)
        self._exponents = np.column_stack(np.divmod(codes, 2**20))
        starts = np.searchsorted(targets.row[terms], np.arange(targets.rows + 1))
        self._targets = _compact(Sparse(starts, record.target_columns[terms], entries))
        self._weights = to_floats(targets.residues(prime)[terms], prime)

    def __call__(self, x: Integers, eps: Integers) -> Integers:
        """The coefficients [row, master, point], for LANES points."""
        record, prime = self._record, self._prime
        values = _monomials(record.monomials, x, eps, prime)
        table = to_floats(matrix_product(record.coefficients, values, prime), prime)
        shared = self._lower, self._upper, self._factors
        if not _factorise(table, self._coupled, *shared, float(prime)):
            raise UnluckyError("a pivot of the reduction vanishes at a sample point")
        monomials = to_floats(_monomials(self._exponents, x, eps, prime), prime)
        result = np.empty((record.targets.rows, len(record.masters), LANES))
        terms = self._targets, self._weights, monomials
        _solve(table, self._ends, self._tails, *shared, *terms, result, float(prime))
        return to_integers(result, prime)
