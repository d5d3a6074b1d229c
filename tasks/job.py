"""A job computes one entry of the store from others. It is the unit that is retried and resumed."""

import os
import resource
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, Protocol, TypeVar

from mellinflow.store.audit import is_current
from mellinflow.store.store import Cost, Key, Origin, Receipt, Residues, Slab, Store

T = TypeVar("T")

VERSION = version("mellinflow")


class Job:
    """The entry `key` is `function(inputs, *arguments)`.

    The job waits for the keys among its arguments, which may sit in tuples. The function must
    give the same value every time.
    """

    __slots__ = ("arguments", "function", "key")

    def __init__(self, key: Key[T], function: Callable[..., T], *arguments: Any) -> None:
        self.key: Key[Any] = key
        self.function: Callable[..., Any] = function
        self.arguments = arguments

    @property
    def name(self) -> str:
        return self.key.path

    @property
    def needs(self) -> set[str]:
        return set(_paths(self.arguments))


def _paths(arguments: tuple[Any, ...]) -> Iterator[str]:
    for argument in arguments:
        if isinstance(argument, Key):
            yield argument.path
        elif isinstance(argument, tuple):
            yield from _paths(argument)


class Inputs(Protocol):
    """A job's view of the store."""

    def read(self, key: Key[T]) -> T: ...

    def read_residues(self, key: Key[Any]) -> Residues:
        """The chunk of residues that was attached to an entry."""

    def attach(self, slab: Slab, residues: Residues) -> None:
        """Store a chunk of residues with the job's value."""


class Shelf(threading.local):
    """The first input of a thread's last job, since a row of batches shares a large one."""

    def __init__(self) -> None:
        self._entry: tuple[Any, Receipt] | None = None

    def read_entry(self, store: Store, key: Key[T]) -> tuple[T, Receipt]:
        # A receipt has its run's identity, its path and the checksum of its value.
        if self._entry is None or self._entry[1] != store.receipt(key.path):
            self._entry = None
            self._entry = store.read_entry(key)
        return self._entry


class Bench:
    """Does jobs one after the other, and notes what each has read."""

    def __init__(self, store: Store, shelf: Shelf | None = None) -> None:
        self.store, self._shelf = store, shelf or Shelf()
        self._digests: dict[str, str] = {}
        self._slabs: dict[Slab, Residues] = {}

    def read(self, key: Key[T]) -> T:
        if self._digests:
            value, receipt = self.store.read_entry(key)
        else:
            value, receipt = self._shelf.read_entry(self.store, key)
        self._digests[key.path] = receipt.digest
        return value

    def read_residues(self, key: Key[Any]) -> Residues:
        (residues,), receipt = self.store.read_slabs(key.path)
        self._digests[key.path] = receipt.digest
        return residues

    def attach(self, slab: Slab, residues: Residues) -> None:
        self._slabs[slab] = residues

    def perform(self, job: Job) -> bool:
        """Compute and store a job's entry. False if it was there already."""
        if is_current(self.store, job.key.path):
            return False
        self._digests, self._slabs = {}, {}
        _reset_peak_memory()
        start, cpu_start = time.perf_counter(), _cpu_seconds()
        value = job.function(self, *job.arguments)
        seconds, cpu_seconds = time.perf_counter() - start, _cpu_seconds() - cpu_start
        cost = Cost(round(seconds, 4), round(cpu_seconds, 4), _peak_memory())
        self.store.write(job.key, value, Origin(self._digests, cost, VERSION), self._slabs)
        return True


def _cpu_seconds() -> float:
    """Of this thread, and of finished children such as FORM."""
    times = os.times()
    return time.thread_time() + times.children_user + times.children_system


def _reset_peak_memory() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_memory() -> int:
    """The largest resident size in bytes: on Linux since the reset, elsewhere ever."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
