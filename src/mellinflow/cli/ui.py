"""mellinflow ui"""

from argparse import ArgumentParser, Namespace
from contextlib import suppress

from mellinflow.flows.ui import serve_ui


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=4200, help="on 127.0.0.1 (default: 4200)")


def _announce(address: str) -> None:
    print(f"The Prefect UI is at {address}. Runs report to it until you press Ctrl-C.", flush=True)


def run(arguments: Namespace) -> int:
    with suppress(KeyboardInterrupt):
        serve_ui(arguments.port, _announce)
    return 0
