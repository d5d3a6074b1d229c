"""mellinflow reduce FOLDER"""

import sys
import tempfile
from argparse import ArgumentParser, Namespace

from mellinflow.cli.options import add_cluster, add_json
from mellinflow.errors import InputError
from mellinflow.flows.launch import launch
from mellinflow.flows.preparation import run_here
from mellinflow.flows.request import Request
from mellinflow.kira.problem import Problem
from mellinflow.kira.tables import WRITERS
from mellinflow.store.journal import read_journal
from mellinflow.store.store import Store
from mellinflow.tasks.kira import rules_key


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="FOLDER", help="holds config/integralfamilies.yaml and kinematics.yaml"
    )
    parser.add_argument("--integrals", metavar="FILE", help="the integrals to reduce")
    parser.add_argument("--masters", metavar="FILE", help="the masters to prefer, the best first")
    parser.add_argument("--equations", action="store_true", help="add the differential equations")
    parser.add_argument("--format", choices=WRITERS, default="text")
    add_json(parser)
    parser.add_argument("--store", metavar="URL", help="run as a resumable flow on this store")
    add_cluster(parser)


def print_rules(store: Store, style: str) -> int:
    reduced = store.read(rules_key(str(read_journal(store).results)))
    assert reduced is not None
    if reduced.unused:
        names = ", ".join(reduced.unused)
        print(
            f"mellinflow: not taken as masters, being zero or dependent: {names}", file=sys.stderr
        )
    print(WRITERS[style](reduced))
    return 0


def run(arguments: Namespace) -> int:
    problem = Problem.read(
        arguments.folder, arguments.integrals, arguments.masters, arguments.equations
    )
    request, style = Request.of_problem(problem), "json" if arguments.json else arguments.format
    if arguments.store is not None:
        launch(
            Store(arguments.store),
            request,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
        )
        return print_rules(Store.open(arguments.store), style)
    if arguments.workers is not None or arguments.scheduler:
        raise InputError("a reduction on several workers needs a --store")
    with tempfile.TemporaryDirectory(prefix="mellinflow-") as folder:
        run_here(Store(folder), request)
        return print_rules(Store.open(folder), style)
