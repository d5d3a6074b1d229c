"""The Dask cluster of a run: the user's own, or a local one that ends with the run."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psutil
from distributed import Client, LocalCluster

from mellinflow.errors import InputError, MellinflowError
from mellinflow.flows.tether import Child, last_words
from mellinflow.store.lease import Lease
from mellinflow.tasks.bundle import check_worker, flush_reports, reaches
from mellinflow.tasks.job import VERSION

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_RESTARTS = 20


def default_workers() -> int:
    """One for each core, as far as there are 2 GB for each."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, 16, int(psutil.virtual_memory().total) // 2**31))


class _LocalWorkers:
    """Workers in processes of their own. One that dies is replaced."""

    def __init__(self, address: str, count: int, stack: ExitStack) -> None:
        self._address, self._restarts = address, 0
        self._folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="mellinflow-"))
        self._log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._children = [self._start() for _ in range(count)]
        stack.callback(self._stop)

    def _start(self) -> Child:
        folder = tempfile.mkdtemp(dir=self._folder)
        environment = {**dict.fromkeys(_ONE_THREAD, "1"), **os.environ}
        module = "mellinflow.flows.dask_worker"
        return Child(module, self._address, folder, environment=environment, log=self._log)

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


class Cluster:
    def __init__(self, client: Any, lease: Lease, api: str, local: _LocalWorkers | None) -> None:
        self.address: str = client.scheduler.address
        self._client, self._lease, self._api, self._local = client, lease, api, local
        self._identity, self._vetted = self._information()["id"], set[str]()

    def _lost(self) -> MellinflowError:
        return MellinflowError(
            f"the Dask scheduler at {self.address} has gone. All that is finished is stored, "
            f"and `mellinflow resume {self._lease.store.url}` goes on from there"
        )

    def _information(self) -> dict:
        if self._client.status != "running":
            raise self._lost()
        try:
            return dict(
                self._client.sync(
                    self._client.scheduler.identity, n_workers=-1, callback_timeout=60
                )
            )
        except (OSError, TimeoutError, AttributeError):
            raise self._lost() from None

    def threads(self) -> int:
        """How many tasks can run at once. Workers that have joined are first looked over."""
        if self._local:
            self._local.revive()
        information = self._information()
        if information["id"] != self._identity:
            raise self._lost()
        workers = information["workers"]
        for address in () if self._local else workers.keys() - self._vetted:
            self._vet(address)
        return sum(worker["nthreads"] for worker in workers.values())

    def _vet(self, address: str) -> None:
        url, token = self._lease.store.url, self._lease.holder.token
        try:
            flaw = self._client.run(check_worker, url, token, VERSION, workers=[address])[address]
            reached = self._client.run(reaches, self._api, workers=[address])[address]
        except (OSError, KeyError):
            return  # It has left again.
        except Exception as error:
            raise InputError(f"the worker {address} cannot run mellinflow: {error}") from None
        if flaw:
            raise InputError(
                f"the worker {address} cannot use the store: {flaw}. Workers on other machines "
                "need a shared folder, or --store s3://bucket/path and the keys for it"
            )
        if not reached:
            raise InputError(
                f"the worker {address} cannot reach the Prefect server: "
                "set PREFECT_API_URL to one that all machines can"
            )
        self._vetted.add(address)


@contextmanager
def open_cluster(
    lease: Lease, api: str, workers: int | None, scheduler: str | None
) -> Iterator[Cluster]:
    # Lost workers and connections are reported by the run itself, once.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        local = None
        if scheduler is None:
            own = LocalCluster(
                n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=logging.CRITICAL
            )
            scheduler = stack.enter_context(own).scheduler_address
            local = _LocalWorkers(scheduler, workers or default_workers(), stack)
        try:
            client = stack.enter_context(Client(scheduler, timeout=15, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {scheduler}") from None
        yield Cluster(client, lease, api, local)
        if local:
            with suppress(OSError, TimeoutError):
                client.run(flush_reports, 5, on_error="ignore")
