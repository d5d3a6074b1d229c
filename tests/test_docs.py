"""The commands of the tutorial run, and print what it says."""

import re
import shutil
import subprocess

from locations import ROOT
from processes import environment


def test_the_tutorial(two_loop, tmp_path):
    shutil.copytree(two_loop, tmp_path / "runs" / "two-loop.zarr")
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.S)
    steps = [step.partition("\n") for block in blocks for step in re.split(r"(?m)^\$ ", block)[1:]]
    assert len(steps) > 8
    for line, _, expected in steps:
        finished = subprocess.run(
            ["bash", "-c", line], cwd=tmp_path, env=environment(), capture_output=True, text=True
        )
        assert finished.returncode == 0, finished.stderr
        for part in expected.split("...\n"):
            assert part in finished.stdout, line


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([\w./-]+\.(?:md|svg|png))", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
