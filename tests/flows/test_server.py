"""The servers that a run starts for itself."""

import asyncio
from importlib.metadata import version

import httpx
import psutil
from processes import command, eventually, free_port

from mellinflow.flows.local_workers import local_workers
from mellinflow.flows.prefect_server import PromptRetries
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
    with local_workers(1, f"http://127.0.0.1:{free_port()}/api"):
        hosts, ports = zip(*listening() - before, strict=True)
    assert set(hosts) == {"127.0.0.1"} and {8786, 8787}.isdisjoint(ports)
    assert not [warning for warning in recwarn if "in use" in str(warning.message)]


def test_a_passing_server_records_tasks_and_their_logs(tmp_path):
    def ask(what, **query):
        return httpx.post(f"{server.address}/api/{what}/filter", json=query).json()

    with OwnServer() as server:
        server.wait()
        env = {"PREFECT_API_URL": f"{server.address}/api"}
        finished = command("run", "one-loop", "--store", tmp_path / "s", "--workers=1", env=env)
        assert finished.returncode == 0, finished.stderr
        last = {"name": {"like_": "results/"}}
        eventually(
            lambda: [t["state_name"] for t in ask("task_runs", task_runs=last)] == ["Completed"]
        )
        assert any("families/outline: computed" in log["message"] for log in ask("logs"))


def test_only_the_first_refusal_in_a_row_invites_a_prompt_retry():
    async def app(scope, _, send):
        await send({"type": "http.response.start", "status": int(scope["path"][1:]), "headers": []})
        await send({"type": "http.response.body"})

    async def advice():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(PromptRetries(app))) as client:
            answers = [await client.get(f"http://127.0.0.1/{n}") for n in (200, 503, 503, 200)]
        return [answer.headers.get("Retry-After") for answer in answers]

    assert asyncio.run(advice()) == [None, "0.2", None, None]
