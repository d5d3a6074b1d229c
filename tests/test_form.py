import pytest

from mellinflow.form import FormError, run_form


def test_included_files():
    program = '#include f.h\nPrint "%t";\n.end'
    output = run_form(program, files={"f.h": "Symbol x;\nLocal F = 6*7*x;\n"})
    assert "42*x" in output


def test_a_failure_carries_forms_own_words():
    with pytest.raises(FormError, match="Undeclared variable y") as failure:
        run_form("Symbol x;\nLocal F = y;\n.end")
    assert "\n" not in str(failure.value)


def test_a_failure_at_run_time():
    with pytest.raises(FormError, match=r"(?i)division by zero"):
        run_form("Symbol x;\nLocal F = 1/x;\nId 1/x = 1/0;\n.end")


def test_a_program_that_does_not_end():
    with pytest.raises(FormError, match=r"within 0\.2 seconds"):
        run_form('#do i = 1,2\n#redefine i "1"\n#enddo\n.end', timeout=0.2)


def test_the_users_own_settings_are_ignored(tmp_path, monkeypatch):
    (tmp_path / "theirs.h").write_text("Symbol x;\n")
    monkeypatch.setenv("FORMPATH", str(tmp_path))
    with pytest.raises(FormError, match=r"theirs\.h"):
        run_form("#include theirs.h\n.end")
