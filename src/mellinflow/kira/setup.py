"""A Kira or Reduze set-up as families in one variable x, with the way back to its scales."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import gcd
from typing import Any

from flint import fmpq, fmpq_mat

from mellinflow.errors import InputError
from mellinflow.kira.documents import mapping, name_of, section, sequence
from mellinflow.kira.kinematics import Form, Kinematics, read_kinematics
from mellinflow.reduction.family import Family, Polynomial, Propagator, polynomial
from mellinflow.reduction.identities import scalar_products
from mellinflow.reduction.numbering import MOST_PROPAGATORS
from mellinflow.sums.formula import Formula
from mellinflow.sums.rational import to_fraction

FILE = "integralfamilies.yaml"
MOST_LOOPS = 4


@dataclass(frozen=True)
class Scales:
    """x = variable^power with unit = 1. `weight` is the variable's dimension over the unit's."""

    unit: str | None
    variable: str | None
    power: int
    weight: Fraction


@dataclass(frozen=True)
class NamedFamily:
    family: Family
    tops: tuple[int, ...]
    weights: tuple[Fraction, ...]
    """Each propagator's mass dimension, in that of the unit."""


@dataclass(frozen=True)
class Setup:
    scales: Scales
    families: tuple[NamedFamily, ...]


@dataclass(frozen=True)
class _Draft:
    name: str
    loops: int
    tops: tuple[int, ...]
    propagators: list[tuple[Form, Formula]]


def _propagator(
    entry: Any, role: str, kinematics: Kinematics, loops: tuple[str, ...]
) -> tuple[Form, Formula]:
    if isinstance(entry, dict):
        pair, mass = sequence(mapping(entry, role, ["bilinear"], [])["bilinear"], role, 2)
        left, right = (kinematics.read(each, role, loops) for each in sequence(pair, role, 2))
        value = left * right
    else:
        momentum, mass = sequence(entry, role, 2)
        value = kinematics.read(momentum, role, loops)
        value = value * value if kinematics.degrees(value) == {1} else value
    return kinematics.quadratic_form(value - kinematics.read(mass, role, loops), role, loops)


def _sector(value: Any, role: str, width: int) -> int:
    text = value if isinstance(value, str) else ""
    if re.fullmatch(r"b[01]{1,64}", text):
        sector = int(text[:0:-1], 2)
    elif re.fullmatch(r"[0-9]{1,19}", text):
        sector = int(text)
    else:
        raise InputError(f"{role}: a sector is a number, or b and a 0 or 1 for each propagator")
    if sector >> width:
        raise InputError(f"{role}: the sector {text} has more than its {width} propagators")
    return sector


def _draft(entry: Any, kinematics: Kinematics) -> _Draft:
    title = f"{FILE}, family {entry.get('name', '')!s:.60}" if isinstance(entry, dict) else FILE
    entries = mapping(entry, title, ("name", "loop_momenta", "propagators"), ["top_level_sectors"])
    loops = tuple(
        name_of(k, f"{title}: a momentum")
        for k in sequence(entries["loop_momenta"], f"{title}: loop_momenta")
    )
    for name in loops:
        if name in kinematics.dimensions:
            raise InputError(f"{title}: {name} is the name of both a momentum and an invariant")
        if [*loops, *kinematics.momenta, *kinematics.replaced].count(name) > 1:
            raise InputError(f"{title}: {name} is the name of two momenta")
    listed = sequence(entries["propagators"], f"{title}: propagators")
    if len(loops) > MOST_LOOPS or len(listed) > MOST_PROPAGATORS:
        raise InputError(
            f"{title}: the limits are {MOST_LOOPS} loops and {MOST_PROPAGATORS} propagators"
        )
    tops = sequence(
        entries.get("top_level_sectors", [f"b{'1' * len(listed)}"]), f"{title}: top_level_sectors"
    )
    return _Draft(
        name_of(entries["name"], f"{FILE}: a family's name"),
        len(loops),
        tuple(_sector(top, title, len(listed)) for top in tops),
        [
            _propagator(p, f"{title}, propagator {i}", kinematics, loops)
            for i, p in enumerate(listed, 1)
        ],
    )


def _term_dimensions(formula: Formula, kinematics: Kinematics) -> Iterator[int]:
    return (sum(kinematics.dimensions[n] * k for (n, _), k in term) for term in formula.terms)


def _weights(draft: _Draft, kinematics: Kinematics) -> list[Fraction] | None:
    """The propagators' mass dimensions, if some dimensions of the external vectors allow any.

    The unknowns are those of the propagators and the external vectors. Loop momenta have 1.
    """
    count, size = len(draft.propagators), len(draft.propagators) + len(kinematics.momenta)

    def equation(factors: Sequence[tuple[int, int]], value: int) -> list[int]:
        return [*(sum(c for j, c in factors if j == k) for k in range(size)), value]

    rows = [
        equation([(count + a, 1), (count + b, 1)], dimension)
        for (a, b), value in kinematics.gram.items()
        for dimension in _term_dimensions(value, kinematics)
    ]
    for i, (form, constant) in enumerate(draft.propagators):
        rows += [equation([(i, 1)], each) for each in _term_dimensions(constant, kinematics)]
        for pair in form:
            outer = [(count + a - draft.loops, -1) for a in pair if a >= draft.loops]
            rows.append(equation([(i, 1), *outer], 2 - len(outer)))
    solution = [fmpq()] * (size + 1)
    for row in fmpq_mat(rows).rref()[0].tolist():
        if any(row):
            solution[next(k for k, c in enumerate(row) if c)] = row[-1]
    return None if solution[-1] else [to_fraction(value) for value in solution[:count]]


def _scales(kinematics: Kinematics, formulas: list[Formula], homogeneous: bool) -> Scales:
    dimensions, terms = (
        kinematics.dimensions,
        [term for formula in formulas for term in formula.terms],
    )
    used = [name for name in dimensions if any(atom[0] == name for t in terms for atom, _ in t)]
    units = [name for name in used if dimensions[name] and homogeneous]
    unit = kinematics.unit if kinematics.unit in units else next(iter(units), None)
    if len(others := [name for name in used if name != unit]) > 1:
        raise InputError(
            f"the set-up has the scales {', '.join(used)}, and one ratio of scales is the limit"
        )
    if not others:
        return Scales(unit, None, 1, Fraction(0))
    power = gcd(*(k for term in terms for (name, _), k in term if name == others[0]))
    return Scales(
        unit,
        others[0],
        power,
        Fraction(dimensions[others[0]], dimensions[unit]) if unit else Fraction(0),
    )


def _in_x(formula: Formula, scales: Scales) -> Polynomial:
    terms: dict[int, Fraction] = {}
    for factors, coefficient in formula.terms.items():
        power = sum(k for (name, _), k in factors if name == scales.variable) // scales.power
        terms[power] = terms.get(power, Fraction(0)) + to_fraction(coefficient(0))
    return polynomial(*(terms.get(k, 0) for k in range(max(terms, default=0) + 1)))


def _family(draft: _Draft, kinematics: Kinematics, scales: Scales) -> Family:
    outer, span = range(len(kinematics.momenta)), range(draft.loops + len(kinematics.momenta))
    gram = tuple(
        tuple(_in_x(kinematics.gram[min(a, b), max(a, b)], scales) for b in outer) for a in outer
    )
    propagators = tuple(
        Propagator(
            tuple(
                tuple(Fraction(form.get((min(a, b), max(a, b)), 0), 1 + (a != b)) for b in span)
                for a in span
            ),
            _in_x(constant, scales),
        )
        for form, constant in draft.propagators
    )
    family = Family(draft.name, draft.loops, gram, propagators)
    scalar_products(family)  # refuses propagators that are no basis
    return family


def read_setup(families: str, kinematics_text: str) -> Setup:
    """The set-up that the texts of integralfamilies.yaml and kinematics.yaml describe."""
    kinematics = read_kinematics(kinematics_text)
    drafts = [
        _draft(entry, kinematics)
        for entry in sequence(section(families, FILE, "integralfamilies"), FILE)
    ]
    if len({draft.name for draft in drafts}) < len(drafts):
        raise InputError(f"{FILE}: two families have the same name")
    weights = [_weights(draft, kinematics) for draft in drafts]
    formulas = [*kinematics.gram.values(), *(c for draft in drafts for _, c in draft.propagators)]
    scales = _scales(kinematics, formulas, None not in weights)
    unit = kinematics.dimensions[scales.unit] if scales.unit else 1
    return Setup(
        scales,
        tuple(
            NamedFamily(
                _family(draft, kinematics, scales), draft.tops, tuple(w / unit for w in own or ())
            )
            for draft, own in zip(drafts, weights, strict=True)
        ),
    )
