from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mellinflow.errors import InputError
from mellinflow.recurrences.files import read_terms
from mellinflow.sums.formula import Formula

LAYOUTS = {
    "lines": lambda terms: "\n".join(terms),
    "comments": lambda terms: "# moments\n\n" + "  # next\n".join(terms) + "\n\n",
    "titled": lambda terms: "My moments\n" + "\n".join(terms),
    "one line": lambda terms: ", ".join(terms),
    "trailing commas": lambda terms: ",\n".join(terms),
    "spaces": lambda terms: " ".join(terms),
    "mathematica": lambda terms: "(* from (2.1), {a} *)\nmom = {" + ",\n ".join(terms) + "};",
    "broken": lambda terms: "{" + ", ".join("\\\n".join(term) for term in terms) + "}",
    "python": lambda terms: f"from fractions import Fraction\nterms = {[*map(Fraction, terms)]}",
    "strings": lambda terms: repr(terms).replace("'", '"'),
    "form list": lambda terms: '* moments\n#define MOM "' + ",".join(terms) + '"',
}
INDEXED = {
    "b-file": lambda pairs: "# A001008\n" + "\n".join(f"{n} {t}" for n, t in pairs),
    "tabs": lambda pairs: "N\tvalue\n" + "\n".join(f"{n}\t{t}" for n, t in pairs),
    "csv": lambda pairs: "N,a(N)\n" + "\n".join(f"{n},{t}" for n, t in pairs),
    "turned": lambda pairs: "value,N\n" + "\n".join(f"{t},{n}" for n, t in pairs),
    "pandas": lambda pairs: ",N,f\n" + "\n".join(f"{i},{n},{t}" for i, (n, t) in enumerate(pairs)),
    "quoted": lambda pairs: '"N","value"\n' + "\n".join(f'"{n}","{t}"' for n, t in pairs),
    "semicolons": lambda pairs: (
        "Moments;;\nN;Wert;\n;;\n" + "\n".join(f"{n};{t};" for n, t in pairs)
    ),
    "pairs": lambda pairs: "{" + ", ".join(f"{{{n}, {t}}}" for n, t in pairs) + "}",
    "rules": lambda pairs: "{" + ", ".join(f"{n} -> {t}" for n, t in pairs) + "}",
    "form table": lambda pairs: (
        "Table t(1:99);\n" + "\n".join(f"Fill t({n}) =\n  {t};" for n, t in pairs) + "\n.end"
    ),
    "form output": lambda pairs: "\n".join(f"   F{n} =\n      {t};\n" for n, t in pairs),
}
numbers = st.lists(st.fractions(max_denominator=10**6), min_size=6, max_size=9)
savings = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)


def read(folder, text, saving=("utf-8", "\n"), **options):
    (folder / "terms").write_bytes(text.replace("\n", saving[1]).encode(saving[0]))
    return read_terms(str(folder / "terms"), **options)


@pytest.mark.parametrize("layout", LAYOUTS)
@given(numbers, savings)
def test_lists(tmp_path, layout, values, saving):
    found = read(tmp_path, LAYOUTS[layout]([*map(str, values)]), saving)
    assert (found.values, found.start, found.step) == (tuple(map(Formula.of, values)), 0, 1)


@pytest.mark.parametrize("layout", INDEXED)
@given(numbers, savings)
def test_tables(tmp_path, layout, values, saving):
    found = read(tmp_path, INDEXED[layout]([(3 + 2 * i, v) for i, v in enumerate(values)]), saving)
    assert (found.values, found.start, found.step) == (tuple(map(Formula.of, values)), 3, 2)


def test_flags_take_the_place_of_the_indices(tmp_path):
    found = read(tmp_path, "N,a,b\n1,5,7\n2,6,8", start=2, step=2, column="b")
    assert (found.values, found.start, found.step) == ((Formula.of(7), Formula.of(8)), 2, 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n1.5\n2", "line 2: 1.5 is a decimal"),
        ("N;f\n1;1\n2;1,5", "line 3: 1,5 is a decimal"),
        ("1\n2\n3e10", "line 3: 3e10 is a decimal"),
        ("{1,\n 0.33`20, 2}", "line 2: 0.33 is a decimal"),
        ("1 5\n2 6\n4 8\n5 9", "line 3: the index 4 follows 2"),
        ("1 5\n2 6\n7\n4 9", "line 3 is not of the form"),
        ("1\n2\n1O\n4", "line 3: '1O' is not a number"),
        ("1\n2\n3/0", "line 3: there is a division by zero"),
        ("{1, 2, , 3}", "a term is missing"),
        ("{1, 2, 3", "does not end"),
        ("N,a,b\n1,2,3\n2,3,4", "--column"),
        ("1\n2\nNaN", "line 3: the name 'NaN'"),
        ("NaN\n1\n2", "line 1: the name 'NaN'"),
        ("#DIV/0!\n1\n2", "line 1: unexpected '#'"),
        ("N,f\nx,1\n2,5\n3,7", "line 2: the index x"),
        ("N,f\n1,\n2,\n3,", "column f has no values"),
        ("# nothing", "0 terms"),
    ],
)
def test_refusals_name_the_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@given(st.text('0123 \n,;{}[]()"/-*=\\#fN', max_size=25))
def test_any_text_is_a_sequence_or_gets_a_message(tmp_path, text):
    try:
        assert read(tmp_path, text).values
    except InputError as error:
        assert "terms" in str(error)
