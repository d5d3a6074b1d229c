"""kinematics.yaml: the independent external momenta, and their scalar products."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations_with_replacement
from math import prod
from typing import Any

from flint import fmpq_mat

from mellinflow.errors import InputError
from mellinflow.kira.documents import expression, mapping, name_of, section, sequence
from mellinflow.sums.formula import Atom, Formula
from mellinflow.sums.rational import to_fmpq, to_fraction

FILE = "kinematics.yaml"
MOST_EXTERNALS = 6
Form = dict[tuple[int, int], Fraction]
"""The coefficients of q_a·q_b, for a ≤ b."""


@dataclass(frozen=True)
class Kinematics:
    """`replaced` has the momentum that conservation removes. `dimensions` are by invariant."""

    momenta: tuple[str, ...]
    replaced: dict[str, Formula]
    dimensions: dict[str, int]
    unit: str | None
    gram: dict[tuple[int, int], Formula]

    def read(self, value: Any, role: str, loops: tuple[str, ...] = ()) -> Formula:
        names = {*loops, *self.momenta, *self.replaced, *self.dimensions}
        conserved: dict[Atom, Formula] = {
            (name, ()): formula for name, formula in self.replaced.items()
        }
        return expression(value, role, names).substituted(conserved)

    def degrees(self, formula: Formula) -> set[int]:
        """How many momenta the terms have."""
        return {sum(k for (n, _), k in term if n not in self.dimensions) for term in formula.terms}

    def quadratic_form(
        self, formula: Formula, role: str, loops: tuple[str, ...] = ()
    ) -> tuple[Form, Formula]:
        """A sum of scalar products, and what is left without momenta."""
        order, form, rest = [*loops, *self.momenta], {}, Formula({})
        for factors, coefficient in formula.by_symbols(order).items():
            pair = sorted(order.index(name) for (name, _), power in factors for _ in range(power))
            if not pair:
                rest = coefficient
            elif len(pair) == 2 and (number := coefficient.rational()):
                form[pair[0], pair[1]] = to_fraction(number(0))
            else:
                raise InputError(
                    f"{role} must be a sum of scalar products, with numbers as factors"
                )
        return form, rest


def _invariants(entries: Any) -> dict[str, int]:
    dimensions = {}
    for entry in sequence(entries, f"{FILE}: kinematic_invariants"):
        name, dimension = sequence(entry, f"{FILE}: an invariant", 2)
        if dimension not in ("0", "1", "2", "3", "4"):
            raise InputError(f"{FILE}: the mass dimension of {name} must be 0 to 4")
        if name_of(name, f"{FILE}: an invariant") == "d" or name in dimensions:
            raise InputError(f"{FILE}: the name {name} is already taken")
        dimensions[name] = int(dimension)
    return dimensions


def _gram(kinematics: Kinematics, rules: Any) -> dict[tuple[int, int], Formula]:
    pairs = list(combinations_with_replacement(range(len(kinematics.momenta)), 2))
    role, rows, values = f"{FILE}: a scalar product's rule", [], []
    for rule in sequence(rules, f"{FILE}: scalarproduct_rules"):
        left, right = sequence(rule, role, 2)
        factors = sequence(left, role, 2) if isinstance(left, list) else [left]
        product = prod((kinematics.read(each, role) for each in factors), start=Formula.of(1))
        form, rest = kinematics.quadratic_form(product, role)
        rows.append([to_fmpq(form.get(pair, 0)) for pair in pairs])
        values.append(expression(right, role, kinematics.dimensions) - rest)
    table = [row + [int(i == k) for k in range(len(rows))] for i, row in enumerate(rows)]
    solved = fmpq_mat(table).rref()[0].tolist() if rows else []
    results = [
        Formula.total(v * c for v, c in zip(values, row[len(pairs) :], strict=True))
        for row in solved
    ]
    for i, (a, b) in enumerate(pairs):
        if i >= len(solved) or solved[i][i] != 1 or any(solved[i][i + 1 : len(pairs)]):
            names = kinematics.momenta[a], kinematics.momenta[b]
            raise InputError(f"{FILE}: the scalarproduct_rules do not fix {'*'.join(names)}")
    if any(results[len(pairs) :]):
        raise InputError(f"{FILE}: the scalarproduct_rules contradict each other")
    return dict(zip(pairs, results, strict=False))


def read_kinematics(text: str) -> Kinematics:
    lists = ("incoming_momenta", "outgoing_momenta")
    keys = (*lists, "momentum_conservation", "kinematic_invariants", "scalarproduct_rules")
    entries = mapping(
        section(text, FILE, "kinematics"), FILE, (), (*keys, "symbol_to_replace_by_one")
    )
    listed = (name for key in lists for name in sequence(entries.get(key, []), f"{FILE}: {key}"))
    momenta = list(dict.fromkeys(name_of(name, f"{FILE}: a momentum") for name in listed))
    dimensions, replaced = _invariants(entries.get("kinematic_invariants", [])), {}
    for name in momenta:
        if name in dimensions:
            raise InputError(f"{FILE}: {name} is the name of both a momentum and an invariant")
    if rule := entries.get("momentum_conservation"):
        name, value = sequence(rule, f"{FILE}: momentum_conservation", 2)
        momenta = [other for other in momenta if other != name_of(name, f"{FILE}: a momentum")]
        replaced[name] = expression(value, f"{FILE}: momentum_conservation", momenta)
    if len(momenta) > MOST_EXTERNALS:
        raise InputError(f"{FILE}: the limit is {MOST_EXTERNALS} independent external momenta")
    unit = entries.get("symbol_to_replace_by_one")
    if unit is not None and name_of(unit, f"{FILE}: symbol_to_replace_by_one") not in dimensions:
        raise InputError(f"{FILE}: symbol_to_replace_by_one, {unit}, is no kinematic invariant")
    kinematics = Kinematics(tuple(momenta), replaced, dimensions, unit, {})
    kinematics.gram.update(_gram(kinematics, entries.get("scalarproduct_rules", [])))
    return kinematics
