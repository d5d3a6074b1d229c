"""What each stage has cost, from the receipts."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from mellinflow.store.journal import read_journal
from mellinflow.store.store import READERS, Store


@dataclass(frozen=True)
class StageTiming:
    """Seconds are summed over the batches. The memory is that of the largest worker."""

    stage: str
    batches: int
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def stage_timings(store: Store) -> tuple[StageTiming, ...]:
    """The finished batches of each stage, in the order of the chain."""
    timings = []
    with ThreadPoolExecutor(READERS) as pool:
        for stage, paths in read_journal(store).plan.items():
            costs = [receipt.cost for receipt in pool.map(store.receipt, paths) if receipt]
            seconds = sum(cost.seconds for cost in costs)
            cpu_seconds = sum(cost.cpu_seconds for cost in costs)
            peak_bytes = max((cost.peak_bytes for cost in costs), default=0)
            timings.append(StageTiming(stage, len(costs), seconds, cpu_seconds, peak_bytes))
    return tuple(timings)
