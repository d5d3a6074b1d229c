"""Momenta that are conserved at every vertex, in the basis that `graph.py` describes."""

from collections.abc import Sequence

from mellinflow.diagrams.graph import Momentum


def opposite(momentum: Momentum) -> Momentum:
    return tuple(-c for c in momentum)


def external_momenta(loops: int, directions: Sequence[int]) -> list[Momentum]:
    """The momenta that flow into the graph. A direction is +1 for incoming, −1 for outgoing.

    >>> external_momenta(1, [1, -1, -1])
    [(0, 1, 0), (0, 0, -1), (0, -1, 1)]
    """
    if not directions:
        return []
    free = directions[:-1]
    momenta = [
        (0,) * loops + tuple(direction * (j == i) for j in range(len(free)))
        for i, direction in enumerate(free)
    ]
    return [*momenta, (0,) * loops + opposite(tuple(free))]


def route(
    size: int, lines: Sequence[tuple[int, int]], sources: Sequence[tuple[int, Momentum]]
) -> list[Momentum]:
    """The momentum along each line (tail, head), given what flows in at (vertex, momentum).

    The lines outside a spanning tree carry the loop momenta, and the tree takes what is left.

    >>> route(2, [(0, 1), (1, 0)], [(0, (0, 1)), (1, (0, -1))])
    [(1, 1), (1, 0)]
    """
    width = len(lines) - size + 1 + max(len(sources) - 1, 0)
    surplus = [[0] * width for _ in range(size)]
    for vertex, momentum in sources:
        surplus[vertex] = [a + b for a, b in zip(surplus[vertex], momentum, strict=True)]
    branches = _spanning_tree(lines)
    momenta: dict[int, Momentum] = {}
    for loop, line in enumerate(i for i in range(len(lines)) if i not in branches.values()):
        momenta[line] = tuple(int(j == loop) for j in range(width))
        surplus[lines[line][0]][loop] -= 1
        surplus[lines[line][1]][loop] += 1
    for vertex, line in reversed(branches.items()):
        tail, head = lines[line]
        parent = tail + head - vertex
        flow = tuple(surplus[vertex])
        momenta[line] = flow if vertex == tail else opposite(flow)
        surplus[parent] = [a + b for a, b in zip(surplus[parent], flow, strict=True)]
    return [momenta[line] for line in range(len(lines))]


def _spanning_tree(lines: Sequence[tuple[int, int]]) -> dict[int, int]:
    """For each vertex but the first, the line towards the first. Near ones come first."""
    branches: dict[int, int] = {}
    reached = [0]
    for vertex in reached:
        for line, (tail, head) in enumerate(lines):
            other = tail + head - vertex
            if vertex in (tail, head) and other not in reached:
                branches[other] = line
                reached.append(other)
    return branches
