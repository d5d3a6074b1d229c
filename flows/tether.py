"""Child processes that end with their parent, even if that is killed."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Any


class Child:
    """`python -m module`, in a process group of its own so that Ctrl-C reaches only the parent."""

    def __init__(
        self,
        module: str,
        *arguments: str,
        environment: dict[str, str],
        log: IO[Any],
        sockets: Sequence[int] = (),
    ) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=sockets,
            start_new_session=True,
        )

    def is_alive(self) -> bool:
        return self.process.poll() is None

    def stop(self, grace: float = 0.0) -> None:
        """End the process and all that it has started."""
        assert self.process.stdin is not None
        self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(grace)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def last_words(log: IO[bytes]) -> str:
    """The last line that children have written."""
    log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
    return log.read().decode(errors="replace").strip().rpartition("\n")[2]


def follow_parent(clean_up: Callable[[], None]) -> None:
    """In a child: end this process group as soon as the parent's end of the pipe closes."""

    def wait() -> None:
        while os.read(0, 1):
            pass
        clean_up()
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=wait, daemon=True).start()
