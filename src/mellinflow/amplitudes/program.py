"""The FORM program that turns numerators into integrals, and the reading of its output."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import fmpq_mat

from mellinflow.amplitudes.partial_fractions import PartialFraction
from mellinflow.diagrams.graph import Momentum
from mellinflow.form import FormError
from mellinflow.modular.field import Integers
from mellinflow.reduction.family import Line, OperatorFamily
from mellinflow.reduction.topology import Placement, Topology

_DECLARATIONS = """\
Off Statistics;
Format nospaces;
Format 255;
Symbols D, eps, x, c, w0,...,w{size}, z0,...,z{size}, n0,...,n{size}, nc, nx, neps;
Dimension D;
Indices rho, mu0,...,mu{indices};
Vectors p, Delta, k1,...,k{size}, q0,...,q{size};
CFunction f;
"""
_KINEMATICS = "id p.p = 0; id Delta.Delta = 0; id p.Delta = x;"
_SEPARATORS = str.maketrans("/*f(),", "      ")


@dataclass(frozen=True)
class Rewriting:
    """A numerator's product with one partial fraction, and its place in a family."""

    piece: PartialFraction
    family: OperatorFamily
    placement: Placement


@dataclass(frozen=True)
class Numerator:
    """An integrand without its linear propagators, in the notation of `integrand.py`."""

    text: str
    spin_lines: int
    lines: tuple[Line, ...]
    rewritings: tuple[Rewriting, ...]


def write_program(numerators: Sequence[Numerator]) -> str:
    """A program that prints a table for each rewriting of each numerator."""
    size = max(len(r.family.lines) + r.family.loops for n in numerators for r in n.rewritings)
    statements = [_DECLARATIONS.format(size=size, indices=4 * size)]
    for numerator in numerators:
        statements += _contract(numerator)
        for rewriting in numerator.rewritings:
            statements += _rewrite(numerator.lines, rewriting)
        statements += ["Drop;", ".sort"]
    return "\n".join([*statements, ".end"])


def read_tables(output: str) -> Iterator[Integers]:
    """Each table, flat. A term has numerator, denominator, the powers of c, x, ε, and indices."""
    for block in re.sub(r"[\s\\]", "", output).split("Integrals=")[1:]:
        text = block.removesuffix(";")
        if text == "0":
            yield np.zeros(0, dtype=np.int64)
            continue
        if not re.fullmatch(r"[-+\d/*f(),]*", text) or re.search(r"\d{17}", text):
            raise FormError(f"FORM left terms that are not integrals, or too large: {text[:200]}")
        text = re.sub(r"(?<!\*)f", "1*f", text)
        text = re.sub(r"(?<![/\d])(\d+)\*", r"\1/1*", text)
        yield np.fromstring(text.translate(_SEPARATORS), dtype=np.int64, sep=" ")


def _contract(numerator: Numerator) -> Iterator[str]:
    """Leave scalar products of k_1, …, k_L, p and Δ in the expression Numerator."""
    yield f"Local Numerator = {numerator.text};"
    for spin_line in range(1, numerator.spin_lines + 1):
        yield from (".sort", f"tracen,{spin_line};", _KINEMATICS)
    for number, line in enumerate(numerator.lines):
        yield f"id q{number}.q{number} = 1/w{number}+{int(line.massive)};"
    for number, line in enumerate(numerator.lines):
        if np.count_nonzero(line.momentum) > 1:
            yield ".sort"
        yield from (f"id q{number} = {_vector(line.momentum)};", _KINEMATICS)
    yield from (".sort", "id D = 4+eps;", ".sort", "Hide Numerator;")


def _rewrite(lines: tuple[Line, ...], rewriting: Rewriting) -> Iterator[str]:
    """Print the numerator in terms of the family's denominators z0, z1, …"""
    family, placement, piece = rewriting.family, rewriting.placement, rewriting.piece
    image = placement.image(Topology(lines, piece.linear))
    factor = "+".join(f"({c})*x^({j})" for j, c in piece.factor.items())
    yield f"Local Integrals = Numerator*({factor});"
    yield f"Multiply replace_(x,{placement.sign}*x);" if placement.sign < 0 else ""
    for number, line in enumerate(image.lines):
        yield f"id w{number}^n0? = z{family.lines.index(line)}^-n0;"
    for momentum, power in zip(image.linear, piece.powers, strict=True):
        yield f"Multiply z{len(family.lines) + family.linear.index(momentum)}^-{power};"
    for product, value in _scalar_products(family, placement):
        yield from (f"id {product} = {value};", ".sort")
    numbers = range(len(family.lines) + family.loops)
    pattern = "*".join(f"z{n}^n{n}?" for n in numbers)
    indices = ",".join(f"-n{n}" for n in numbers)
    yield f"id c^nc?*x^nx?*eps^neps?*{pattern} = f(nc,nx,neps,{indices});"
    yield from ("Print Integrals;", ".sort", "Drop Integrals;", ".sort")


def _vector(momentum: Momentum) -> str:
    names = _names(len(momentum) - 1)
    return "".join(f"{c:+}*{name}" for c, name in zip(momentum, names, strict=True) if c)


def _names(loops: int) -> list[str]:
    return [*(f"k{n + 1}" for n in range(loops)), "p"]


def _scalar_products(family: OperatorFamily, placement: Placement) -> Iterator[tuple[str, str]]:
    """The products of a diagram's loop momenta, in terms of the family's denominators."""
    back = np.rint(np.linalg.inv(placement.routing)).astype(np.int64)
    lines = np.array([line.momentum for line in family.lines]) @ back
    linear = np.array(family.linear) @ back
    names = _names(family.loops)

    pairs = list(zip(*np.triu_indices(len(names)), strict=True))[:-1]
    squares = tuple(tuple(int(q[a] * q[b] * (1 + (a != b))) for a, b in pairs) for q in lines)
    values = [f"z{n}+{int(line.massive)}" for n, line in enumerate(family.lines)]
    products = [f"{names[a]}.{names[b]}" for a, b in pairs]
    yield from zip(products, _solve(squares, tuple(values)), strict=True)

    projections = tuple(tuple(placement.sign * int(c) for c in q[:-1]) for q in linear)
    values = [f"1-z{n}-({q[-1]})*x" for n, q in enumerate(linear, len(lines))]
    products = [f"{name}.Delta" for name in names[:-1]]
    yield from zip(products, _solve(projections, tuple(values)), strict=True)


@lru_cache(maxsize=1 << 12)
def _solve(matrix: tuple[tuple[int, ...], ...], values: tuple[str, ...]) -> list[str]:
    return [
        "+".join(f"({c})*({value})" for c, value in zip(row, values, strict=True) if c)
        for row in fmpq_mat([list(row) for row in matrix]).inv().tolist()
    ]
