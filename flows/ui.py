"""A lasting Prefect server on this machine, which also carries out retries from its UI."""

import os
from collections.abc import Callable

from mellinflow.errors import InputError
from mellinflow.flows.interrupts import interruptible
from mellinflow.flows.launch import connected
from mellinflow.flows.server import (
    LOCAL_DEPLOYMENT,
    OwnServer,
    Server,
    announce_ui,
    bypass_proxy,
    running_ui,
    ui_home,
)


def serve_ui(port: int, ready: Callable[[str], None]) -> None:
    """Serve until interrupted. `ready` is called with the UI's address."""
    if address := running_ui():
        raise InputError(f"the UI is already running, at {address}/v2")
    ui_home().mkdir(parents=True, exist_ok=True)
    bypass_proxy()
    with interruptible(), OwnServer(port, ui_home()) as own:
        os.environ["PREFECT_API_URL"] = api = f"{own.address}/api"
        with connected(Server(api, own)):
            import asyncio

            from prefect.deployments.runner import EntrypointType
            from prefect.runner import Runner

            from mellinflow.flows.run import mellinflow

            runner = Runner(name="mellinflow", query_seconds=3, pause_on_shutdown=False)
            runner.add_flow(
                mellinflow, name=LOCAL_DEPLOYMENT, entrypoint_type=EntrypointType.MODULE_PATH
            )
            announce_ui(own.address)
            ready(f"{own.address}/v2")
            asyncio.run(runner.start(webserver=False))
