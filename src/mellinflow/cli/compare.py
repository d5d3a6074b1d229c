"""mellinflow compare STORE FILE"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from mellinflow.cli.options import add_convention, add_json, add_store
from mellinflow.errors import CheckError
from mellinflow.output.catalogue import in_convention
from mellinflow.output.comparison import Verdict, compare
from mellinflow.store.results import read_results
from mellinflow.store.store import Store


def configure(parser: ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument("file", metavar="FILE", help="formulas for FORM or Mathematica, or JSON")
    parser.add_argument("--name", help="the one result to compare, if the file does not name it")
    add_convention(parser)
    add_json(parser)


def _as_text(verdict: Verdict) -> str:
    head = f"{verdict.name}: {'differs' if verdict.differences else 'equal'}"
    head += f", first at {verdict.first_moment}" if verdict.first_moment else ""
    head += f" (not computed: {', '.join(verdict.skipped)})" if verdict.skipped else ""
    return "\n".join(
        [head, *(f"  {c}: ours - theirs = {d}" for c, d in verdict.differences.items())]
    )


def run(arguments: Namespace) -> int:
    results = in_convention(read_results(Store.open(arguments.store)), arguments.convention)
    verdicts, absent = compare(results, arguments.file, arguments.convention, arguments.name)
    unequal = [verdict.name for verdict in verdicts if verdict.differences]
    if arguments.json:
        document = {"equal": not unequal, "compared": [*map(asdict, verdicts)], "absent": absent}
        print(json.dumps(document, indent=2))
    else:
        print(
            *map(_as_text, verdicts),
            *[f"not in the store: {', '.join(absent)}"] * bool(absent),
            sep="\n",
        )
    if unequal:
        raise CheckError(f"the file differs in {', '.join(unequal)}")
    return 0
