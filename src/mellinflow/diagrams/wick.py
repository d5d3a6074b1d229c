"""The sign of a graph, from Wick's theorem.

Write the anticommuting fields in a row: the outgoing particles in their order, each vertex with
its legs in the order of the model's entry, and the incoming particles in reverse order. The sign
is that of the permutation that sorts this row into adjacent pairs

    (head, tail)       for a line, whose propagator is then ⟨ψ ψbar⟩,
    (leg, particle)    for an incoming particle,
    (particle, leg)    for an outgoing one.
"""

from collections.abc import Sequence
from itertools import combinations

from mellinflow.diagrams.graph import End, External, Line
from mellinflow.diagrams.model import Model


def wick_sign(model: Model, lines: Sequence[Line], externals: Sequence[External]) -> int:
    def place(end: End) -> tuple[int, ...]:
        return 1, end.vertex, end.leg

    paired: list[tuple[int, ...]] = []
    for line in lines:
        if model.is_fermion(line.field):
            paired += place(line.head), place(line.tail)
    for number, external in enumerate(externals):
        if model.is_fermion(external.field):
            leg = place(external.end)
            paired += (leg, (2, -number)) if external.incoming else ((0, number), leg)
    return -1 if sum(a > b for a, b in combinations(paired, 2)) % 2 else 1
