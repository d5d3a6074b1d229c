"""mellinflow guess FILE"""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from mellinflow.cli.options import add_json
from mellinflow.recurrences.files import read_terms
from mellinflow.recurrences.symbolic import (
    Part,
    common_recurrence,
    extended,
    guess_parts,
    projected,
)
from mellinflow.sums.printer import text


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the terms, or - for standard input")
    parser.add_argument(
        "--start", type=int, metavar="N0", help="the first term's N (default: the file's, or 0)"
    )
    parser.add_argument("--step", type=int, metavar="K", help="term i is at N = N0 + i K")
    parser.add_argument("--column", metavar="NAME", help="the column of a table that has the terms")
    parser.add_argument("--project", choices=("even", "odd"), help="go over to even or odd N alone")
    parser.add_argument(
        "--extend", type=int, metavar="COUNT", help="also give the first COUNT terms"
    )
    add_json(parser)


def examine(arguments: Namespace) -> tuple[list[Part], dict[str, Any]]:
    """The sequence's parts, and the report on its recurrence."""
    terms = read_terms(
        arguments.file, start=arguments.start, step=arguments.step, column=arguments.column
    )
    parts, start = guess_parts(terms), terms.start
    counts = max(part.found.needed for part in parts), min(part.found.confirmed for part in parts)
    if arguments.project:
        parts, start = projected(parts, terms, int(arguments.project == "odd"))
    recurrence = common_recurrence(parts, start).recurrence
    ends = [
        recurrence.valid_from + (recurrence.order - 1) * recurrence.step,
        *recurrence.singular_points(),
    ]
    initial = min(
        (max(ends) - start) // recurrence.step + 1, max(len(parts[0].terms), recurrence.order)
    )
    report = {
        "order": recurrence.order,
        "degree": recurrence.degree,
        "recurrence": recurrence.formulas(),
        "start": start,
        "step": recurrence.step,
        "valid_from": recurrence.valid_from,
        "terms_needed": counts[0],
        "terms_confirmed": counts[1],
        "initial_values": [text(value) for value in extended(parts, start, max(initial, 0))],
    }
    if arguments.extend is not None:
        report["terms"] = [text(value) for value in extended(parts, start, arguments.extend)]
    return parts, report


def as_text(report: dict[str, Any]) -> str:
    start, step = report["start"], report["step"]
    terms = enumerate(report["recurrence"])
    equation = [f"({c})*f(N{f' + {i * step}' * (i > 0)})" for i, c in terms if c != "0"]
    lines = [
        f"Order {report['order']} and degree {report['degree']}, "
        f"from N = {report['valid_from']} on. {report['terms_needed']} terms were needed, "
        f"and {report['terms_confirmed']} more confirm it.",
        "  " + "\n+ ".join(equation) + " = 0",
        *(f"{start + i * step} {term}" for i, term in enumerate(report.get("terms", ()))),
    ]
    return "\n".join(lines)


def run(arguments: Namespace) -> int:
    _, report = examine(arguments)
    print(json.dumps(report, indent=2) if arguments.json else as_text(report))
    return 0
