"""A file of market quotes."""

import pytest
from support import refusal
from typer.testing import CliRunner

import credit_dsl
from credit_dsl.book import quote_from
from credit_dsl.cli.application import application

DEAL = """valuation_date undated
let spread = 100bp
let size = USD 1m
let times = 2
issuer ACME { spreads: { 5Y: spread }, recovery: 40%, discount: 4% }
"""


@pytest.mark.parametrize(
    "text",
    [
        "path,value\nspread,120 bp\nsize,USD 2m\ntimes,3\nACME.recovery,35%",
        "Path;Value;Unit\nspread;1,2;percent\nsize;2.000.000;USD\ntimes;3;\nACME.recovery;0,35;fraction",
        'name,value,unit\nspread,120,bp\nsize,"$2,000,000",\ntimes,3,\nACME.recovery,35%,%',
    ],
)
def test_each_form_gives_the_same_inputs(tmp_path, text):
    (file := tmp_path / "quotes.csv").write_text(text)
    quote_from(book := credit_dsl.loads(DEAL), file)
    assert [book[path] for path in ("spread", "size", "times", "ACME.recovery.rate")] == [0.012, 2e6, 3, 0.35]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("spread,0.5,", "unit-missing"),
        ("ACME.recovery,0.4,", "unit-missing"),
        ("spread,120bp,percent", "unit"),
        ("sprad,120bp,", "unknown-name"),
        ("spread,NA,", "table"),
        ("times,4,", "duplicate"),
        ("size,€5,", "currency"),
        ("ACME.recovery,140%,", "out-of-range"),
    ],
)
def test_one_bad_row_changes_nothing(tmp_path, row, code):
    (file := tmp_path / "quotes.csv").write_text(f"path,value,unit\ntimes,3,\n{row}", "utf-8")
    found = refusal(quote_from, book := credit_dsl.loads(DEAL), file)[0]
    assert (found.code, found.location.file, found.location.line, book["times"]) == (code, str(file), 3, 2)


def test_set_comes_after_the_quotes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deal.credit").write_text(DEAL)
    (tmp_path / "q.csv").write_text("path,value\ntimes,3\nspread,120bp")
    words = [
        "price",
        "deal.credit",
        "times*spread",
        "--set",
        "times=5",
        "--quotes",
        "q.csv",
        "--format",
        "csv",
    ]
    result = CliRunner().invoke(application(["price"]), words)
    assert (result.exit_code, "0.06" in result.stdout) == (0, True), result.output


def test_an_input_named_total_is_not_taken_for_a_sum(tmp_path):
    (file := tmp_path / "quotes.csv").write_text("path,value\ntimes,3\ntotal,3")
    quote_from(book := credit_dsl.loads(DEAL + "let total = 1"), file)
    assert book["total"] == 3
