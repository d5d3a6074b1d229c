"""A flow whose process is killed would stay Running in Prefect. This marks it as crashed.

`python -m mellinflow.flows.orphans FLOW_RUN` waits for the end of its parent, and then does so.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mellinflow.flows.tether import Child


def mark_crashed(flow_run: str) -> None:
    """End a flow run that is still going, with its subflows and tasks."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import FlowRunFilter
    from prefect.states import Crashed

    def having(field: str, value: object) -> FlowRunFilter:
        return FlowRunFilter.model_validate({field: {"any_": [value]}})

    with suppress(Exception), get_client(sync_client=True) as client:
        flows = client.read_flow_runs(flow_run_filter=having("id", flow_run))
        below = having("parent_flow_run_id", flow_run)
        for run in [*client.read_flow_runs(flow_run_filter=below), *flows]:
            if run.state and not run.state.is_final():
                own = having("id", run.id)
                for task in client.read_task_runs(flow_run_filter=own):
                    if task.state and not task.state.is_final():
                        client.set_task_run_state(task.id, Crashed(), force=True)
                message = "Its process died. Retry it, or use `mellinflow resume`."
                client.set_flow_run_state(run.id, Crashed(message=message), force=True)


@contextmanager
def watched(flow_run: str) -> Iterator[None]:
    """Mark the flow run as crashed if this process dies within the block."""
    with open(os.devnull, "wb") as log:
        child = Child(__name__, flow_run, environment=dict(os.environ), log=log)
    try:
        yield
    finally:
        child.process.kill()
        with suppress(subprocess.TimeoutExpired):
            child.stop()


if __name__ == "__main__":
    sys.stdin.buffer.read()
    mark_crashed(sys.argv[1])
