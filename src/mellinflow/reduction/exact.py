"""A reduction's exact coefficients in x and d, from their tables modulo several primes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq_mpoly_ctx

from mellinflow.errors import UnluckyError
from mellinflow.modular.field import Integers
from mellinflow.modular.lift import proportional_integers
from mellinflow.reduction.sampling import Table

PLANE = fmpq_mpoly_ctx.get(("x", "d"))
Exact = tuple[Any, Any]
"""A numerator and a denominator, as polynomials in x and d."""


def _lifted(images: Sequence[tuple[Integers, Integers]], primes: Sequence[int]) -> Exact | None:
    """The function that all primes but the last give, if the last one confirms it."""
    top, bottom = images[0]
    table = np.array([np.append(a, b) for a, b in images])
    last = np.flatnonzero(table[0])[-1]
    scales = [[pow(int(row[last]), -1, prime)] for row, prime in zip(table, primes, strict=True)]
    table = table.astype(object) * scales % np.array(primes, object)[:, None]
    found = proportional_integers(table[:-1], primes[:-1])
    if found is None or np.any((found - table[-1] * found[last]) % primes[-1]):
        return None
    x, d = PLANE.gens()
    a, b = (
        PLANE.from_dict({powers: c for powers, c in np.ndenumerate(array) if c}).compose(x, d - 4)
        for array in (found[: top.size].reshape(top.shape), found[top.size :].reshape(bottom.shape))
    )
    return a, b


def _check_alike(tables: Sequence[Table], primes: Sequence[int]) -> None:
    """A prime that divides a coefficient, or a resultant, leaves fewer terms than the others."""
    sizes = [sum(map(np.count_nonzero, (*t.numerators, *t.denominators))) for t in tables]
    forms = {
        (t.rows.tobytes(), t.masters.tobytes(), *(a.shape for a in t.numerators + t.denominators))
        for t in tables
    }
    if len(forms) > 1 or len(set(sizes)) > 1:
        prime = primes[int(np.argmin(sizes))]
        raise UnluckyError(f"the reduction lacks terms modulo {prime}", prime)


def lift_table(tables: Sequence[Table], primes: Sequence[int]) -> list[dict[int, Exact]] | None:
    """Each row's coefficients in x and d, by master, or None if the primes are too few."""
    _check_alike(tables, primes)
    first = tables[0]
    found = {}
    # The largest come first, since they are the first to fail.
    for entry in np.argsort([-top.size for top in first.numerators]).tolist():
        exact = _lifted([(t.numerators[entry], t.denominators[entry]) for t in tables], primes)
        if exact is None:
            return None
        found[entry] = exact
    lifted: list[dict[int, Exact]] = [{} for _ in range(first.shape[0])]
    for entry, (row, master) in enumerate(zip(first.rows, first.masters.tolist(), strict=True)):
        lifted[row][master] = found[entry]
    return lifted
