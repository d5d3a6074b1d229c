"""Cut a user's file into the texts of its terms, whichever way it lists them."""

import csv
import re
from dataclasses import dataclass

from mellinflow.errors import InputError
from mellinflow.statements import pieces, without_comments


@dataclass(frozen=True)
class Cell:
    """A term's text, the text of its N if the file gives that, and its line."""

    value: str
    index: str | None
    line: int


_DECLARATION = re.compile(
    r"(?i)(?:symbols?|s|c?functions?|cf|c?table|autodeclare|print|format|off|on|from|import)"
    r"\b(?!\s*[(\[=])"
)
_ASSIGNMENT = re.compile(
    r"(?s)(?:[A-Za-z]+\s+)?[A-Za-z$][\w$]*?(?:[\[(]\s*([-+]?\d+)\s*[\])]|(\d+))?\s*:?=(.*)"
)
_LIST = re.compile(
    r"(?s)(?:#define\s+\w+\s*|[A-Za-z$][\w$ ]*:?=\s*)?"
    r'(?:List|list|vector|(?:np\.)?array)?([{\[("].*)'
)
_TWO_COLUMNS = re.compile(r"([-+]?\d+)(?:\s*(?::|->|\|)\s*|\s+)((?:[-+](?!\s))?[\w(.].*)")
_WORDS = re.compile(r"[^\W\d][^*^]*")
_NO_HEADER = re.compile(
    r"(?i)(?:^|[,;\t])\s*(?:[-+\d/.]+|nan|inf\w*|n/?a|null|none|indeterminate|complexinfinity|#.*)\s*(?:$|[,;\t])"
)
_INDEX_NAMES = ("N", "n", "index")
_CLOSING = {"(": ")", "[": "]", "{": "}", '"': '"'}


def _inside(text: str) -> str | None:
    """What one pair of brackets around the whole text encloses."""
    if len(text) < 2 or _CLOSING.get(text[0]) != text[-1]:
        return None
    depth = 0
    for match in re.finditer(r'"' if text[0] == '"' else r"[()\[\]{}]", text[1:-1]):
        if (depth := depth + (1 if match[0] in "([{" else -1)) < 0:
            return None
    return text[1:-1]


def _unquoted(text: str) -> str:
    return text.strip().strip("'\"").strip()


def _items(body: str, line: int) -> list[Cell]:
    found = list(pieces(body, ",", line))
    cells = []
    for text, number in found[: len(found) - (not found[-1][0])]:
        inner = None if text[:1] == '"' else _inside(text)
        pair = [part for part, _ in pieces(inner, ",")] if inner else []
        if len(pair) != 2:
            pair = re.split(r"->|:", text, maxsplit=1)
        index = _unquoted(pair[0]) if len(pair) == 2 else None
        cells.append(Cell(_unquoted(pair[-1]), index, number))
    return cells


def _statements(text: str) -> list[Cell] | None:
    """A list in brackets, or assignments such as `Fill t(2) = 1/3;`."""
    ends = ";" if ";" in text else "\n"
    found = [(s, n) for s, n in pieces(text, ends) if s and not _DECLARATION.match(s)]
    if len(found) == 1 and (match := _LIST.fullmatch(found[0][0])):
        body = _inside(match[1])
        while body and body.strip()[:1] in "[{" and (deeper := _inside(body.strip())):
            body = deeper
        if body is not None and "," in body:
            return _items(body, found[0][1] + found[0][0].count("\n", 0, match.start(1)))
        if match[1][0] in "{[" and body is None:
            raise InputError(f"line {found[0][1]}: the list that begins here does not end properly")
    matches = [(_ASSIGNMENT.fullmatch(statement), line) for statement, line in found]
    if not matches or not all(match for match, _ in matches):
        return None
    if len(matches) == 1:
        return _items(found[0][0].partition("=")[2], found[0][1])
    return [Cell(m[3].strip(), m[1] or m[2], line) for m, line in matches if m]


def _is_header(line: str, later: str) -> bool:
    """Words that the terms do not use as symbols."""
    plain = line.strip("\"',; \t")
    if _NO_HEADER.search(plain.replace('"', "")):
        return False
    names = re.findall(r"[A-Za-z]\w*", plain)
    return bool(_WORDS.fullmatch(plain)) and not all(
        re.search(rf"\b{name}\b", later) for name in names or ["\0"]
    )


def _row(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        csv.field_size_limit(max(csv.field_size_limit(), len(text)))
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = [cell for cell, _ in pieces(text, delimiter)]
    cells = [_unquoted(cell.lstrip("=")) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _columns(
    rows: list[tuple[list[str], int]], header: list[str], column: str | None
) -> list[Cell]:
    while all(not cells[0] for cells, _ in rows):
        rows, header = [(cells[1:], line) for cells, line in rows], header[1:]
    width = len(rows[0][0])
    for cells, line in rows:
        if len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} columns, and line {rows[0][1]} has {width}"
            )
    if width == 1 and len(header) > 1 and header[0] in _INDEX_NAMES:
        raise InputError(f"the column {header[1]} has no values")
    if column is not None and column not in header[:width]:
        raise InputError(f"there is no column {column!r} in the header")
    # The first column is the index, unless another one is named so. A nameless one numbers rows.
    first = next((k for k, name in enumerate(header[:width]) if name in _INDEX_NAMES), 0)
    others = [k for k in range(width) if k != first and header[k : k + 1] != [""]] or [width - 1]
    if column is None and len(others) > 1:
        raise InputError(f"there are {width} columns: name the one with the terms, with --column")
    chosen = header.index(column) if column else others[0]
    return [Cell(row[chosen], row[first] if chosen != first else None, line) for row, line in rows]


def _table(lines: list[tuple[str, int]], header: str, column: str | None) -> list[Cell]:
    bare = [re.sub(r'"[^"]*"|\([^()]*\)', "", text) for text, _ in lines]
    delimiter = next((d for d in ";\t," if any(d in text.strip() for text in bare)), None)
    if delimiter:
        rows = [(_row(text, delimiter), line) for text, line in lines]
        run_on = all(text.rstrip().endswith(",") for text in bare[:-1]) and delimiter == ","
        if not header and (len(rows) == 1 or (run_on and max(len(r) for r, _ in rows) > 2)):
            return [Cell(cell, None, line) for cells, line in rows for cell in cells]
        return _columns(rows, _row(header, delimiter), column)
    if len(lines) == 1 or all(
        re.fullmatch(r"\s*[-+\d/]+(\s+-?\d[\d/]*){2,}\s*", t) for t in bare[:-1]
    ):
        if len(lines) > 1 and len({len(text.split()) for text in bare}) == 1:
            return _columns([(t.split(), n) for t, n in lines], header.split(), column)
        return [Cell(word, None, line) for text, line in lines for word in text.split()]
    matches = [_TWO_COLUMNS.fullmatch(text.strip()) for text, _ in lines]
    if 2 * sum(map(bool, matches)) <= len(lines):
        return [Cell(_unquoted(text), None, line) for text, line in lines]
    for match, (_, line) in zip(matches, lines, strict=True):
        if not match:
            raise InputError(f"line {line} is not of the form `index value`, as the others are")
    return [Cell(m[2], m[1], line) for m, (_, line) in zip(matches, lines, strict=True) if m]


def cells_of(text: str, column: str | None = None) -> list[Cell]:
    """The terms in one term a line, a b-file, CSV, or a list of Mathematica, FORM or Python."""
    text = without_comments(text)
    if (cells := _statements(text)) is not None:
        return cells
    lines = [(line, n) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    header, later = "", "\n".join(line for line, _ in lines[4:40])
    for _ in range(4):
        if len(lines) > 1 and _is_header(lines[0][0], later):
            header = lines.pop(0)[0]
    return _table(lines, header, column) if lines else []
