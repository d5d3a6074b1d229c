"""Split text from FORM, Mathematica, Maple or Python into statements, without its comments."""

import re
from collections.abc import Iterator

_BLOCK_COMMENT = re.compile(r"\(\*.*?\*\)|/\*.*?\*/", re.S)
_LINE_COMMENT = re.compile(
    r"(?m)(?:#(?!define|N/A|[A-Z/0]+[!?])|//|%).*$|^\*.*$|^\.(?:sort|end|global)\b.*$"
)
_CONTINUATION = re.compile(r"(?:\\[ \t]*\n[ \t]*[^\n\\]*)+")


def without_comments(text: str) -> str:
    """The text with its continued lines joined. Every line keeps its number."""

    def joined(match: re.Match[str]) -> str:
        return re.sub(r"\\[ \t]*\n[ \t]*", "", match[0]) + "\0" * match[0].count("\n")

    text = _BLOCK_COMMENT.sub(lambda match: " " + "\0" * match[0].count("\n"), text)
    if re.search(r"(?s)^\s*(?:\w+\s*=\s*)?\{", text):
        text = re.sub(r"(?m)^\*", " *", text)  # In Mathematica this goes on with a product.
    text = _CONTINUATION.sub(joined, _LINE_COMMENT.sub("", text.replace("−", "-")))
    return re.sub(r"(?m)^.*\0.*$", lambda m: m[0].replace("\0", "") + "\n" * m[0].count("\0"), text)


def pieces(text: str, separators: str, line: int = 1) -> Iterator[tuple[str, int]]:
    """The parts between separators outside all brackets, each with its first line."""
    depth = start = 0
    for match in re.finditer(rf"[()\[\]{{}}{separators}]|\Z", text):
        depth += (match[0] in ("(", "[", "{")) - (match[0] in (")", "]", "}"))
        if not match[0] or (depth == 0 and match[0] in separators):
            part = text[start : match.start()]
            yield part.strip(), line + part[: len(part) - len(part.lstrip())].count("\n")
            line, start = line + text.count("\n", start, match.end()), match.end()
