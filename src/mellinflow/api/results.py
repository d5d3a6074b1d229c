"""The results in a store."""

import os
import warnings
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from mellinflow.api.formulas import to_sympy
from mellinflow.errors import InputError, PoleError
from mellinflow.output.catalogue import chosen, names_in
from mellinflow.output.evaluation import Parameters, Quantity
from mellinflow.qcd.assembly import from_colours
from mellinflow.store.results import read_results
from mellinflow.store.store import Store
from mellinflow.sums.harmonic import exact_values


class Results(Mapping[str, Any]):
    """Name → SymPy expression, in the paper's convention.

    A splitting function is a dict of regular, plus and delta. A result at fixed N is a dict by N.
    """

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self._results = read_results(Store.open(store))
        self._quantities: dict[tuple[str, Parameters, str], Quantity] = {}

    @property
    def partial(self) -> dict[str, str]:
        """Which terms each incomplete result holds."""
        return dict(self._results.partial)

    def __iter__(self) -> Iterator[str]:
        return iter(names_in(self._results))

    def __len__(self) -> int:
        return len(names_in(self._results))

    def __getitem__(self, name: str) -> Any:
        results = self._results
        if name in results.formulas:
            return to_sympy(from_colours(results.formulas[name]))
        if name in results.moments:
            return {int(n): to_sympy(from_colours(t)) for n, t in results.moments[name].items()}
        parts = results.splitting_functions[name]
        return {
            p: to_sympy(from_colours(parts.get(p, {}), "x"), "x")
            for p in ("regular", "plus", "delta")
        }

    def moment(self, name: str, n: int) -> sympy.Expr:
        """The exact value of an anomalous dimension or a matrix element at an even N."""
        results = chosen(self._results, [name])
        if str(n) in results.moments.get(name, {}):
            return to_sympy(from_colours(results.moments[name][str(n)]))
        if name not in results.formulas or n % 2 or n < 2:
            raise InputError(f"{name} has no exact moment at N = {n}")
        (value,) = exact_values(from_colours(results.formulas[name]), [n])
        if value is None:
            raise PoleError(f"{name} has a pole at N = {n}")
        return to_sympy(value)

    def evaluate(
        self,
        name: str,
        *,
        N: ArrayLike | None = None,
        x: ArrayLike | None = None,
        nf: float | None = None,
        CA: float | Fraction = 3,
        CF: float | Fraction = Fraction(4, 3),
        TF: float | Fraction = Fraction(1, 2),
        L: float = 0,
        convention: str = "paper",
    ) -> NDArray[Any]:
        """The values at complex N, or at 0 < x < 1. A partial result warns, and a pole raises."""
        if (N is None) == (x is None):
            raise InputError("give either N or x")
        parameters = Parameters(
            None if nf is None else Fraction(nf), *(Fraction(value) for value in (CA, CF, TF, L))
        )
        if (key := (name, parameters, convention)) not in self._quantities:
            self._quantities[key] = Quantity(self._results, *key)
        quantity = self._quantities[key]
        if quantity.note:
            warnings.warn(f"{name} is partial: {quantity.note}", stacklevel=2)
        if x is not None:
            return quantity.in_x(x)
        assert N is not None
        values = quantity.in_n(N)[0]
        if np.isnan(values).any():
            raise PoleError(f"{name} has a pole at N = {np.asarray(N)[np.isnan(values)].flat[0]}")
        return np.asarray(values)


def load(store: str | os.PathLike[str]) -> Results:
    """The results of a finished run."""
    return Results(store)
