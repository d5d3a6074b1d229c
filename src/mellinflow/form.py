"""Run FORM programs with the FORM 5 of the `form-bin` package."""

import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import form_bin

from mellinflow.errors import MellinflowError

_PROGRAM = "program.frm"
_COMPLAINT = re.compile(
    r"-->|==>|error|overflow|terminating|illegal|too (large|many|complex)", re.I
)


class FormError(MellinflowError):
    """FORM could not be started, or stopped with an error."""


def run_form(
    program: str, *, files: Mapping[str, str] | None = None, timeout: float | None = None
) -> str:
    r"""What FORM prints for this program, without its banner and its echo of the input.

    FORM runs on one thread, in a temporary folder that also holds `files` (name -> text), for the
    program to include. Settings (`#: WorkSpace 100M`) go in the program's first lines.

    >>> run_form("Symbol x;\nLocal F = (1 + x)^2;\nPrint;\n.end\n").split()[-5:]
    ['1', '+', '2*x', '+', 'x^2;']
    """
    try:
        with tempfile.TemporaryDirectory(prefix="mellinflow-form-") as folder:
            for name, text in {**(files or {}), _PROGRAM: program + "\n"}.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            finished = _execute(folder, timeout)
    except subprocess.TimeoutExpired:
        raise FormError(f"FORM did not finish within {timeout:g} seconds") from None
    except OSError as error:
        raise FormError(f"FORM could not be run: {error}") from error
    if finished.returncode:
        raise FormError(f"FORM failed: {_cause(finished)}")
    return finished.stdout


def _execute(folder: str, timeout: float | None) -> subprocess.CompletedProcess[str]:
    # The user's own FORMSETUP, FORMPATH and the like must not change what a program means.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("FORM")}
    return subprocess.run(
        [form_bin.form_command[0], "-q", "-t", ".", "-ts", ".", _PROGRAM],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=timeout,
        check=False,
    )


def _cause(finished: subprocess.CompletedProcess[str]) -> str:
    """FORM's own first complaints, on one line."""
    if finished.returncode == -signal.SIGKILL:
        return "it was killed, most likely for lack of memory"
    lines = [" ".join(line.split())[:200] for line in finished.stdout.splitlines() if line.strip()]
    complaints = [line for line in lines if _COMPLAINT.search(line)]
    if len(complaints) < 2:
        complaints = lines[-3:]
    return "; ".join(complaints[:3]) or f"exit status {finished.returncode}"
