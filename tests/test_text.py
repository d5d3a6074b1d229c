import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mellinflow.errors import InputError
from mellinflow.text import decode, read_text


@given(
    lines=st.lists(st.text("ab 1/[]γ", min_size=1), min_size=2),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_the_way_of_saving_does_not_matter(lines, encoding, ending):
    assert decode(ending.join(lines).encode(encoding)) == "\n".join(lines)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_without_a_mark(encoding):
    assert decode("% Böhm\n1\u00a02".encode(encoding)) == "% Böhm\n1 2"


def test_unusable_files_are_named(tmp_path):
    (tmp_path / "packed").write_bytes(gzip.compress(b"1\n2\n", mtime=0))
    (tmp_path / "cut").write_bytes("123".encode("utf-16")[:-1])
    (tmp_path / "long").write_bytes(b"1" * 101)
    causes = {
        "absent": "no such file",
        "packed": "not a text file",
        "cut": "damaged utf-16",
        "long": "too large",
        "": "is a folder",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            read_text(tmp_path / name, limit=100)
