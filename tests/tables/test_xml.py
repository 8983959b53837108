import pytest
from support import refusal

import credit_dsl

LOANS = """<?xml version="1.0"?>
<d:data xmlns:d="urn:example:synthetic">
  <header><date>2026-12-18</date></header>
  <d:loan id="a"><d:balance>1.000</d:balance><site><state>GA</state></site></d:loan>
  <d:loan id="b &amp; c">
    <d:balance>2500</d:balance><rate>0.05</rate>
    <site><state>TX</state></site><site><state>NY</state></site>
  </d:loan>
</d:data>
"""


@pytest.fixture
def load(tmp_path):
    def read(content, fields="", encoding="utf-8"):
        (tmp_path / "t.xml").write_text(content, encoding)
        return credit_dsl.loads(f'table t {{ file: "t.xml", {fields} }}', root=tmp_path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_repeated_element_gives_the_rows_and_its_paths_the_headings(load, encoding):
    book = load(LOANS, encoding=encoding)
    assert book["{ r.id: r.balance for r in t.rows }"] == {"a": 1, "b & c": 2500}
    assert book["[known(r.rate) or known(r.absent) for r in t.rows]"] == [False, True]
    assert book["t.rows"]["line"] == [4, 5]


def test_a_child_that_repeats_has_no_one_value(load):
    (error,) = refusal(load(LOANS).__getitem__, '[r["site/state"] for r in t.rows]')
    assert (error.location.line, "several" in error.message) == (5, True)
    assert load(LOANS, 'rows: "loan/site"')["[r.state for r in t.rows]"] == ["GA", "TX", "NY"]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ('<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY x "1">]><a><b><c>&x;</c></b></a>', 2, "DOCTYPE"),
        ('<!DOCTYPE a SYSTEM "other.dtd"><a><b><c>1</c></b></a>', 1, "DOCTYPE"),
        ("<a>\n<b><c>&x;</c></b></a>", 2, "undefined entity"),
        (LOANS[:-20], 8, "not well-formed"),
        ("<a>" + "<b><c>1</c></b>" * 2 + "<d><c>1</c></d>" * 2 + "</a>", 1, "could be b or d"),
        ("<a>" * 200 + "</a>" * 200, 1, "deep"),
    ],
)
def test_what_is_unsafe_or_unclear_is_refused(load, content, line, words):
    (error,) = refusal(load, content)
    assert (error.location.line, words in error.message) == (line, True), error
