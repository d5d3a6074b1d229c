"""The Dask cluster of a run: the user's own, or a local one that ends with the run."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client

from mellinflow.errors import InputError, MellinflowError
from mellinflow.flows.local_workers import LocalWorkers, local_workers
from mellinflow.flows.task_settings import packed_settings
from mellinflow.store.lease import Lease
from mellinflow.tasks.bundle import check_worker, flush_reports, reaches
from mellinflow.tasks.job import VERSION


class Cluster:
    def __init__(self, client: Any, lease: Lease, api: str, local: LocalWorkers | None) -> None:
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
            local = stack.enter_context(local_workers(workers, api))
            scheduler = local.address
        try:
            client = stack.enter_context(Client(scheduler, timeout=15, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {scheduler}") from None
        with packed_settings(inherited=bool(local)):
            yield Cluster(client, lease, api, local)
        if local:
            with suppress(OSError, TimeoutError):
                client.run(flush_reports, 5, on_error="ignore")
