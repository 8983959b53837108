from pathlib import Path

import pytest
from command_line import run

UNTIDY, TIDY = "let a=1 # café\nlet b=2\n", "let a = 1  # café\nlet b = 2\n"


@pytest.fixture
def deal():
    Path("book/.old").mkdir(parents=True)
    for name in ("book/a.credit", "book/.old/b.credit", "book/notes.txt"):
        Path(name).write_text(UNTIDY, encoding="utf-8")
    return Path("book/a.credit")


def test_a_folder_is_formatted_but_for_hidden_and_other_files(deal):
    result = run("fmt", "book")
    assert (result.exit_code, result.stdout) == (0, f"{deal}: formatted\n")
    assert deal.read_text(encoding="utf-8") == TIDY
    assert Path("book/.old/b.credit").read_text(encoding="utf-8") == UNTIDY


def test_check_lists_what_would_change_and_writes_nothing(deal):
    result = run("fmt", "--check", "book", "desk.credit")
    assert (result.exit_code, result.stdout) == (1, f"{deal}: would change\n")
    assert deal.read_text(encoding="utf-8") == UNTIDY


@pytest.mark.parametrize("flags", [[], ["--check"]])
def test_a_tidy_file_is_not_written(flags):
    before = Path("desk.credit").stat()
    result = run("fmt", *flags, "desk.credit")
    after = Path("desk.credit").stat()
    assert (result.exit_code, result.output) == (0, "")
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


@pytest.mark.parametrize("content", [b"let a=1\nlet b=(\n", b"let a=1\nlet caf\xe9=1\n"])
def test_a_file_that_cannot_be_read_is_left_and_the_rest_are_done(deal, content):
    Path("bad.credit").write_bytes(content)
    result = run("fmt", "bad.credit", "absent.credit", "book")
    assert result.exit_code == 2
    assert "bad.credit:2:" in result.stderr and "there is no file absent.credit" in result.stderr
    assert Path("bad.credit").read_bytes() == content
    assert deal.read_text(encoding="utf-8") == TIDY


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), *(("\ufeff", each) for each in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le"))],
)
def test_line_ends_encoding_and_mark_are_kept(deal, line_end, mark, encoding):
    deal.write_bytes((mark + UNTIDY.replace("\n", line_end)).encode(encoding))
    assert run("fmt", str(deal)).exit_code == 0
    assert deal.read_bytes() == (mark + TIDY.replace("\n", line_end)).encode(encoding)
