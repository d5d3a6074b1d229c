"""mellinflow resume STORE"""

from argparse import ArgumentParser, Namespace

from mellinflow.cli.options import add_changes, add_cluster, add_store
from mellinflow.cli.run import finish
from mellinflow.config.settings import assignments
from mellinflow.flows.preparation import resumed
from mellinflow.store.store import Store


def configure(parser: ArgumentParser) -> None:
    add_store(parser)
    add_changes(parser)
    add_cluster(parser)


def run(arguments: Namespace) -> int:
    store = Store.open(arguments.store)
    return finish(store, *resumed(store, assignments(arguments.changes)), arguments)
