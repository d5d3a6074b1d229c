import json

import pytest
from locations import DATA, third_party

from mellinflow.cli.main import main

MODEL = DATA / "qgraf" / "opQ.mod"


def diagrams(model, words):
    return main(["diagrams", "--model", str(model), *words.split()])


def test_the_three_loop_diagrams_of_a_qg(capsys):
    for field in "gc":
        diagrams(MODEL, f"--in {field} --out {field},op --loops 3 --options onepi,nosnail --json")
    gluons, ghosts = map(json.loads, capsys.readouterr().out.splitlines())
    assert gluons == {"count": 1233, "weight": "3400/3"}
    assert gluons["count"] + ghosts["count"] == 1358


def test_qgrafs_counts_for_its_users_models(capsys):
    folder = third_party("qgraf/models")
    for case in json.loads((folder / "counts.json").read_text()):
        words = " ".join(f"--{key}={case[key]}" for key in ("in", "out", "loops", "options"))
        assert diagrams(folder / case["model"], words + " --json") == 0
        assert json.loads(capsys.readouterr().out) == {k: case[k] for k in ("count", "weight")}


def test_the_listing(capsys):
    assert diagrams(MODEL, "--in g --out g --loops 1 --options onepi --require Qb") == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "diagram 1, factor -1"
    assert lines[-1] == "1 diagram, of total weight 1"
    assert [line.split()[-1] for line in lines[1:5]] == ["g(p1)", "g(p1)", "Q(k1+p1)", "Q(k1)"]


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        ("[g, g, +]\n[g, g, h]", "", "line 2: the model has no field 'h'"),
        ("", "", "has no vertices"),
        ("[g, g, +]\n[g, g, g]", "--generator qgraf", "QGRAF was not found"),
    ],
)
def test_one_message_for_bad_input(text, words, cause, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "model").write_text(text)
    assert diagrams(tmp_path / "model", f"--in g --out g --loops 1 {words}") == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
