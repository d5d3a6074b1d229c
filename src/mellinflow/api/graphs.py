"""Feynman diagrams of any QGRAF model."""

import os
from collections.abc import Sequence
from fractions import Fraction

from mellinflow.diagrams.generate import generate
from mellinflow.diagrams.model import read_model
from mellinflow.diagrams.process import Process


def count_diagrams(
    model: str | os.PathLike[str],
    incoming: Sequence[str],
    outgoing: Sequence[str],
    loops: int,
    *,
    options: Sequence[str] = (),
    require: Sequence[str] = (),
    generator: str = "form",
) -> tuple[int, Fraction]:
    """The number of diagrams, and the sum of their unsigned symmetry factors."""
    lists = (
        tuple(x.split(",") if isinstance(x, str) else x)
        for x in (incoming, outgoing, options, require)
    )
    first, second, *rest = lists
    graphs = generate(read_model(model), Process(first, second, loops, *rest), generator=generator)
    return len(graphs), sum((graph.weight for graph in graphs), Fraction(0))
