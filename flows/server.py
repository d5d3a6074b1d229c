"""Find the Prefect server that a run reports to, or start one. Prefect is not imported here."""

import json
import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from mellinflow.errors import InputError, MellinflowError
from mellinflow.flows.tether import Child, last_words
from mellinflow.store.lease import Process

LOCAL_DEPLOYMENT = "local"
_START_LIMIT = 300.0


def ui_home() -> Path:
    """Where `mellinflow ui` has its database and its address, and other servers an empty one."""
    return Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser() / "mellinflow"


class OwnServer:
    """A server on loopback, which starts in the background and ends with the `with` block."""

    def __init__(self, port: int = 0, home: Path | None = None) -> None:
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            reason = (
                os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
            )
            raise InputError(f"cannot listen on port {port}: {reason}") from None
        with listener:
            self.address = f"http://127.0.0.1:{listener.getsockname()[1]}"
            self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
            self.child = Child(
                "mellinflow.flows.prefect_server",
                str(listener.fileno()),
                str(ui_home()),
                *([str(home)] if home else []),
                environment={k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")},
                log=self._log,
                sockets=[listener.fileno()],
            )

    def __enter__(self) -> "OwnServer":
        return self

    def __exit__(self, *_: object) -> None:
        self.child.stop(grace=5)
        self._log.close()

    def check(self) -> None:
        if not self.child.is_alive():
            raise MellinflowError(f"the Prefect server has stopped: {last_words(self._log)}")

    def wait(self) -> None:
        deadline = time.monotonic() + _START_LIMIT
        while time.monotonic() < deadline:
            with suppress(httpx.HTTPError):
                httpx.get(f"{self.address}/api/health", timeout=30, trust_env=False)
                return
            time.sleep(0.2)
            self.check()
        raise MellinflowError(f"the Prefect server did not start within {_START_LIMIT:.0f} s")


def announce_ui(address: str) -> None:
    """Let this user's runs find the server, for as long as this process lives."""
    note = {"address": address, "process": vars(Process.current())}
    (ui_home() / "ui.json").write_text(json.dumps(note))


def running_ui() -> str | None:
    """The address of this user's `mellinflow ui`, if it is running."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        note = json.loads((ui_home() / "ui.json").read_text())
        if Process(**note["process"]).is_alive():
            return str(note["address"])
    return None


@dataclass(frozen=True)
class Server:
    """`own` is set for a server that this run has started, and that may not be up yet."""

    api: str
    own: OwnServer | None = None


@contextmanager
def prefect_server() -> Iterator[Server]:
    """The server of PREFECT_API_URL, else that of `mellinflow ui`, else one for this run."""
    if api := os.environ.get("PREFECT_API_URL"):
        yield Server(api.rstrip("/"))
        return
    bypass_proxy()
    if address := running_ui():
        yield Server(f"{address}/api")
    else:
        with OwnServer() as own:
            yield Server(f"{own.address}/api", own)


def run_link(api: str, flow_run: str) -> str:
    """Where the Prefect UI shows a flow run."""
    address = os.environ.get("PREFECT_UI_URL") or api.rstrip("/").removesuffix("/api")
    return (
        f"{httpx.URL(address).copy_with(userinfo=b'')}".rstrip("/")
        + f"/v2/runs/flow-run/{flow_run}"
    )


def bypass_proxy() -> None:
    """A site's web proxy cannot reach this machine's loopback."""
    exempt = os.environ.get("no_proxy", os.environ.get("NO_PROXY", ""))
    if exempt != "*" and "127.0.0.1" not in exempt:
        os.environ["no_proxy"] = f"{exempt},127.0.0.1".lstrip(",")
