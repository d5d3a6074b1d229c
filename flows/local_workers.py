"""A Dask scheduler and workers on this machine, which end with the run."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

import dask
import psutil
from distributed import LocalCluster

from mellinflow.errors import MellinflowError
from mellinflow.flows.dask_worker import QUIET
from mellinflow.flows.tether import Child, last_words

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_RESTARTS = 20


def default_workers() -> int:
    """One for each core, as far as there are 2 GB for each."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, 16, int(psutil.virtual_memory().total) // 2**31))


class LocalWorkers:
    """Workers in processes of their own. One that dies is replaced."""

    def __init__(self, address: str, api: str, count: int, stack: ExitStack) -> None:
        self.address, self._restarts = address, 0
        self._environment = {
            **dict.fromkeys(_ONE_THREAD, "1"),
            **os.environ,
            "PREFECT_API_URL": api,
            # The run checks the version, and a worker need not wait for the server to start.
            "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
        }
        self._folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="mellinflow-"))
        self._log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._children = [self._start() for _ in range(count)]
        stack.callback(self._stop)

    def _start(self) -> Child:
        folder = tempfile.mkdtemp(dir=self._folder)
        module = "mellinflow.flows.dask_worker"
        return Child(module, self.address, folder, environment=self._environment, log=self._log)

    def _stop(self) -> None:
        for child in self._children:
            child.stop()

    def revive(self) -> None:
        for number, child in enumerate(self._children):
            if not child.is_alive():
                self._restarts += 1
                if self._restarts > _MOST_RESTARTS * len(self._children):
                    raise MellinflowError(f"the workers keep dying: {last_words(self._log)}")
                child.stop()
                self._children[number] = self._start()


_STARTED: ContextVar[LocalWorkers | None] = ContextVar("workers", default=None)


@contextmanager
def local_workers(count: int | None, api: str) -> Iterator[LocalWorkers]:
    """New workers, or within another such block, those that it has started."""
    if workers := _STARTED.get():
        yield workers
        return
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(QUIET))
        own = LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
            # Without a dashboard, Dask still takes port 8787, or warns that another run has it.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        )
        address = stack.enter_context(own).scheduler_address
        workers = LocalWorkers(address, api, count or default_workers(), stack)
        stack.callback(_STARTED.reset, _STARTED.set(workers))
        yield workers
