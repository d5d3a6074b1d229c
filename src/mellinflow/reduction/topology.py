"""The denominators of an integral, and the changes of loop momenta that put them in a family."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, permutations, product
from typing import Any

import numpy as np

from mellinflow.modular.field import Integers
from mellinflow.reduction.family import Line, OperatorFamily

Momentum = tuple[int, ...]

_RADIX = 64
"""Momenta are compared as numbers, with their coefficients as signed digits in this base."""


@dataclass(frozen=True)
class Topology:
    """Distinct quadratic lines and independent linear propagators 1 − Δ·q."""

    lines: tuple[Line, ...]
    linear: tuple[Momentum, ...]


@dataclass(frozen=True, eq=False)
class Placement:
    """A momentum q becomes q @ routing, and Δ becomes sign · Δ, which even moments allow."""

    routing: Integers
    sign: int

    def image(self, topology: Topology) -> Topology:
        def moved(momentum: Momentum, sign: int = 1) -> Momentum:
            return tuple((sign * np.array(momentum) @ self.routing).tolist())

        return Topology(
            tuple(Line(oriented(moved(line.momentum)), line.massive) for line in topology.lines),
            tuple(moved(momentum, self.sign) for momentum in topology.linear),
        )


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Placements of one topology on another, with what each of them hits.

    `lines[n, i]` has a bit for the target's line on which placement n puts line i, and is zero if
    there is none. Likewise `linear`.
    """

    to_basis: Integers
    frames: Integers
    lines: Integers
    linear: Integers

    def placement(self, n: int) -> Placement:
        image, frame = divmod(n, len(self.frames))
        return Placement(self.to_basis @ self.frames[frame], -1 if image else 1)


def oriented(momentum: Momentum) -> Momentum:
    """Of ±momentum, the one whose first non-zero coefficient is positive."""
    return max(momentum, tuple(-c for c in momentum))


@lru_cache(maxsize=1 << 12)
def bases(lines: tuple[Line, ...]) -> tuple[tuple[int, ...], ...]:
    """The sets of lines whose momenta can serve as the loop momenta, with unit Jacobian."""
    momenta = np.array([line.momentum[:-1] for line in lines])
    subsets = list(combinations(range(len(lines)), momenta.shape[1]))
    jacobians = np.rint(np.abs(np.linalg.det(momenta[subsets, :]))) if subsets else ()
    return tuple(subset for subset, size in zip(subsets, jacobians, strict=True) if size == 1)


@lru_cache(maxsize=1 << 16)
def has_scale(lines: tuple[Line, ...]) -> bool:
    """Whether an integral with these quadratic denominators can differ from zero.

    Each moment is a vacuum integral with the same lines at p = 0. That is a product over the
    groups of loop momenta that lines connect, and vanishes if one group has no mass.
    """
    if not lines:
        return False
    momenta = np.array([line.momentum[:-1] for line in lines], dtype=float)
    if np.linalg.matrix_rank(momenta) < momenta.shape[1]:
        return False
    # The projector on the momenta's column space has one block for each factor of the integral.
    linked = np.abs(momenta @ np.linalg.pinv(momenta)) > 1e-9
    reached = np.linalg.matrix_power(linked, len(lines))
    return bool(np.all(reached @ np.array([line.massive for line in lines])))


def overlaps(source: Topology, basis: Sequence[int], target: Topology) -> Overlaps:
    """All placements that put the source's lines in `basis` on lines of the target."""
    to_basis, lines, linear = _in_basis(source, tuple(basis))
    frames = _frames(target.lines, tuple(source.lines[i].massive for i in basis))
    digits = _RADIX ** np.arange(len(to_basis))
    axes = frames @ digits
    line_keys = 2 * np.abs(axes @ lines.T) + [line.massive for line in source.lines]
    known_lines = [2 * abs(digits @ line.momentum) + line.massive for line in target.lines]
    linear_keys = np.concatenate([axes @ linear.T, -axes @ linear.T])
    return Overlaps(
        to_basis,
        frames,
        np.tile(_hits(line_keys, known_lines), (2, 1)),
        _hits(linear_keys, [digits @ momentum for momentum in target.linear]),
    )


@lru_cache(maxsize=1 << 14)
def embed(topology: Topology, family: OperatorFamily | Topology) -> Placement | None:
    """A placement inside the family, if any. Equivalent topologies get the same sector."""
    target = Topology(family.lines, family.linear)
    found = overlaps(topology, bases(topology.lines)[0], target)
    inside = np.flatnonzero(found.lines.all(axis=1) & found.linear.all(axis=1))
    if not len(inside):
        return None
    sectors = found.lines[inside].sum(axis=1) + (found.linear[inside].sum(axis=1) << 32)
    return found.placement(int(inside[np.argmin(sectors)]))


def _hits(keys: Integers, known: Sequence[Any]) -> Integers:
    bits = np.zeros_like(keys)
    for position, key in enumerate(known):
        bits[keys == key] = 1 << position
    return bits


@lru_cache(maxsize=1 << 10)
def _in_basis(topology: Topology, basis: tuple[int, ...]) -> tuple[Integers, Integers, Integers]:
    """The change to the basis (with p), and the quadratic and linear momenta in it."""
    lines = np.array([line.momentum for line in topology.lines])
    frame = np.eye(len(basis) + 1)
    frame[:-1] = lines[list(basis)]
    inverse = np.rint(np.linalg.inv(frame)).astype(np.int64)
    linear = np.array(topology.linear, dtype=np.int64).reshape(-1, len(frame))
    return inverse, lines @ inverse, linear @ inverse


@lru_cache(maxsize=1 << 10)
def _frames(lines: tuple[Line, ...], masses: tuple[bool, ...]) -> Integers:
    """Every ordered, signed basis of lines with these masses, as matrices whose last row is p."""
    loops = len(masses)
    orders = [
        order
        for basis in bases(lines)
        for order in permutations(basis)
        if tuple(lines[i].massive for i in order) == masses
    ]
    momenta = np.array([line.momentum for line in lines])
    unsigned = momenta[np.array(orders, dtype=np.int64).reshape(-1, 1, loops)]
    signs = np.array(list(product((1, -1), repeat=loops)))[:, :, None]
    frames = np.tile(np.eye(loops + 1, dtype=np.int64), (len(orders) * len(signs), 1, 1))
    frames[:, :-1] = (unsigned * signs).reshape(-1, loops, loops + 1)
    return frames
