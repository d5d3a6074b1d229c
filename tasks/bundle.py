"""The Prefect task. It does several short jobs at once, because a task has a cost of its own."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto

import httpx
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogHandler, APILogWorker

from mellinflow.errors import CheckError, InputError, MellinflowError, UnluckyError, describe
from mellinflow.store.errors import DamagedError, StorageError
from mellinflow.store.lease import read_holder
from mellinflow.store.store import Store
from mellinflow.tasks.job import VERSION, Bench, Job, Shelf

logger = logging.getLogger(__name__)
_SHELF = Shelf()


class Verdict(Enum):
    DONE = auto()
    UNLUCKY = auto()
    DAMAGED_INPUT = auto()
    REFUSED = auto()
    """It would fail in the same way again."""
    NOT_STORED = auto()
    FAILED = auto()


_VERDICTS: dict[type[Exception], Verdict] = {
    UnluckyError: Verdict.UNLUCKY,
    DamagedError: Verdict.DAMAGED_INPUT,
    StorageError: Verdict.NOT_STORED,
    InputError: Verdict.REFUSED,
    CheckError: Verdict.REFUSED,
}


@dataclass(frozen=True)
class Outcome:
    """`prime` is the one with which the job was unlucky."""

    verdict: Verdict
    seconds: float = 0.0
    error: str = ""
    prime: int = 0


class Bundle:
    """Jobs for one task, which after `budget` seconds starts no more and hands the rest back.

    As no dataclass, it is safe from Prefect's slow search for futures.
    """

    def __init__(self, store: Store, jobs: list[Job], attempt: int, budget: float) -> None:
        self.budget = budget
        self.url, self.created, self.jobs = store.url, store.manifest.created, jobs
        more = f" and {len(jobs) - 1} more" if len(jobs) > 1 else ""
        self.name = jobs[0].name + more + (f", attempt {attempt}" if attempt > 1 else "")


class BundleError(Exception):
    """Makes the task show as failed, and still tells the flow what became of each job."""

    def __init__(self, outcomes: dict[str, Outcome]) -> None:
        super().__init__(outcomes)
        self.outcomes = outcomes

    def __str__(self) -> str:
        return "; ".join(f"{path}: {o.error}" for path, o in self.outcomes.items() if o.error)


def _perform(bundle: Bundle) -> dict[str, Outcome]:
    """The outcome of each job that was tried, by path."""
    send_logs_to_prefect()
    store = Store.open(bundle.url)
    if store.manifest.created != bundle.created:
        raise InputError(f"on this worker, {bundle.url} is another store")
    bench, deadline = Bench(store, _SHELF), time.monotonic() + bundle.budget
    outcomes: dict[str, Outcome] = {}
    undone = {job.name for job in bundle.jobs}
    for job in bundle.jobs:
        if not job.needs & undone:
            outcomes[job.name] = outcome = _attempt(bench, job)
            if outcome.verdict is Verdict.DONE:
                undone.remove(job.name)
        if time.monotonic() > deadline:
            break
    if any(o.verdict not in (Verdict.DONE, Verdict.UNLUCKY) for o in outcomes.values()):
        raise BundleError(outcomes)
    return outcomes


perform_bundle = task(
    name="batch", task_run_name="{bundle.name}", cache_policy=NO_CACHE, persist_result=False
)(_perform)


def _attempt(bench: Bench, job: Job) -> Outcome:
    start = time.perf_counter()
    try:
        computed = bench.perform(job)
    except Exception as error:
        verdict = next((v for k, v in _VERDICTS.items() if isinstance(error, k)), Verdict.FAILED)
        unforeseen = not isinstance(error, MellinflowError)
        logger.warning("%s: %s", job.name, describe(error), exc_info=unforeseen)
        prime = error.prime if isinstance(error, UnluckyError) else 0
        return Outcome(verdict, time.perf_counter() - start, describe(error), prime)
    seconds = time.perf_counter() - start
    logger.info("%s: %s", job.name, f"computed in {seconds:.2f} s" if computed else "stored before")
    return Outcome(Verdict.DONE, seconds)


def send_logs_to_prefect() -> None:
    """Forward the library's logs to the UI, also on workers that someone else has started."""
    library = logging.getLogger("mellinflow")
    if not any(isinstance(handler, APILogHandler) for handler in library.handlers):
        library.addHandler(APILogHandler())
        library.setLevel(logging.INFO)


def flush_reports(timeout: float) -> None:
    """Send the logs and task states that this process still holds."""
    for service in (APILogWorker, EventsWorker):
        with suppress(Exception):
            service.drain_all(timeout=timeout)


def check_worker(url: str, token: str, version: str) -> str | None:
    """Why this worker cannot serve the run that holds the store, if it cannot."""
    if version != VERSION:
        return f"it has mellinflow {VERSION}, and the run has {version}"
    try:
        holder = read_holder(Store.open(url))
    except MellinflowError as error:
        return describe(error)
    return None if holder and holder.token == token else f"its {url} is another store"


def reaches(api: str) -> bool:
    """Whether a Prefect server answers this process."""
    try:
        return httpx.get(f"{api.rstrip('/')}/health", timeout=10).status_code < 500
    except httpx.HTTPError:
        return False
