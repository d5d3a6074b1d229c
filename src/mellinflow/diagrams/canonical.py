"""One numbering of a diagram's vertices, whichever generator made it, and its symmetry factor."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import factorial, prod
from typing import Any

from mellinflow.diagrams.model import Model
from mellinflow.diagrams.process import Sketch

_Neighbours = list[list[tuple[str, int]]]


@dataclass(frozen=True, order=True)
class Shape:
    """A diagram in canonical numbering: isomorphic diagrams have equal shapes.

    Lines are (particle, tail, head), and `interactions` are positions in `Model.vertices`.
    """

    size: int
    externals: tuple[int, ...]
    lines: tuple[tuple[str, int, int], ...]
    interactions: tuple[int, ...]
    weight: Fraction


def canonical_shape(model: Model, sketch: Sketch, interactions: Sequence[int]) -> Shape:
    """The least of the sketch's renumberings. Those that tie for it are its symmetries."""
    neighbours: _Neighbours = [[] for _ in interactions]
    for field, tail, head in sketch.lines:
        neighbours[head].append((field, tail))
        neighbours[tail].append((model.anti(field), head))
    marks = [
        (*(i for i, v in enumerate(sketch.externals) if v == vertex), len(sketch.externals), kind)
        for vertex, kind in enumerate(interactions)
    ]
    candidates = [
        (
            tuple(new[vertex] for vertex in sketch.externals),
            tuple(sorted(_oriented(model, f, new[a], new[b]) for f, a, b in sketch.lines)),
            tuple(kind for _, kind in sorted(zip(new, interactions, strict=True))),
        )
        for new in _numberings(_ranks(marks), neighbours)
    ]
    least = min(candidates)
    symmetries = candidates.count(least) * _line_symmetries(model, least[1])
    return Shape(len(interactions), *least, Fraction(1, symmetries))


def _oriented(model: Model, field: str, tail: int, head: int) -> tuple[str, int, int]:
    propagator = model.propagator(field)
    if propagator.particle == propagator.antiparticle:
        return field, min(tail, head), max(tail, head)
    if field == propagator.particle:
        return field, tail, head
    return propagator.particle, head, tail


def _line_symmetries(model: Model, lines: Sequence[tuple[str, int, int]]) -> int:
    """Exchanges of parallel lines, and reversals of a neutral line that returns to its vertex."""
    reversible = sum(tail == head and model.anti(field) == field for field, tail, head in lines)
    return prod(map(factorial, Counter(lines).values())) << reversible


def _ranks(keys: Sequence[Any]) -> list[int]:
    rank = {key: place for place, key in enumerate(sorted(set(keys)))}
    return [rank[key] for key in keys]


def _numberings(classes: list[int], neighbours: _Neighbours) -> Iterator[list[int]]:
    """Split the classes of vertices by their neighbours, and break each tie in every way."""
    while len(set(classes)) < len(classes):
        refined = _ranks(
            [
                (own, *sorted((field, classes[other]) for field, other in around))
                for own, around in zip(classes, neighbours, strict=True)
            ]
        )
        if refined == classes:
            tied = min(c for c in classes if classes.count(c) > 1)
            for first in (v for v, c in enumerate(classes) if c == tied):
                split = _ranks([(c, v != first) for v, c in enumerate(classes)])
                yield from _numberings(split, neighbours)
            return
        classes = refined
    yield classes
