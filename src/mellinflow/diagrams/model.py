"""QGRAF model files: propagators `[q, qb, -; mass='0']` and vertices `[qb, q, g]`."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from mellinflow.errors import InputError
from mellinflow.text import read_text

Parameters = dict[str, tuple[str, ...]]
"""What follows the semicolon. A value without parentheses is a tuple of one."""

_FLAGS = ("external", "notadpole")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_TOKEN = re.compile(r"'(?:[^']|'')*'|[\[\](),;=]|%.*|[^\s\[\](),;='%]+|'")
_PUNCTUATION = frozenset("[](),;=")


@dataclass(frozen=True)
class Propagator:
    """A particle. It is never internal if `external`, and carries no tadpole if `notadpole`."""

    particle: str
    antiparticle: str
    fermion: bool
    external: bool
    notadpole: bool
    parameters: Parameters


@dataclass(frozen=True)
class Interaction:
    """A vertex, with the fields that enter it."""

    fields: tuple[str, ...]
    parameters: Parameters


@dataclass(frozen=True)
class Model:
    """The propagators and vertices of a model, in the order of its file."""

    propagators: tuple[Propagator, ...]
    vertices: tuple[Interaction, ...]

    @cached_property
    def _by_field(self) -> dict[str, Propagator]:
        return {name: p for p in self.propagators for name in (p.particle, p.antiparticle)}

    def propagator(self, field: str) -> Propagator:
        if field not in self._by_field:
            close = get_close_matches(field, self._by_field, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(self._by_field)}"
            raise InputError(f"the model has no field {field!r}: {hint}")
        return self._by_field[field]

    def anti(self, field: str) -> str:
        propagator = self.propagator(field)
        return propagator.antiparticle if field == propagator.particle else propagator.particle

    def is_fermion(self, field: str) -> bool:
        return self.propagator(field).fermion

    def distinct_vertices(self) -> list[tuple[str, ...]]:
        """The vertices' fields, once for each set of entries that have the same ones."""
        return list({tuple(sorted(v.fields)): v.fields for v in self.vertices}.values())


class _SyntaxError(Exception):
    """The line number, and what is wrong there."""


class _Entry:
    """The tokens between a pair of brackets, each with its line number."""

    def __init__(self, line: int) -> None:
        self.line = line
        self.tokens: list[tuple[int, str]] = []
        self._next = 0

    def accept(self, token: str) -> bool:
        found = self.tokens[self._next][1] == token
        self._next += found
        return found

    def expect(self, token: str, wanted: str) -> None:
        if not self.accept(token):
            raise self._unexpected(wanted)

    def word(self, wanted: str) -> str:
        token = self.tokens[self._next][1]
        if token in _PUNCTUATION:
            raise self._unexpected(wanted)
        self._next += 1
        return token

    def words(self, wanted: str) -> list[str]:
        words = [self.word(wanted)]
        while self.accept(","):
            words.append(self.word(wanted))
        return words

    def _unexpected(self, wanted: str) -> _SyntaxError:
        line, token = self.tokens[self._next]
        return _SyntaxError(line, f"expected {wanted}, found {token[:40]!r}")


def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a QGRAF model file."""
    return parse_model(read_text(path, limit=8 * 2**20), os.fspath(path))


def parse_model(text: str, name: str = "the model") -> Model:
    r"""The model that this text describes. Errors give `name` and the line.

    >>> parse_model("[e, p, -] \n [A, A, +] \n [p, e, A; order=1]").vertices
    (Interaction(fields=('p', 'e', 'A'), parameters={'order': ('1',)}),)
    """
    try:
        model = _model(text)
    except _SyntaxError as error:
        raise InputError(f"{name}, line {error.args[0]}: {error.args[1]}") from None
    if not model.vertices:
        raise InputError(f"{name} has no vertices: is it a QGRAF model file?")
    return model


def _model(text: str) -> Model:
    propagators = []
    vertices = []
    declared: dict[str, int] = {}
    for entry in _entries(text):
        if len(entry.tokens) > 1 and entry.tokens[1][1] == "=":
            _parameters(entry)  # A constant, such as [model = 'QCD'], which no diagram needs.
            entry.expect("]", "',' or ']'")
            continue
        words = entry.words("a field or a sign")
        parameters = _parameters(entry) if entry.accept(";") else {}
        entry.expect("]", "',' or ';' or ']'")
        if {"+", "-", "+1", "-1"}.intersection(words):
            propagators.append(_propagator(words, parameters, entry.line, declared))
        else:
            vertices.append((entry.line, Interaction(tuple(words), parameters)))
    model = Model(tuple(propagators), tuple(vertex for _, vertex in vertices))
    for line, vertex in vertices:
        _check_vertex(model, vertex.fields, line)
    return model


def _entries(text: str) -> Iterator[_Entry]:
    entry = None
    for line, token in _tokens(text):
        if entry is None:
            if token != "[":
                raise _SyntaxError(line, f"expected '[' or a comment (%), found {token[:40]!r}")
            entry = _Entry(line)
        elif token == "[":
            break
        else:
            entry.tokens.append((line, token))
            if token == "]":
                yield entry
                entry = None
    if entry is not None:
        raise _SyntaxError(entry.line, "this entry has no closing ']'")


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    for line, content in enumerate(text.split("\n"), start=1):
        if content.lstrip().startswith(("*", "#")):
            continue
        for token in _TOKEN.findall(content):
            if token == "'":
                raise _SyntaxError(line, "a quotation mark is not closed")
            if not token.startswith("%"):
                yield line, token


def _parameters(entry: _Entry) -> Parameters:
    parameters: Parameters = {}
    while not parameters or entry.accept(","):
        key = entry.word("a parameter's name")
        entry.expect("=", f"'=' after {key[:40]!r}")
        if entry.accept("("):
            values = entry.words("a value")
            entry.expect(")", "',' or ')'")
        else:
            values = [entry.word("a value")]
        parameters[key] = tuple(v[1:-1].replace("''", "'") if v[0] == "'" else v for v in values)
    return parameters


def _propagator(
    words: list[str], parameters: Parameters, line: int, declared: dict[str, int]
) -> Propagator:
    if len(words) < 3 or words[2] not in ("+", "-", "+1", "-1"):
        raise _SyntaxError(line, "a propagator is written [particle, antiparticle, + or -]")
    particle, antiparticle, sign, *flags = words
    for flag in flags:
        if flag not in _FLAGS:
            raise _SyntaxError(line, f"{flag[:40]!r} is not a flag: use {' or '.join(_FLAGS)}")
    for field in dict.fromkeys((particle, antiparticle)):
        if not _NAME.fullmatch(field):
            rule = "a letter followed by letters, digits or _"
            raise _SyntaxError(line, f"{field[:40]!r} is not a field's name, which is {rule}")
        if field in declared:
            raise _SyntaxError(line, f"{field} already has a propagator, on line {declared[field]}")
        declared[field] = line
    return Propagator(
        particle,
        antiparticle,
        sign[0] == "-",
        "external" in flags,
        "notadpole" in flags,
        parameters,
    )


def _check_vertex(model: Model, fields: tuple[str, ...], line: int) -> None:
    if len(fields) < 3:
        raise _SyntaxError(line, "a vertex needs three fields or more, and a propagator a sign")
    try:
        fermions = sum(model.is_fermion(field) for field in fields)
    except InputError as error:
        raise _SyntaxError(line, str(error)) from None
    if fermions % 2:
        raise _SyntaxError(line, "this vertex has an odd number of anticommuting fields")
