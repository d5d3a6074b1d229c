"""Where the tests find their data."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"


def reference(name):
    """A file of published values: paper, moments, omes or banana."""
    return json.loads((DATA / "reference" / f"{name}.json").read_text())


def third_party(path):
    """Other people's files, which lie beside the checkout. The test skips without them."""
    found = ROOT.parent / "shared" / path
    if not found.exists():
        pytest.skip(f"{path} is not beside the checkout")
    return found
