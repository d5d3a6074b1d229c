"""mellinflow status STORE"""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from datetime import timedelta

from mellinflow.cli.options import add_json, add_store
from mellinflow.store.status import Status, read_status
from mellinflow.store.store import Store

_FAILURES_SHOWN = 20


def configure(parser: ArgumentParser) -> None:
    add_store(parser)
    add_json(parser)


def run(arguments: Namespace) -> int:
    store = Store.open(arguments.store)
    status = read_status(store)
    print(_as_json(status) if arguments.json else _as_text(status, store.url))
    return 0


def _as_json(status: Status) -> str:
    document = {
        "complete": status.complete,
        "running": status.running is not None,
        "stages": {stage: asdict(count) for stage, count in status.stages.items()},
        "failures": [asdict(failure) for failure in status.failures],
    }
    return json.dumps(document, indent=2)


def _as_text(status: Status, url: str) -> str:
    lines = [f"{'stage':<18}{'done':>8}{'failed':>8}{'total':>8}"]
    for stage, count in status.stages.items():
        total = count.total or ("0" if status.complete else "?")
        lines.append(f"{stage:<18}{count.done:>8}{count.failed:>8}{total:>8}")
    if status.failures:
        lines += ["", "Failed batches:"]
        lines += [f"  {f.name}: {f.error}" for f in status.failures[:_FAILURES_SHOWN]]
        if (more := len(status.failures) - _FAILURES_SHOWN) > 0:
            lines.append(f"  and {more} more, which --json lists")
    return "\n".join([*lines, "", *_verdict(status, url)])


def _verdict(status: Status, url: str) -> list[str]:
    if live := status.running:
        lines = [f"Running, as process {live.process.pid} on {live.process.host}."]
        if live.stage:
            known = live.seconds_left is not None
            left = timedelta(seconds=round(live.seconds_left or 0)) if known else "not known yet"
            lines.append(f"Time left in the stage {live.stage}: {left}.")
        return [*lines, f"Watch it at {live.link}"] if live.link else lines
    if status.complete:
        return [f"Complete. `mellinflow show {url}` prints the results."]
    return [f"Stopped before the end. `mellinflow resume {url}` goes on."]
