"""The top flow. Running it again on the same store, in whatever way, resumes it."""

from dataclasses import replace
from typing import Any

from prefect import flow, runtime
from prefect.settings import get_current_settings

from mellinflow.flows.cluster import open_cluster
from mellinflow.flows.driver import Driver
from mellinflow.flows.orphans import mark_crashed, watched
from mellinflow.flows.preparation import held, session
from mellinflow.flows.progress import Progress
from mellinflow.flows.request import Request
from mellinflow.flows.server import run_link
from mellinflow.flows.stage import Stages
from mellinflow.store.journal import read_journal
from mellinflow.store.store import Store

FLOW = "mellinflow"


def _name() -> str:
    return str(runtime.flow_run.parameters["store"]).rpartition("/")[2]


@flow(name=FLOW, flow_run_name=_name, persist_result=False, validate_parameters=False)
def mellinflow(
    store: str,
    settings: dict[str, Any] | None = None,
    model: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
) -> None:
    """Run a chain of stages on a store. Without a model, `settings` change the store's own."""
    target = Store.open(store) if model is None else Store(store)
    request = Request.stored(target, settings) if model is None else Request(settings or {}, model)
    api, flow_run = str(get_current_settings().api.url), str(runtime.flow_run.id)
    with held(target, request) as lease, watched(flow_run):
        progress = Progress(lease, quiet=quiet)
        lease.holder = replace(lease.holder, link=run_link(api, flow_run))
        progress.say(f"Watch the run at {lease.holder.link}")
        for earlier in read_journal(target).sessions[-3:]:
            if earlier.flow_run and not earlier.ended and earlier.flow_run != flow_run:
                mark_crashed(earlier.flow_run)
        with (
            open_cluster(lease, api, workers, scheduler) as cluster,
            session(target, request, flow_run) as journal,
        ):
            Driver(target, journal, Stages(cluster, progress)).complete(request.chain)
        if not request.is_reduction:
            progress.results()
