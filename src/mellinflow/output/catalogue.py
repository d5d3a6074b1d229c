"""A store's results as formulas, chosen by name and in either convention."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from mellinflow.errors import InputError
from mellinflow.qcd.assembly import by_colour, from_colours
from mellinflow.store.results import ByColour, Results
from mellinflow.sums.formula import Formula

CONVENTIONS = ("paper", "mvv")


@dataclass(frozen=True)
class Entry:
    """One formula. `part` is regular, plus or delta for P(x), and such as N4 for a fixed moment."""

    name: str
    part: str
    terms: ByColour

    @property
    def variable(self) -> str:
        return "x" if self.name.startswith("P") else "N"

    @property
    def formula(self) -> Formula:
        return from_colours(self.terms, self.variable)

    @property
    def title(self) -> str:
        return f"{self.name} {self.part}".strip()

    @property
    def symbol(self) -> str:
        """A name that FORM and Mathematica accept."""
        return self.name.replace("_", "") + self.part


def entries(results: Results) -> Iterator[Entry]:
    yield from (Entry(name, "", terms) for name, terms in results.formulas.items())
    for prefix, group in ("", results.splitting_functions), ("N", results.moments):
        for name, parts in group.items():
            yield from (Entry(name, prefix + part, terms) for part, terms in parts.items())


def names_in(results: Results) -> list[str]:
    return list(dict.fromkeys([*results.formulas, *results.splitting_functions, *results.moments]))


def chosen(results: Results, names: Sequence[str]) -> Results:
    """Only these results, or all if none is named."""
    known = names_in(results)
    for name in names:
        if name not in known:
            close = get_close_matches(name, known, n=1, cutoff=0.85)
            hint = f"did you mean {close[0]}? " if close else ""
            raise InputError(f"the store has no result {name!r}: {hint}it has {', '.join(known)}")
    if not names:
        return results
    groups = ("formulas", "splitting_functions", "partial", "moments")
    kept: dict[str, Any] = {
        g: {n: getattr(results, g)[n] for n in names if n in getattr(results, g)} for g in groups
    }
    return replace(results, **kept, table=tuple(row for row in results.table if row.name in names))


def half_flavours(formula: Formula) -> Formula:
    return formula.substituted({("TF", ()): Fraction(1, 2)})


def in_convention(results: Results, convention: str) -> Results:
    """Moch, Vermaseren and Vogt's γ and P are half the paper's, and have T_F = 1/2 and nf."""
    if convention not in CONVENTIONS:
        raise InputError(f"the convention is {' or '.join(CONVENTIONS)}, and not {convention!r}")
    if convention == "paper":
        return results

    def converted(name: str, terms: ByColour) -> ByColour:
        entry = Entry(name, "", terms)
        formula = half_flavours(entry.formula) * Fraction(1, 1 if name.startswith("A") else 2)
        return {
            c.replace("NF", "nf"): text for c, text in by_colour(formula, entry.variable).items()
        }

    def nested(group: dict[str, dict[str, ByColour]]) -> dict[str, dict[str, ByColour]]:
        return {
            n: {part: converted(n, t) for part, t in parts.items()} for n, parts in group.items()
        }

    return replace(
        results,
        formulas={name: converted(name, terms) for name, terms in results.formulas.items()},
        splitting_functions=nested(results.splitting_functions),
        moments=nested(results.moments),
    )
