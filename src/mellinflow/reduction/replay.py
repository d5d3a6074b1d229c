"""The value of a reduction at sample points."""

from dataclasses import dataclass

import numpy as np

from mellinflow.errors import UnluckyError
from mellinflow.modular.field import Floats, Integers, kernel, mul, mul_add, to_floats, to_integers
from mellinflow.reduction.elimination import Elimination
from mellinflow.reduction.lanes import LANES, Machine, invert_lanes


@dataclass(frozen=True, eq=False)
class Exchange:
    """Row i of the elimination equals the integral gained[i], or zero where that is −1.

    It is solved for the integral lost[i]. What remains are the masters. All are keys.
    """

    elimination: Elimination
    gained: Integers
    lost: Integers
    masters: Integers


@kernel
def _substitute(rows: Floats, pivots: Integers, p: float) -> bool:
    """Solve each of the first rows for its pivot, and put that into all later ones."""
    u, lanes = 1.0 / p, rows.shape[2]
    factor, tree = np.empty(lanes), np.empty(2 * lanes)
    for i in range(len(pivots)):
        support = np.flatnonzero((rows[i, :, 0] != 0.0) | (rows[i, :, lanes - 1] != 0.0))
        scale = rows[i, pivots[i]].copy()
        if not invert_lanes(scale, tree, p):
            return False
        for later in range(i + 1, len(rows)):
            if rows[later, pivots[i], 0] != 0.0 or rows[later, pivots[i], lanes - 1] != 0.0:
                for lane in range(lanes):
                    factor[lane] = -mul(rows[later, pivots[i], lane], scale[lane], p, u)
                for j in support:
                    for lane in range(lanes):
                        rows[later, j, lane] = mul_add(
                            factor[lane], rows[i, j, lane], rows[later, j, lane], p, u
                        )
    return True


class Replay:
    """One of a record's eliminations, followed by the exchange of masters."""

    def __init__(self, exchange: Exchange, elimination: Elimination, prime: int) -> None:
        self.prime = prime
        self.shape = elimination.targets.rows, len(exchange.masters)
        self.work = elimination.work
        self._elimination, self._exchange = elimination, exchange
        self._machine = Machine(elimination, prime)
        self._exchanger = Machine(exchange.elimination, prime)
        self._keys = np.concatenate([exchange.masters, exchange.lost])
        self._sorter = np.argsort(self._keys)

    def _columns(self, keys: Integers) -> Integers:
        return self._sorter[np.searchsorted(self._keys, keys, sorter=self._sorter)]

    def lanes(self, x: Integers, eps: Integers) -> Integers:
        """The coefficients [row, master, point] at up to LANES points."""
        exchange, count, wanted = self._exchange, len(self._exchange.lost), len(x)
        point = [to_floats(np.resize(each, LANES), self.prime) for each in (x, eps)]
        rows = np.zeros((count + self.shape[0], len(self._keys), LANES))
        rows[count:, self._columns(self._elimination.masters)] = self._machine.floats(*point)
        if count:
            rows[:count, self._columns(exchange.elimination.masters)] = self._exchanger.floats(
                *point
            )
            gains = np.flatnonzero(exchange.gained >= 0)
            rows[gains, self._columns(exchange.gained[gains])] = -1
            if not _substitute(rows, self._columns(exchange.lost), float(self.prime)):
                raise UnluckyError("the masters are dependent at a sample point", self.prime)
        return to_integers(rows[count:, : self.shape[1], :wanted], self.prime)

    def entries(self, rows: Integers, masters: Integers, x: Integers, eps: Integers) -> Integers:
        """The values [entry, point] of the coefficients of masters[entry] in rows[entry]."""
        values = np.empty((len(rows), len(x)), np.int64)
        for start in range(0, len(x), LANES):
            span = slice(start, start + LANES)
            values[:, span] = self.lanes(x[span], eps[span])[rows, masters]
        return values

    def table(self, x: Integers, eps: Integers) -> Integers:
        """All coefficients [row, master, point]."""
        rows, masters = np.indices(self.shape).reshape(2, -1)
        return self.entries(rows, masters, x, eps).reshape(*self.shape, len(x))
