"""Dispatch to the commands.

Each command is a module of this package with `configure(parser)` and `run(arguments) -> int`.
Only the chosen one is imported, so that light commands never load Prefect or Dask.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from mellinflow.errors import MellinflowError

COMMANDS = {
    "run": "compute anomalous dimensions from Feynman diagrams",
    "plan": "estimate the time and memory of a run",
    "resume": "finish, repair or extend a run",
    "submit": "start a run on Kubernetes",
    "status": "show how far a run is",
    "verify": "check every chunk of a store",
    "thin": "copy a store without its intermediate results",
    "ui": "start the Prefect UI on this machine",
    "show": "print the results in a store",
    "eval": "evaluate a result at a point",
    "compare": "compare the results with published ones",
    "report": "write the results as one HTML page",
    "masters": "list the master integrals, and solve them for general N",
    "diagrams": "generate the Feynman diagrams of a QGRAF model",
    "reduce": "reduce the integrals of a Kira or Reduze set-up",
    "guess": "find the recurrence of a sequence",
    "solve": "find the closed form of a sequence or recurrence",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mellinflow")
    parser.add_argument("--version", action="version", version=version("mellinflow"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = import_module(f"mellinflow.cli.{name}")
            module.configure(command)
            command.set_defaults(handler=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        arguments = _parser(words[0] if words else None).parse_args(words)
        status: int = arguments.handler(arguments)
        sys.stdout.flush()
        return status
    except MellinflowError as error:
        print(f"mellinflow: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("mellinflow: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
