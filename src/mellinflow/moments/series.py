"""Run the recurrences of an `Expansion` over one batch of moments."""

import numpy as np
from numpy import uint64

from mellinflow.errors import CheckError
from mellinflow.modular.field import (
    Floats,
    Integers,
    fold,
    inverse,
    kernel,
    mul,
    mul_add,
    to_floats,
    to_integers,
)
from mellinflow.moments.expansion import Expansion

_TILE = 512


@kernel
def _convolve(total: Floats, polynomial: Floats, source: Floats, p: float) -> None:
    """total[i] −= Σ_j polynomial[j] source[i + degree − j]."""
    u, degree = 1.0 / p, len(polynomial) - 1
    for start in range(0, len(total), _TILE):
        part = total[start : start + _TILE]
        for j in range(degree + 1):
            factor, shifted = -polynomial[j], source[start + degree - j :]
            if factor != 0.0:
                for i in range(uint64(len(part))):
                    part[i] = mul_add(factor, shifted[i], part[i], p, u)


@kernel
def _leading_inverses(leading: Floats, first: int, count: int, p: float) -> Floats:
    """(leading[0] + N leading[1])^−1 for N from `first` on, and zeros where it is singular."""
    u, size = 1.0 / p, leading.shape[1]
    result, work = np.zeros((count, size, size)), np.empty((size, 2 * size))
    for n in range(count):
        if n and not leading[1].any():
            result[1:] = result[0]
            break
        work[:] = 0.0
        for i in range(size):
            work[i, size + i] = 1.0
            for j in range(size):
                work[i, j] = mul_add(leading[1, i, j], float(first + n), leading[0, i, j], p, u)
        for j in range(size):
            pivot = j
            while pivot < size and work[pivot, j] == 0.0:
                pivot += 1
            if pivot == size:
                work[:] = 0.0
                break
            scale = inverse(work[pivot, j], p)
            for k in range(2 * size):
                scaled = mul(work[pivot, k], scale, p, u)
                work[pivot, k] = work[j, k]
                work[j, k] = scaled
            for i in range(size):
                factor = -work[i, j]
                if i != j and factor != 0.0:
                    for k in range(2 * size):
                        work[i, k] = mul_add(factor, work[j, k], work[i, k], p, u)
        for i in range(size):
            for j in range(size):
                result[n, i, j] = work[i, size + j]
    return result


@kernel
def _recur(
    known: Floats,
    own: Integers,
    coefficients: Floats,
    inverses: Floats,
    first: int,
    given: Integers,
    values: Floats,
    p: float,
) -> bool:
    """Turn the right-hand sides known[equation, N − first] into `values`, term by term.

    At the N in `given`, the values are there already. False if they contradict the equations.
    """
    u, size, count = 1.0 / p, known.shape[0], values.shape[1]
    for n in range(count):
        fixed = False
        for moment in given:
            fixed |= moment == first + n
        if not fixed:
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += mul(inverses[n, i, j], known[j, n], p, u)
                    total = fold(total, p, u) if j % 4 == 3 else total
                values[i, n] = fold(total, p, u)
        for t in range(len(own)):
            value = -values[own[t, 1], n]
            if own[t, 2]:
                value = mul(value, float(first + n), p, u)
            row, start, place = own[t, 0], own[t, 5], n + own[t, 4]
            for j in range(uint64(own[t, 6] - start)):
                at = uint64(place) + j
                known[row, at] = mul_add(
                    value, coefficients[uint64(start) + j], known[row, at], p, u
                )
        for i in range(size):
            if known[i, n] != 0.0:
                return False
    return True


@kernel
def _sources(
    known: Floats,
    terms: Integers,
    slots: Integers,
    coefficients: Floats,
    series: Floats,
    first: int,
    origin: int,
    p: float,
) -> None:
    """Subtract all that the series hold so far. Their position i is that of N = origin + i."""
    u, count = 1.0 / p, known.shape[1]
    for t in range(len(terms)):
        polynomial = coefficients[terms[t, 5] : terms[t, 6]]
        start = first - origin - terms[t, 4] - len(polynomial) + 1
        source = series[slots[t], start : start + count + len(polynomial) - 1]
        if source.any():
            if terms[t, 2]:
                source = source.copy()
                for i in range(len(source)):
                    source[i] = mul(source[i], float(origin + start + i), p, u)
            _convolve(known[terms[t, 0]], polynomial, source, p)


class _Batch:
    """The series [vacuum master, slot, N − origin] while a batch is computed."""

    def __init__(self, plan: Expansion, start: int, stop: int, state: Integers | None) -> None:
        self.plan, self.start, self.stop = plan, start, stop
        self.p, self.coefficients = float(plan.prime), to_floats(plan.coefficients, plan.prime)
        self.reach = int((plan.terms[:, 4] + plan.terms[:, 6] - plan.terms[:, 5]).max(initial=0))
        self.origin, self.lead = start - self.reach, int(plan.ahead.max(initial=0))
        shape = plan.initial_values.shape[1], len(plan.ahead), stop + self.lead - self.origin
        self.series = np.zeros(shape)
        if state is not None:
            self.series[:, :, : state.shape[2]] = to_floats(state, plan.prime)

    def solve(self, node: int) -> None:
        plan = self.plan
        (stream, term), (next_stream, next_term) = plan.nodes[node : node + 2]
        terms, size = plan.terms[term:next_term], next_stream - stream
        lowest, highest = plan.lowest[stream], plan.highest[stream]
        if highest < lowest:
            return
        own = terms[(terms[:, 1] >= stream) & (terms[:, 3] == 0)]
        own[:, 1] -= stream
        leading, heads = np.zeros((2, size, size)), own[own[:, 4] == 0]
        leading[heads[:, 2], heads[:, 0], heads[:, 1]] = self.coefficients[heads[:, 5]]
        count = self.stop + self.lead - self.start
        inverses = _leading_inverses(leading, self.start, count, self.p)
        for order in range(lowest, highest + 1):
            used = terms[order - terms[:, 3] >= plan.lowest[terms[:, 1]]]
            sources = plan.first_slot[used[:, 1]] + order - used[:, 3] - plan.lowest[used[:, 1]]
            slots = plan.first_slot[stream:next_stream] + order - lowest
            self._order(used, sources, own, slots, inverses)

    def _order(
        self, terms: Integers, sources: Integers, own: Integers, slots: Integers, inverses: Floats
    ) -> None:
        plan, ahead = self.plan, int(self.plan.ahead[slots[0]])
        first, stop = self.start + ahead if self.start else 0, self.stop + ahead
        moments = plan.initial_places[:, 1]
        given = np.isin(plan.initial_places[:, 0], slots) & (first <= moments) & (moments < stop)
        rows = np.searchsorted(slots, plan.initial_places[given, 0])
        for series, initial in zip(self.series, plan.initial_values[given].T, strict=True):
            known = np.zeros((len(slots), stop - first))
            _sources(known, terms, sources, self.coefficients, series, first, self.origin, self.p)
            if not known.any() and not initial.any():
                continue
            values = np.zeros_like(known)
            values[rows, moments[given] - first] = to_floats(initial, plan.prime)
            known = np.hstack([known, np.zeros((len(slots), self.reach))])
            rest = inverses[first - self.start :], first, moments[given], values, self.p
            if not _recur(known, own, self.coefficients, *rest):
                raise CheckError("the initial values contradict the differential equations")
            series[slots, first - self.origin : stop - self.origin] = values


def advance(
    plan: Expansion, state: Integers | None, start: int, stop: int
) -> tuple[Integers, Integers]:
    """The outputs [row, vacuum master, order in ε, N] for start ≤ N < stop, and the next state.

    The orders begin at `plan.first_order`. The first batch starts at 0, without a state.
    """
    batch = _Batch(plan, start and start + plan.shift, stop + plan.shift, state)
    for node in range(len(plan.nodes) - 1):
        batch.solve(node)
    orders = plan.order - plan.first_order + 1
    moments = np.zeros((len(plan.outputs), len(batch.series), orders, stop - start))
    span = slice(start + plan.shift - batch.origin, stop + plan.shift - batch.origin)
    for row, stream in zip(moments, plan.outputs, strict=True):
        found = batch.series[:, plan.first_slot[stream] : plan.first_slot[stream + 1], span]
        row[:, orders - found.shape[1] :] = found
    tail = batch.series[:, :, stop + plan.shift - batch.reach - batch.origin :]
    return to_integers(moments, plan.prime), to_integers(tail, plan.prime)
