"""What each stage has cost, from the receipts."""

from concurrent.futures import ThreadPoolExecutor

from mellinflow.store.journal import StageTiming, read_journal
from mellinflow.store.store import READERS, Store


def stage_timings(store: Store) -> tuple[StageTiming, ...]:
    """The finished batches of each stage, in the order of the chain.

    For a thinned store, these are the costs of the run that it came from.
    """
    journal, timings = read_journal(store), []
    with ThreadPoolExecutor(READERS) as pool:
        for stage, paths in journal.plan.items():
            costs = [receipt.cost for receipt in pool.map(store.receipt, paths) if receipt]
            seconds = sum(cost.seconds for cost in costs)
            cpu_seconds = sum(cost.cpu_seconds for cost in costs)
            peak_bytes = max((cost.peak_bytes for cost in costs), default=0)
            timings.append(StageTiming(stage, len(costs), seconds, cpu_seconds, peak_bytes))
    before = {timing.stage: timing for timing in journal.costs}
    return tuple(before.get(timing.stage, timing) for timing in timings)
