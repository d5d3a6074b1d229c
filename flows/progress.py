"""Tell how a run is going: on standard error, to `status`, and as artifacts in the Prefect UI."""

import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)

from mellinflow.output.summary import formulas_text, table_rows
from mellinflow.store.journal import Journal
from mellinflow.store.lease import Lease
from mellinflow.store.results import read_results

_INTERVAL = 15.0


class Progress:
    def __init__(self, lease: Lease, *, quiet: bool = False) -> None:
        self._lease, self._quiet = lease, quiet
        self._stage: str | None = None
        self._artifact: Any = None
        self._began = self._told = time.monotonic()

    def say(self, text: str) -> None:
        if not self._quiet:
            print(text, file=sys.stderr, flush=True)

    def advance(self, stage: str, done: int, total: int, left: float | None, threads: int) -> None:
        self._lease.check()
        holder = self._lease.holder
        self._lease.holder = replace(holder, stage=stage, seconds_left=left, threads=threads)
        if stage != self._stage:
            self._stage, self._artifact = stage, None
            self._began = self._told = time.monotonic()
        if time.monotonic() > self._told + _INTERVAL:
            self._told = time.monotonic()
            note = f"about {left:.0f} s left" if left else "" if threads else "waiting for workers"
            self.say(f"{stage:<16}{done:>6}/{total:<6}{note}".rstrip())
            self._show(stage, done, total)

    def finish(self, stage: str, done: int, total: int) -> None:
        self.say(f"{stage:<16}{done:>6}/{total:<6}{time.monotonic() - self._began:.1f} s")
        self._show(stage, done, total)
        self._stage = None

    def _show(self, stage: str, done: int, total: int) -> None:
        # Artifacts are for the eye, and no run stops for want of one.
        with suppress(Exception):
            if self._artifact:
                update_progress_artifact(self._artifact, 100 * done / total)
            else:
                key, percent = f"progress-{stage.replace('_', '-')}", 100 * done / total
                self._artifact = create_progress_artifact(percent, key, f"{stage}: {total} batches")

    def failures(self, journal: Journal) -> None:
        with suppress(Exception):
            rows: Any = [vars(failure) for failure in journal.failures.values()][:200]
            create_table_artifact(rows, "failed-batches", "Failed batches")

    def results(self) -> None:
        store = self._lease.store
        results = read_results(store)
        rows: Any = table_rows(store, results)
        with suppress(Exception):
            create_markdown_artifact(f"```\n{formulas_text(results)}\n```", "formulas", "Formulas")
            if rows:
                create_table_artifact(rows, "recurrences", "Recurrences")
