"""Linear combinations, as dictionaries from keys to coefficients that are not zero."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Hashable)


def collect(terms: Iterable[tuple[Key, Any]]) -> dict[Key, Any]:
    """Add up the coefficients of equal keys, and drop those that vanish."""
    result: dict[Key, Any] = {}
    for key, coefficient in terms:
        result[key] = result[key] + coefficient if key in result else coefficient
    return {key: coefficient for key, coefficient in result.items() if coefficient}


def combine(parts: Iterable[tuple[Any, Mapping[Key, Any]]]) -> dict[Key, Any]:
    """The linear combination Σ factor · part."""
    return collect((key, factor * c) for factor, part in parts for key, c in part.items())
