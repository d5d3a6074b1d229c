"""A worker of the local cluster: `python -m mellinflow.flows.dask_worker SCHEDULER FOLDER`."""

import asyncio
import shutil
import sys
import tempfile

from mellinflow.flows.loading import loading
from mellinflow.flows.tether import follow_parent

QUIET = {
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.profile.enabled": False,
}
"""Dask measures itself for a dashboard, which a local cluster does not have."""


async def _serve(scheduler: str, folder: str) -> None:
    with loading():
        import dask
        from distributed import Worker
        from prefect.context import SyncClientContext

        import mellinflow.flows.run  # noqa: F401 (it loads while the Prefect server starts)

    dask.config.set(QUIET)

    worker = Worker(
        scheduler,
        host="127.0.0.1",
        nthreads=1,
        memory_limit=0,
        local_directory=folder,
        dashboard=False,
        dashboard_address="127.0.0.1:0",
    )
    # The tasks inherit this client. A new one would read all certificates, for every task.
    with SyncClientContext.get_or_create():
        async with worker:
            await worker.finished()


if __name__ == "__main__":
    # FORM's scratch files go to this folder too, so that a killed worker leaves none behind.
    tempfile.tempdir = sys.argv[2]
    follow_parent(lambda: shutil.rmtree(sys.argv[2], ignore_errors=True))
    asyncio.run(_serve(*sys.argv[1:]))
