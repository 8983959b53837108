"""Expressions on the rows of a file."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_holds, refusal

import credit_dsl

ROWS = """id,Any heading,amount,rate,due,tenor,code,fee
a,x,100,5%,2027-03-01,6M,01,$1.50
b,y,250.5,120bp,2028-03-01,2Y,XX,
c,x,,0,2029-03-01,1W,02,$3
"""
DEAL = 'valuation_date 2026-12-18\ntable t {{ file: "t.csv", {} }}\n'


@pytest.fixture
def load(tmp_path):
    def read(text="", fields="", rows=ROWS):
        (tmp_path / "t.csv").write_text(rows)
        (tmp_path / "deal.credit").write_text(DEAL.format(fields) + text)
        return credit_dsl.load(tmp_path / "deal.credit")

    return read


def test_each_column_has_its_type(load):
    assert_holds(
        load("""
assert [r["Any heading"] for r in t.rows] == [r[2] for r in t.rows]
assert sum(r.amount * EUR 1 for r in t.rows if known(r.amount)) == EUR 350.5 within EUR 0.001
assert { r.tenor: r.rate for r in t.rows } == { 6M: 5%, 2Y: 1.2%, 1W: 0% } within 1e-15
assert max(r.due for r in t.rows by r.any_heading) == { x: 2029-03-01, y: 2028-03-01 }
assert [r.id for r in t.rows if r.code in ["01", "XX"]] == ["a", "b"]
assert [r.id for r in t.rows if r.amount != "100"] == ["b", "c"]
assert [count(s for s in t.rows if s.due <= r.due) for r in t.rows] == [1, 2, 3]
assert [r.rate / sum(s.rate for s in t.rows) for r in t.rows][1] == 5 / 6.2 within 1e-12
quote x = 1%
assert [2 * x under { x: r.rate } for r in t.rows if r.id != "c"] == [10%, 2.4%] within 1e-15
""")
    )


@pytest.mark.parametrize(
    ("expression", "file", "line", "words"),
    [
        ("sum(r.amount for r in t.rows)", "t.csv", 4, "no value under amount"),
        ("sum(1 / r.rate for r in t.rows)", "<expression>", 1, "for line 4 of"),
        ("sum(r.amont for r in t.rows)", "<expression>", 1, "no column amont"),
        ("sum(r.rate + r.due for r in t.rows)", "<expression>", 1, "cannot add"),
        ("{ r[2]: 1 for r in t.rows }", "<expression>", 1, "more than one item has the key x"),
        ("[r for r in t.rows]", "<expression>", 1, "a row is not a value"),
        ("sum(a * b for a in 1..5000 for b in 1..5000)", "<expression>", 1, "more than 10,000,000 items"),
        ("1..1e9", "<expression>", 1, "at most 1,000,000"),
    ],
)
def test_a_mistake_is_reported_where_it_can_be_mended(load, expression, file, line, words):
    (error,) = refusal(load().__getitem__, expression)
    assert (error.location.file.endswith(file), error.location.line) == (True, line)
    assert words in error.message


def test_a_failed_assert_names_the_lines_and_the_entries(load):
    book = load("assert all(r.rate > 2% for r in t.rows)\nassert { a: 1, b: 2 } == { a: 1, b: 3, c: 4 }")
    lines, entries = (each.message for each in book.check())
    assert lines.endswith("for line 3 and line 4")
    assert entries.endswith("differ at b (2 against 3) and c (nothing against 4)")


def test_where_and_columns_follow_the_inputs_that_they_read(load):
    fields = "where: row.rate >= least, columns: { doubled: row.rate * factor }"
    book = load("quote floor = 1%\nlet least = floor\nquote factor = 2", fields)
    total = "sum(r.doubled for r in t.rows)"
    assert (book[total], book["t.left_out"]) == (pytest.approx(0.124), 1)
    assert book[f"{total} under {{ floor: 2% }}"] == pytest.approx(0.1)
    assert book.grid(total, {"factor": [1, 3]})[total] == pytest.approx([0.062, 0.186])
    book.set("floor", 0.02)
    assert (book[total], book["t.left_out"]) == (pytest.approx(0.1), 2)


def test_a_loop_over_rows_adds_no_node_for_each_row(load):
    def nodes(count):
        book = load("let s = sum(r.n for r in t.rows by r.n > 3)", rows="n,m\n" + "5,x\n2,y\n" * count)
        assert book["s"] == {True: 5 * count, False: 2 * count}
        return len(book.graph)

    assert nodes(2) == nodes(2000)


_NUMBERS = st.recursive(
    st.sampled_from(["A", "B", "2", "q"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *("({} + {})", "({} * {})", "min({}, {})", "round({} / 4)", "largest([{}, {}, 1], 2)[2]"),
                *("if({} > {} or A < 0, {}, -1)", "if(B != 0, {} / B, {})", "lookup({{ 0: {}, 3: {} }}, {})"),
                "sum(k * {} for k in 1..3 if k > {})",
            ]
        ),
        *[inner] * 3,
    ),
    max_leaves=5,
)


@given(_NUMBERS, _NUMBERS, st.lists(st.tuples(*[st.integers(-4, 4)] * 2), min_size=1, max_size=6))
def test_a_loop_on_whole_columns_equals_the_same_loop_item_by_item(tmp_path_factory, body, test, pairs):
    folder = tmp_path_factory.mktemp("rows")
    (folder / "t.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in pairs))
    book = credit_dsl.loads('quote q = 3\ntable t { file: "t.csv" }', root=folder)
    written = str([{"a": a, "b": b} for a, b in pairs]).replace("'", "")
    for form in ("[{} for r in {} if {} > 0]", "sum({} for r in {} if {} > 0 by r.a)"):
        whole, by_item = (
            book[form.format(body, source, test).replace("A", "r.a").replace("B", "r.b")]
            for source in ("t.rows", written)
        )
        assert whole == pytest.approx(by_item)
