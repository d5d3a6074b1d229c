import pytest
from hypothesis import given
from hypothesis import strategies as st
from locations import DATA, third_party

from mellinflow.diagrams.model import parse_model, read_model
from mellinflow.errors import InputError

QED = "[e, p, -]\n[A, A, +]\n[p, e, A]\n"


def test_every_form_of_entry():
    model = parse_model(
        "* a comment\n[ model = 'it''s [mine]' ]\n"
        "[A, A, +, notadpole; mass='0', spin=2,  % more below\n   conj=('+', '-')]\n"
        "[s, s, +, external]\n[A,A,A,A,A,s; tag='100%; sure']\n"
    )
    photon, source = model.propagators
    assert (photon.notadpole, photon.external, source.external) == (True, False, True)
    assert photon.parameters == {"mass": ("0",), "spin": ("2",), "conj": ("+", "-")}
    assert model.vertices[0].fields == ("A",) * 5 + ("s",)
    assert model.vertices[0].parameters == {"tag": ("100%; sure",)}


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("[p, e, A", "no closing"),
        ("[p, e, A\n[p, e, A]", "no closing"),
        ("p, e, A]", r"expected '\['"),
        ("[p, e, Z]", "no field 'Z'"),
        ("[p, e]", "three fields"),
        ("[e, A, A]", "odd number"),
        ("[e, f, -]", "already has a propagator, on line 1"),
        ("[s, +]", "a propagator is written"),
        ("[s, s, +, extern]", "not a flag"),
        ("[s, s, +; mass='0]", "quotation mark"),
        ("[s, s, +; mass]", "expected '='"),
        ("[s`, s`, +]", "not a field's name"),
        ("[p e, A]", "expected ','"),
        ("[]", "expected a field"),
        ("[model = 'a' 'b']", "expected ','"),
    ],
)
def test_errors_name_the_line(entry, cause):
    with pytest.raises(InputError, match=f"^qed, line 4: .*{cause}"):
        parse_model(QED + entry, "qed")


@given(st.lists(st.sampled_from([*"[](),;='%+-\n", "e", "A", "external"]), max_size=12))
def test_any_text_is_read_or_refused(tokens):
    try:
        model = parse_model(QED + "[" + "".join(tokens))
    except InputError as error:
        assert "line" in str(error)
    else:
        assert model.vertices[0].fields == ("p", "e", "A")


def test_a_file_saved_on_windows(tmp_path):
    clean = DATA / "qgraf" / "opQ.mod"
    saved = tmp_path / "opQ.mod"
    saved.write_bytes(clean.read_text().replace(" ", "\t").replace("\n", " \r\n").encode("utf-16"))
    assert read_model(saved) == read_model(clean)


def test_users_models():
    folder = third_party("qgraf/models")
    assert max(len(v.fields) for v in read_model(folder / "gw_gravity.model").vertices) == 6
    assert read_model(folder / "gosam_smdiag.model").propagator("g").notadpole
