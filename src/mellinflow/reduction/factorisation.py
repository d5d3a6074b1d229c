"""The order of elimination that makes a square sparse system cheap to solve again and again."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from mellinflow.modular.field import Floats, Integers, inverse, kernel, mul, mul_add


@dataclass(frozen=True, eq=False)
class Pattern:
    """Step i eliminates columns[i] with rows[i]. Steps that share a label in `blocks` are coupled.

    Otherwise a row holds only columns of later blocks. `fill` lists the pairs of steps at which
    the LU factors of the blocks are not zero, the diagonal aside.
    """

    rows: Integers
    columns: Integers
    blocks: Integers
    fill: Integers


@kernel
def _markowitz(matrix: Floats, p: float) -> tuple[Integers, Integers]:
    """Factorise in place, with the pivots that make least fill. Returns their rows and columns."""
    u, size = 1.0 / p, len(matrix)
    in_row, in_column = np.zeros(size, np.int64), np.zeros(size, np.int64)
    mirror = np.zeros((size, size), np.bool_)
    for i in range(size):
        for j in range(size):
            if matrix[i, j] != 0.0:
                mirror[j, i] = True
                in_row[i] += 1
                in_column[j] += 1
    rows, columns = np.arange(size), np.arange(size)
    support = np.empty(size, np.int64)
    for step in range(size):
        least_row = least_column = size
        for k in range(step, size):
            least_row = min(least_row, in_row[rows[k]])
            least_column = min(least_column, in_column[columns[k]])
        best, a, b, rows_left, columns_left = size * size, step, step, 4, 4
        for k in range(step, size):
            if rows_left and in_row[rows[k]] == least_row:
                rows_left -= 1
                for m in range(step, size):
                    cost = (least_row - 1) * (in_column[columns[m]] - 1)
                    if cost < best and matrix[rows[k], columns[m]] != 0.0:
                        best, a, b = cost, k, m
            if columns_left and in_column[columns[k]] == least_column:
                columns_left -= 1
                for m in range(step, size):
                    cost = (least_column - 1) * (in_row[rows[m]] - 1)
                    if cost < best and mirror[columns[k], rows[m]]:
                        best, a, b = cost, m, k
        rows[step], rows[a] = rows[a], rows[step]
        columns[step], columns[b] = columns[b], columns[step]
        row, column, count = rows[step], columns[step], 0
        scale = inverse(matrix[row, column], p)
        for j in columns[step + 1 :]:
            if matrix[row, j] != 0.0:
                support[count] = j
                in_column[j] -= 1
                count += 1
        for i in rows[step + 1 :]:
            if mirror[column, i]:
                in_row[i] -= 1
                factor = -mul(matrix[i, column], scale, p, u)
                for j in support[:count]:
                    matrix[i, j] = mul_add(factor, matrix[row, j], matrix[i, j], p, u)
                    change = np.int64(matrix[i, j] != 0.0) - np.int64(mirror[j, i])
                    mirror[j, i] = matrix[i, j] != 0.0
                    in_row[i] += change
                    in_column[j] += change
    return rows, columns


def pattern(size: int, rows: Integers, columns: Integers, values: Floats, prime: int) -> Pattern:
    """The block triangular form of a regular matrix, and the factors of its blocks."""
    matrix = csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), (size, size))
    matched = maximum_bipartite_matching(matrix, perm_type="column")
    count, labels = connected_components(matrix[:, matched], connection="strong")
    labels = count - 1 - labels
    owner = np.argsort(matched)
    if np.any(matched < 0) or np.any(labels[rows] > labels[owner[columns]]):
        raise RuntimeError("the strong components did not come in topological order")
    row_order = np.argsort(labels, kind="stable")
    column_order, blocks = matched[row_order].astype(np.int64), labels[row_order].astype(np.int64)
    ordered = matrix[row_order][:, column_order]
    ends = np.cumsum(np.bincount(blocks))
    fill = [np.empty((0, 2), np.int64)]
    for block in np.flatnonzero(np.bincount(blocks) > 1):
        span = slice(ends[block - 1] if block else 0, ends[block])
        dense = np.ascontiguousarray(ordered[span, span].toarray())
        by_row, by_column = _markowitz(dense, float(prime))
        row_order[span], column_order[span] = row_order[span][by_row], column_order[span][by_column]
        present = (dense != 0.0)[by_row][:, by_column]
        np.fill_diagonal(present, False)
        fill.append(np.argwhere(present) + span.start)
    return Pattern(row_order, column_order, blocks, np.concatenate(fill))
