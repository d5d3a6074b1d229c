"""Start and resume runs."""

import os
from typing import Any

from mellinflow.api.results import Results
from mellinflow.config.settings import default_store, load
from mellinflow.flows.launch import launch
from mellinflow.flows.request import Request
from mellinflow.store.store import Store


def run(
    source: str | os.PathLike[str],
    store: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Results:
    """Compute a preset or a TOML file, with some settings changed."""
    target = Store(default_store(os.fspath(source)) if store is None else store)
    request = Request.of_settings(load(source, settings))
    launch(target, request, workers=workers, scheduler=scheduler, quiet=quiet)
    return Results(target.url)


def resume(
    store: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Results:
    """Finish or repair a run, or extend it to more moments or primes."""
    target = Store.open(store)
    launch(
        target, Request.stored(target, settings), workers=workers, scheduler=scheduler, quiet=quiet
    )
    return Results(target.url)
