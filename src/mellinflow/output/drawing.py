"""Feynman diagrams as SVG, with the operator marked by a crossed circle."""

from collections import Counter

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import shortest_path

from mellinflow.amplitudes.elements import GHOST, GLUON, HEAVY, OPERATORS
from mellinflow.diagrams.graph import Graph
from mellinflow.numerics.kernels import Complexes

_WIDTH, _HEIGHT, _MARGIN = 150, 100, 10
_STYLES = {HEAVY: 'stroke-width="2.6"', GHOST: 'stroke-dasharray="1.5 3"'}


def _layout(size: int, edges: list[tuple[int, int]]) -> Complexes:
    """Distances in the plane follow those in the graph. The last two points lie left and right."""
    links = np.zeros((size, size))
    tails, heads = np.array(edges).T
    links[tails, heads] = 1
    i, j = np.triu_indices(size, 1)
    distance = shortest_path(links, directed=False)[i, j] ** 0.85

    def stress(flat: np.ndarray) -> float:
        z = flat[:size] + 1j * flat[size:]
        # A point in the middle of a line would look like one of its vertices.
        crowding = np.exp(-8 * abs(z[:, None] - (z[tails] + z[heads]) / 2) ** 2).sum()
        return float((((abs(z[i] - z[j]) - distance) / distance) ** 2).sum() + crowding)

    starts = np.random.default_rng(0).normal(size=(4, 2 * size))
    best = min((minimize(stress, start, tol=1e-3) for start in starts), key=lambda r: r.fun).x
    z = best[:size] + 1j * best[size:]
    return np.asarray((z - z[-2]) / (z[-1] - z[-2]))


def _path(start: complex, end: complex, bend: float, field: str) -> str:
    along = np.linspace(0, 1, 90 if field == GLUON else 12)
    normal = 1j * (end - start) / abs(end - start)
    points = start + along * (end - start) + normal * bend * 4 * along * (1 - along)
    if field == GLUON:
        points += 2.2 * normal * np.sin(2 * np.pi * along * max(2, round(abs(end - start) / 7)))
    listed = " ".join(f"{z.real:.1f},{z.imag:.1f}" for z in points)
    return f'<polyline points="{listed}" {_STYLES.get(field, "")}/>'


def draw(graph: Graph) -> str:
    """A diagram with two external legs besides its operator, and without self-loops."""
    size = len(graph.vertices)
    legs = [leg for leg in graph.externals if leg.field not in OPERATORS]
    ends = [((q.tail.vertex, q.head.vertex), q.field) for q in graph.lines]
    lines = [(min(pair), max(pair), field) for pair, field in ends]
    lines += [(leg.end.vertex, size + k, leg.field) for k, leg in enumerate(legs)]
    z = _layout(size + 2, [(a, b) for a, b, _ in lines])
    marked = [leg.end.vertex for leg in graph.externals if leg.field in OPERATORS]
    z = z.conjugate() if marked and z[marked[0]].imag > z.imag.mean() else z
    scale = min(
        (_WIDTH - 2 * _MARGIN) / np.ptp(z.real), (_HEIGHT - 2 * _MARGIN) / max(np.ptp(z.imag), 1e-9)
    )
    centre = complex(z.real.min() + z.real.max(), z.imag.min() + z.imag.max()) / 2
    z = (z - centre) * scale + complex(_WIDTH, _HEIGHT) / 2
    parallel, seen, shapes = Counter((a, b) for a, b, _ in lines), Counter[tuple[int, int]](), []
    for a, b, field in lines:
        bend = 0.6 * abs(z[b] - z[a]) * (seen[a, b] - (parallel[a, b] - 1) / 2)
        seen[a, b] += 1
        shapes.append(_path(z[a], z[b], bend, field))
    for x, y in ((z[v].real, z[v].imag) for v in marked):
        shapes.append(
            f'<g class="operator" stroke="#c00" transform="translate({x:.1f} {y:.1f})">'
            '<circle r="6" fill="white"/><path d="M-4.2-4.2 4.2 4.2M-4.2 4.2 4.2-4.2"/></g>'
        )
    frame = f'width="{_WIDTH}" height="{_HEIGHT}" fill="none" stroke="black"'
    return f'<svg class="diagram" {frame}>{"".join(shapes)}</svg>'
