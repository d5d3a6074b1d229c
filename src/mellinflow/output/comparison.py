"""Hold a store's results against a file of published ones."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mellinflow.errors import InputError
from mellinflow.output.catalogue import Entry, chosen, entries, half_flavours
from mellinflow.qcd.assembly import by_colour, from_colours
from mellinflow.statements import pieces, without_comments
from mellinflow.store.results import Results
from mellinflow.sums.formula import Formula
from mellinflow.sums.harmonic import exact_values
from mellinflow.sums.parser import parse
from mellinflow.sums.printer import text as formula_text
from mellinflow.text import read_text

_ASSIGNMENT = re.compile(
    r"(?s)(?:(?i:local|global|l|g|id)\s+)?\[?([A-Za-z]\w*)\]?(?:[\[(]\w+[\])])?\s*:?=(.*)"
)
_DECLARATION = re.compile(
    r"(?i)(?:symbols?|s|c?functions?|cf|autodeclare|print|format|off|on|b|bracket)\b(?!\s*[(\[=])"
)
_RESULT = re.compile(r"(gamma|p|a)(ns|ps|qg|gq|gg|qqns|qqps)\d(regular|plus|delta|n\d+)?")
_PARTS = ("regular", "plus", "delta")


@dataclass(frozen=True)
class Verdict:
    """`differences` are ours less the file's, by colour factor. `skipped` were not computed."""

    name: str
    differences: dict[str, str]
    skipped: tuple[str, ...]
    first_moment: str | None


def _key(name: str) -> str:
    return name.replace("_", "").lower()


def _is_texts(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(item, str) for item in value.values())


def _from_json(text: str) -> Iterator[tuple[str, str]]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    groups = (
        [document.get(key, {}) for key in ("results", "moments")]
        if "results" in document
        else [document]
    )
    for name, value in (
        item for group in groups if isinstance(group, dict) for item in group.items()
    ):
        parts = {"": value} if _is_texts(value) else value
        if not isinstance(parts, dict) or not all(map(_is_texts, parts.values())):
            raise InputError(f"{name} must map colour factors to formulas")
        for part, terms in parts.items():
            total = " + ".join(f"({colour})*({formula})" for colour, formula in terms.items())
            yield name + "N" * part.isdigit() + part, total or "0"


def _from_statements(text: str, only: str | None) -> Iterator[tuple[str, str]]:
    text = without_comments(text)
    # Mathematica needs no semicolon at the end of a line.
    for statement, line in pieces(re.sub(r"\n(?=[ \t]*\w+[ \t]*=)", ";\n", text), ";"):
        if match := _ASSIGNMENT.fullmatch(statement):
            yield match[1], match[2]
        elif statement and not _DECLARATION.match(statement):
            if only is None:
                raise InputError(
                    f"line {line}: expected `name = formula`, or name the result with --name"
                )
            yield only, statement


class _Published:
    """A file's definitions. Those that are no results may stand in the others, as P_1 does."""

    def __init__(self, text: str, only: str | None) -> None:
        is_json = re.match(r'\s*\{\s*"', text)
        self.texts = dict(_from_json(text) if is_json else _from_statements(text, only))
        self.results = {_key(name): name for name in self.texts if _RESULT.fullmatch(_key(name))}
        if only and self.texts and not any(key.startswith(_key(only)) for key in self.results):
            self.results = {_key(only): list(self.texts)[-1]}

    def formula(self, name: str, variable: str, within: tuple[str, ...] = ()) -> Formula:
        if name in within or len(within) > 20:
            raise InputError(f"{name} is defined in terms of itself")
        try:
            formula = parse(self.texts[name], variable, symbols=self.texts)
        except InputError as error:
            raise InputError(f"in {name}, {error}") from None
        used = (atom for atom in formula.atoms() if atom[0] in self.texts and not atom[1])
        return formula.substituted({a: self.formula(a[0], variable, (*within, name)) for a in used})


def _verdict(entry: Entry, theirs: Formula, note: str | None) -> Verdict:
    ours, variable = entry.formula, entry.variable
    differences = by_colour(ours - theirs.projected(0), variable)
    computed = by_colour(ours, variable)
    all_flavours = bool(note and note.startswith("only the terms with NF"))
    skipped = tuple(
        c for c in differences if note and c not in computed and not (all_flavours and "NF" in c)
    )
    differences = {colour: text for colour, text in differences.items() if colour not in skipped}
    first = None
    if differences and variable == "N" and not entry.part:
        points = range(2, 42, 2)
        values = zip(points, exact_values(from_colours(differences), points), strict=True)
        first = next((f"N = {n}, by {formula_text(v)}" for n, v in values if v), None)
    return Verdict(entry.title, differences, skipped, first)


def _counterparts(results: Results, keys: Mapping[str, str]) -> Iterator[Entry]:
    """The store's entries, with zeros for missing parts, and the moments that a file gives."""
    yield from entries(results)
    for name, parts in results.splitting_functions.items():
        yield from (Entry(name, part, {}) for part in _PARTS if part not in parts)
        if len(parts) == 1:
            yield Entry(name, "", parts.get("regular", {}))
    for name, terms in results.formulas.items():
        wanted = (re.fullmatch(rf"{_key(name)}n(\d{{1,4}})", key) for key in keys)
        points = sorted(int(match[1]) for match in wanted if match and int(match[1]) % 2 == 0)
        for n, value in zip(
            points, exact_values(from_colours(terms), points) if points else (), strict=True
        ):
            if value is not None:
                yield Entry(name, f"N{n}", by_colour(value))


def compare(
    results: Results, path: str, convention: str, only: str | None = None
) -> tuple[list[Verdict], list[str]]:
    """A verdict on each result in the file, and the names of those that the store lacks."""
    results, verdicts = chosen(results, [only] if only else []), []
    text = read_text(path, limit=2**25)
    try:
        published = _Published(text, only)
        left = dict(published.results)
        for entry in _counterparts(results, published.results):
            if name := left.pop(_key(entry.symbol), None):
                theirs = published.formula(name, entry.variable)
                theirs = half_flavours(theirs) if convention == "mvv" else theirs
                verdicts.append(_verdict(entry, theirs, results.partial.get(entry.name)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not verdicts:
        raise InputError(
            f"{path} defines none of the store's results, whose names are such as "
            f"{next(entries(results)).symbol}. Say with --name which one it holds"
        )
    return verdicts, [] if only else list(left.values())
