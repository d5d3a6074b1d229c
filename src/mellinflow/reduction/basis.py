"""From the simplest integrals of each sector to an independent set of masters.

Reducing on the cut drops the equations whose top-sector part cancels. A few of those still
relate the masters of lower sectors. They show up as sums of equations that do not reduce to zero.
"""

from dataclasses import dataclass

import numpy as np

from mellinflow.modular.field import Integers, to_floats
from mellinflow.reduction.combination import Combinations
from mellinflow.reduction.echelon import Echelon
from mellinflow.reduction.elimination import Elimination, eliminate
from mellinflow.reduction.equations import Equations
from mellinflow.reduction.identities import Operator
from mellinflow.reduction.lanes import LANES, Machine
from mellinflow.reduction.numbering import PLACE_BITS, indices_of, keys_of
from mellinflow.reduction.seeding import Seeder


@dataclass(frozen=True, eq=False)
class Exchange:
    """Row i of the elimination equals the integral gained[i], or zero where that is −1.

    It is solved for the integral lost[i]. What remains are the masters. All are keys.
    """

    elimination: Elimination
    gained: Integers
    lost: Integers
    masters: Integers


def _sums_of_equations(seeder: Seeder, sector: int, count: int) -> Combinations:
    """Random sums of a sector's simplest equations."""
    sectors = seeder.sectors
    equations = Equations.join(
        [sectors.identities(*sectors.seeded(sector, *cell)) for cell in ((0, 0), (0, 1), (1, 0))]
        + [sectors.symmetries(sector, dots) for dots in range(3)]
    )
    integrals = indices_of(equations.keys, sectors.width)
    draws = seeder.point.random.integers(1, 2**24, (count, len(equations)))
    monomials = sectors.templates.monomials
    return Combinations.stack([equations.weighted_sum(w, monomials, integrals) for w in draws])


def _at_point(seeder: Seeder, elimination: Elimination, columns: Integers) -> Integers:
    """The reduced rows at the seeder's point, over these sorted keys."""
    point = seeder.point
    values = np.zeros((elimination.targets.rows, len(columns)), np.int64)
    x, eps = np.full(LANES, point.x), np.full(LANES, point.eps)
    reduced = Machine(elimination, point.prime)(x, eps)[:, :, 0]
    values[:, np.searchsorted(columns, elimination.masters)] = reduced
    return values


def _echelon(matrix: Integers, prime: int) -> Echelon:
    rows, columns = np.nonzero(matrix)
    echelon = Echelon(prime)
    starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
    echelon.add(starts, columns.copy(), to_floats(matrix[rows, columns], prime))
    return echelon


def _hidden_relations(
    seeder: Seeder, columns: Integers, derivative: Operator | None
) -> tuple[Combinations, Integers]:
    """Rows that hold all relations between the masters, and the masters met on the way."""
    width, prime = seeder.sectors.width, seeder.point.prime
    relations = Combinations.from_terms(0, width, ())
    settled: set[int] = set()
    count = 1
    while True:
        known = Combinations.of_integrals(indices_of(columns, width))
        columns = np.union1d(columns, seeder.select(known, derivative).masters)
        open_ = sorted(seeder.visited - settled)
        if not open_:
            return relations, columns
        rows = Combinations.stack(
            [relations, *(_sums_of_equations(seeder, s, count) for s in open_)]
        )
        elimination = eliminate(seeder, rows)
        columns = np.union1d(columns, elimination.masters)
        independent = _echelon(_at_point(seeder, elimination, columns), prime).sources
        # A sector is settled once one of its sums has brought nothing new.
        new = (independent[independent >= relations.rows] - relations.rows) // count
        news = np.bincount(new, minlength=len(open_))
        settled.update(s for s, found in zip(open_, news, strict=True) if found < count)
        relations, count = rows.select(independent), 2 * count


def choose_exchange(
    seeder: Seeder, reduced: Elimination, preferred: Integers, derivative: Operator | None
) -> Exchange:
    """The masters for the targets, closed under the derivative, with the preferred ones first."""
    prime = seeder.point.prime
    wanted = Combinations.of_integrals(preferred)
    offered = eliminate(seeder, wanted)
    relations, columns = _hidden_relations(
        seeder, np.union1d(reduced.masters, offered.masters), derivative
    )
    zeros = _at_point(seeder, eliminate(seeder, relations), columns)
    simplest = np.array(
        sorted(columns.tolist(), key=lambda key: ((key >> PLACE_BITS).bit_count(), key)), np.int64
    )
    units = np.eye(len(columns), dtype=np.int64)[np.searchsorted(columns, simplest)]
    offers = _at_point(seeder, offered, columns)
    taken = _echelon(np.concatenate([zeros, offers, units]), prime).sources[len(zeros) :] - len(
        zeros
    )
    masters = np.concatenate([keys_of(preferred), simplest])[taken]
    new = ~np.isin(masters, columns)
    spare = ~np.isin(columns, masters)
    lost = _echelon(np.concatenate([zeros, offers[taken[new]]])[:, spare], prime).pivots
    return Exchange(
        eliminate(seeder, Combinations.stack([relations, wanted.select(taken[new])])),
        np.concatenate([np.full(len(zeros), -1), masters[new]]),
        columns[spare][lost],
        np.array(
            sorted(masters.tolist(), key=lambda key: ((key >> PLACE_BITS).bit_count(), key)),
            np.int64,
        ),
    )
