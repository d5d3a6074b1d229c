"""A stage as a Prefect subflow: its jobs go to Dask in bundles, as their inputs get done."""

import time
from collections import Counter, deque
from contextvars import ContextVar
from typing import Any

from distributed import KilledWorker
from prefect import flow
from prefect_dask import DaskTaskRunner

from mellinflow.errors import MellinflowError, describe
from mellinflow.flows.cluster import Cluster
from mellinflow.flows.driver import Driver
from mellinflow.flows.interrupts import check_interrupt
from mellinflow.flows.progress import Progress
from mellinflow.tasks.bundle import (
    Bundle,
    BundleError,
    Outcome,
    Verdict,
    perform_bundle,
)
from mellinflow.tasks.job import Job

ATTEMPTS = 3
BUDGET, LAST_BUDGET = 10.0, 1.0
"""A task's seconds, and those of one that holds jobs for which other workers may soon wait."""
_MOST_BUNDLED = 200
_HEAVY = ("reduction",)
"""Stages whose jobs differ so much in length that bundling them would leave workers idle."""


class _StageFailedError(Exception):
    """Makes the subflow show as failed."""


class _Dispatcher:
    def __init__(
        self, driver: Driver, cluster: Cluster, progress: Progress, name: str, jobs: list[Job]
    ) -> None:
        self.driver, self.cluster, self.progress, self.name = driver, cluster, progress, name
        self.left, self.seconds, self.timed = len(jobs), 0.0, 0
        self.attempts: Counter[str] = Counter()
        self.running: dict[Any, list[Job]] = {}
        self.ready: deque[tuple[float, Job]] = deque()
        self.followers: dict[str, list[Job]] = {}
        for job in jobs:
            if lacking := job.needs - driver.done:
                self.followers.setdefault(min(lacking), []).append(job)
            else:
                self.ready.append((0.0, job))

    def _bundle(self, threads: int) -> list[Job]:
        """A fair share of the jobs that are left, each followed by those that wait for it."""
        size = min(_MOST_BUNDLED, -(-self.left // threads))
        if self.timed:
            size = min(size, 1 + int(BUDGET * self.timed / max(self.seconds, 1e-3)))
        size = 1 if self.name in _HEAVY and self.seconds > self.timed - 1 else size
        jobs: list[Job] = []
        while self.ready and len(jobs) < size and self.ready[0][0] <= time.monotonic():
            if jobs and self.attempts[self.ready[0][1].name]:
                break
            jobs.append(self.ready.popleft()[1])
            if self.attempts[jobs[-1].name]:
                break
            while len(jobs) < size and (waiting := self.followers.get(jobs[-1].name)):
                jobs.append(waiting.pop())
        return jobs

    def _outcomes(self, future: Any, jobs: list[Job]) -> dict[str, Outcome]:
        try:
            return dict(future.result())
        except BundleError as error:
            return error.outcomes
        except KilledWorker:
            cause = "its worker died again and again, most likely for lack of memory"
        except Exception as error:
            self.cluster.threads()
            cause = describe(error)
        return {job.name: Outcome(Verdict.FAILED, error=cause) for job in jobs}

    def _queue(self, job: Job, delay: float = 0.0) -> None:
        if lacking := job.needs - self.driver.done:
            self.followers.setdefault(min(lacking), []).append(job)
        elif delay:
            self.ready.append((time.monotonic() + delay, job))
        else:
            self.ready.appendleft((0.0, job))

    def _settle(self, job: Job, outcome: Outcome) -> None:
        driver, verdict = self.driver, outcome.verdict
        if verdict is Verdict.DONE:
            driver.done.add(job.name)
            self.left, self.timed = self.left - 1, self.timed + 1
            self.seconds += outcome.seconds
            for follower in self.followers.pop(job.name, ()):
                self._queue(follower)
        elif verdict is Verdict.DAMAGED_INPUT:
            driver.start_again()
            driver.fail(job.name, outcome.error, 1)
        elif not (verdict is Verdict.UNLUCKY and driver.replace_unlucky(job.name, outcome.prime)):
            self.attempts[job.name] += 1
            if verdict is Verdict.REFUSED or self.attempts[job.name] >= ATTEMPTS:
                driver.fail(job.name, outcome.error, self.attempts[job.name])
            else:
                self._queue(job, delay=self.attempts[job.name])

    def _collect(self) -> None:
        for future in [each for each in self.running if each.wrapped_future.done()]:
            jobs = self.running.pop(future)
            outcomes = self._outcomes(future, jobs)
            for job in jobs:
                if job.name in outcomes:
                    self._settle(job, outcomes[job.name])
            for job in reversed(jobs):
                if job.name not in outcomes:
                    self._queue(job)

    def run(self) -> None:
        total, threads, looked = self.left, 0, 0.0
        while self.ready or self.running:
            if time.monotonic() > looked + (1.0 if threads else 0.1):
                threads, looked = self.cluster.threads(), time.monotonic()
                mean = self.seconds / self.timed if self.timed and threads else None
                left = mean and mean * self.left / min(threads, self.left)
                self.progress.advance(self.name, total - self.left, total, left, threads)
            while len(self.running) < threads and (jobs := self._bundle(threads)):
                last = threads > 1 and self.left <= 2 * threads * len(jobs)
                attempt, budget = 1 + self.attempts[jobs[0].name], LAST_BUDGET if last else BUDGET
                bundle = Bundle(self.driver.store, jobs, attempt, budget)
                self.running[perform_bundle.submit(bundle)] = jobs
            time.sleep(0.02)
            check_interrupt()
            self._collect()
        self.progress.finish(self.name, total - self.left, total)


_DISPATCHER: ContextVar[_Dispatcher] = ContextVar("dispatcher")
"""Prefect sends a flow with its arguments to the workers, where this has no place."""


def _dispatch() -> None:
    dispatcher = _DISPATCHER.get()
    try:
        dispatcher.run()
    finally:
        # The task runner would wait for them, on a cluster that may be gone.
        for future in dispatcher.running:
            future.wrapped_future.release()
        dispatcher.running.clear()
    failures = dispatcher.driver.journal.failures
    if failed := [path for path in failures if path.startswith(f"{dispatcher.name}/")]:
        raise _StageFailedError(f"{len(failed)} batches failed")


class Stages:
    """The driver's executor."""

    def __init__(self, cluster: Cluster, progress: Progress) -> None:
        self._cluster, self._progress = cluster, progress

    def __call__(self, driver: Driver, name: str, jobs: list[Job]) -> None:
        dispatcher = _Dispatcher(driver, self._cluster, self._progress, name, jobs)
        options = {"set_as_default": False, "timeout": 15}
        runner: Any = DaskTaskRunner(address=self._cluster.address, client_kwargs=options)

        stage = flow(name=name, flow_run_name=name, task_runner=runner, persist_result=False)(
            _dispatch
        )
        _DISPATCHER.set(dispatcher)
        try:
            stage()
        except _StageFailedError:
            self._progress.failures(driver.journal)
        except OSError as error:
            self._cluster.threads()
            raise MellinflowError(f"the stage {name} lost its connection: {error}") from None
