"""The top flow. Running it again on the same store, in whatever way, resumes it."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

from prefect import flow, runtime
from prefect.settings import get_current_settings

from mellinflow.config.settings import validated
from mellinflow.flows.chain import STAGES, anomalous_dimensions
from mellinflow.flows.cluster import open_cluster
from mellinflow.flows.driver import Driver
from mellinflow.flows.orphans import mark_crashed, watched
from mellinflow.flows.preparation import manifest_for, now, stored_settings
from mellinflow.flows.progress import Progress
from mellinflow.flows.server import run_link
from mellinflow.flows.stage import Stages
from mellinflow.store.errors import StorageError
from mellinflow.store.journal import Journal, Session, read_journal, write_journal
from mellinflow.store.lease import Lease
from mellinflow.store.store import Manifest, Store
from mellinflow.tasks.bundle import describe

FLOW = "mellinflow"
_VERSIONS = ("mellinflow", "form-bin", "numba", "numpy", "python-flint", "zarr", "prefect", "dask")


@contextmanager
def session(store: Store, manifest: Manifest, flow_run: str | None = None) -> Iterator[Journal]:
    """The journal of a store that is held, with a note of this run's start and end."""
    journal = read_journal(store)
    journal.complete = False
    journal.plan = {stage: journal.plan.get(stage, ()) for stage in STAGES}
    if manifest.settings["fixed"]:
        journal.plan |= dict.fromkeys(STAGES[4:10] + STAGES[13:16], ())
    note = Session(
        now(), socket.gethostname(), {name: version(name) for name in _VERSIONS}, flow_run
    )
    journal.sessions += (note,)
    write_journal(store, journal)
    store.write_manifest(manifest)
    store.files.sweep()
    try:
        yield journal
        note.outcome = "complete"
    except BaseException as error:
        note.outcome = describe(error) if isinstance(error, Exception) else "interrupted"
        raise
    finally:
        note.ended = now()
        with suppress(StorageError):
            write_journal(store, journal)


@flow(name=FLOW, flow_run_name="{store}", persist_result=False, validate_parameters=False)
def mellinflow(
    store: str,
    settings: dict[str, Any] | None = None,
    model: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
) -> None:
    """Compute anomalous dimensions into a store. Without a model, `settings` change the store's."""
    target, flow_run = Store(store) if model else Store.open(store), str(runtime.flow_run.id)
    chosen = validated(settings or {}) if model else stored_settings(target, settings)
    manifest = manifest_for(target, chosen, model or target.manifest.model)
    if next(target.files.paths(), None) is None:
        target.write_manifest(manifest)
    api = str(get_current_settings().api.url)
    with Lease(target) as lease, watched(flow_run):
        manifest = manifest_for(Store(store), chosen, manifest.model)
        progress = Progress(lease, quiet=quiet)
        lease.holder = replace(lease.holder, link=run_link(api, flow_run))
        progress.say(f"Watch the run at {lease.holder.link}")
        for earlier in read_journal(target).sessions[-3:]:
            if earlier.flow_run and not earlier.ended and earlier.flow_run != flow_run:
                mark_crashed(earlier.flow_run)
        with (
            open_cluster(lease, api, workers, scheduler) as cluster,
            session(target, manifest, flow_run) as journal,
        ):
            driver = Driver(target, journal, Stages(cluster, progress))
            driver.complete(partial(anomalous_dimensions, settings=chosen))
        progress.results()
