"""Start the top flow from a command or a program, with a Prefect server for it if need be."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import httpx

from mellinflow.errors import InputError, MellinflowError
from mellinflow.flows.interrupts import interruptible
from mellinflow.flows.preparation import is_finished, manifest_for
from mellinflow.flows.request import Request
from mellinflow.flows.server import LOCAL_DEPLOYMENT, Server, prefect_server
from mellinflow.store.lease import read_holder
from mellinflow.store.store import Store

MOST_WORKERS = 512


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    """Defaults for Prefect, here and in the processes that the run starts."""
    added = {key: value for key, value in values.items() if key not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for key in added:
            del os.environ[key]


def _check_server(api: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True) as client,
        ):
            client.read_flows(limit=1)
    except Exception:
        raise InputError(
            f"no Prefect server accepts requests at {httpx.URL(api).copy_with(userinfo=b'')}: "
            "check PREFECT_API_URL and PREFECT_API_AUTH_STRING"
        ) from None


@contextmanager
def connected(server: Server, meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Point Prefect at the server once it is up, and keep its own messages off the terminal."""
    # With these retries, a client waits some minutes for a server that is away.
    with _environment({"PREFECT_API_URL": server.api, "PREFECT_CLIENT_MAX_RETRIES": "8"}):
        from prefect.settings import PREFECT_API_URL, temporary_settings

        import mellinflow.flows.run  # noqa: F401 (it loads while the server starts)
        from mellinflow.tasks.bundle import flush_reports

        for handler in logging.getLogger().handlers:
            if type(handler).__name__ == "PrefectConsoleHandler":
                handler.setLevel(logging.CRITICAL + 1)
        for name in ("prefect._internal", "prefect.events", "prefect.task_runner"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        meanwhile()
        if server.own:
            server.own.wait()
        with temporary_settings({PREFECT_API_URL: server.api}):
            _check_server(server.api)
            try:
                yield
            finally:
                flush_reports(timeout=5)


def _call(parameters: dict[str, Any]) -> None:
    """A run on the server of `mellinflow ui` belongs to its deployment, so the UI can retry it."""
    from prefect.client.orchestration import get_client
    from prefect.exceptions import ObjectNotFound
    from prefect.flow_engine import run_flow
    from prefect.states import Pending

    from mellinflow.flows.run import FLOW, mellinflow

    flow_run = None
    with suppress(ObjectNotFound), get_client(sync_client=True) as client:
        deployment = client.read_deployment_by_name(f"{FLOW}/{LOCAL_DEPLOYMENT}")
        flow_run = client.create_flow_run_from_deployment(
            deployment.id, parameters=parameters, state=Pending()
        )
    run_flow(mellinflow, flow_run=flow_run, parameters=parameters)


def launch(
    store: Store,
    request: Request,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
) -> None:
    """Bring a store to the results that the request asks for."""
    if workers is not None and (scheduler or not 1 <= workers <= MOST_WORKERS):
        raise InputError(f"give 1 to {MOST_WORKERS} workers, or a scheduler, and not both")
    manifest = manifest_for(store, request)
    if (holder := read_holder(store)) and holder.process.is_alive():
        raise holder.refusal(store)
    if is_finished(store, manifest):
        return
    request.check_programs()
    parameters = {"store": store.url, **vars(request)}
    cluster = ExitStack()

    def start_workers() -> None:
        from mellinflow.flows.local_workers import local_workers

        if scheduler is None:
            cluster.enter_context(local_workers(workers, server.api))

    with interruptible(), prefect_server() as server, cluster, connected(server, start_workers):
        try:
            _call(parameters | {"workers": workers, "scheduler": scheduler, "quiet": quiet})
        except httpx.HTTPError:
            raise MellinflowError(
                "the Prefect server has stayed away. All that is finished is stored, "
                f"and `mellinflow resume {store.url}` goes on from there"
            ) from None
