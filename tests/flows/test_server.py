"""The servers that a run starts for itself."""

from importlib.metadata import version

import httpx
import psutil

from mellinflow.flows.local_workers import local_workers
from mellinflow.flows.server import OwnServer, ui_home


def flows_found_before_adding_one():
    with OwnServer() as server:
        server.wait()
        count = httpx.post(f"{server.address}/api/flows/count").json()
        httpx.post(f"{server.address}/api/flows/", json={"name": "mine"}).raise_for_status()
    return count


def test_the_kept_database_is_mended_and_stays_empty(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    kept = ui_home() / f"empty-{version('prefect')}.db"
    kept.parent.mkdir()
    kept.write_bytes(b"SQLite format 3\0 and no more")
    assert flows_found_before_adding_one() == 0
    mended = kept.stat()
    assert mended.st_size > 100_000 and list(ui_home().iterdir()) == [kept]
    assert flows_found_before_adding_one() == 0
    assert kept.stat().st_mtime_ns == mended.st_mtime_ns


def test_the_scheduler_is_on_loopback_and_takes_no_fixed_port(recwarn):
    def listening():
        return {c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"}

    before = listening()
    with local_workers(1):
        hosts, ports = zip(*listening() - before, strict=True)
    assert set(hosts) == {"127.0.0.1"} and {8786, 8787}.isdisjoint(ports)
    assert not [warning for warning in recwarn if "in use" in str(warning.message)]
