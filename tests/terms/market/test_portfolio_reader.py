"""A portfolio's file, as people and spreadsheets save it. The data is synthetic."""

import pytest
from support import refusal

import credit_dsl

PLAIN = "Ticker,3Y,5Y,Recovery,Notional\nALDER,40.5,62,0.4,1500000\nBIRCH,1250,1300,0.25,500000\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def loaded(content, terms="spreads_in: bp, currency: USD"):
        (tmp_path / "names.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        path = tmp_path / "deal.credit"
        path.write_text(f'valuation_date undated\nportfolio p {{ file: "names.csv", discount: 4%, {terms} }}')
        return credit_dsl.load(path)

    return loaded


def with_column(heading, first, second):
    return "".join(f"{a},{b}\n" for a, b in zip(PLAIN.splitlines(), (heading, first, second), strict=True))


READABLE = {
    "plain": PLAIN,
    "mark and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 and tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "decimal commas": EUROPEAN,
    "points for thousands": EUROPEAN.replace("1300", "1.300"),
    "points for thousands, and tabs": EUROPEAN.replace("1300", "1.300").replace(";", "\t"),
    "spaces for thousands": EUROPEAN.replace("1500000", "1\u202f500\u00a0000"),
    "commas for thousands": PLAIN.replace("1300", '"1,300"').replace("1500000", '"1,500,000"'),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "title and blank rows": "Names,,,,\n\n" + PLAIN + ",,,,\n",
    "units in cells": PLAIN.replace("1300", "13%").replace("0.25", "25%").replace("40.5", "40.5 bps"),
    "other headings": PLAIN.replace("Ticker,3Y,5Y,Recovery", "name, 36m ,Spread5y,Recovery Rate"),
    "a note on two lines": with_column("Note", '"one\ntwo"', ""),
}


@pytest.mark.parametrize("form", READABLE)
def test_each_form_gives_the_same_names(load, form):
    book = load(READABLE[form])
    paths = ["count", "notional", "ALDER.spreads.3Y", "BIRCH.spreads.5Y", "BIRCH.recovery.rate"]
    assert [book[f"p.{path}"] for path in paths] == [2, 2e6, 0.00405, 0.13, 0.25]


REFUSED = [
    ("", 1, "no rows"),
    (PLAIN.splitlines()[0], 1, "no rows"),
    (PLAIN.replace("Ticker", "Who"), 1, "no column of names"),
    (PLAIN.replace("3Y,5Y", "a,b"), 1, "no column of spreads"),
    (PLAIN.replace("3Y", "60M"), 1, "two columns"),
    (PLAIN.replace("3Y", "3X"), 1, "not a tenor"),
    (PLAIN.replace("3Y", "CDS 3Y (bp)"), 1, "not a tenor"),
    (PLAIN.replace("3Y", "0Y"), 2, ""),
    (PLAIN.replace("Notional", "Notional held"), 1, "looks like the notional"),
    (PLAIN.replace("Notional", "Wieght"), 1, "looks like the weight"),
    (PLAIN.replace("Recovery", "Sector"), 2, "no recovery column"),
    (with_column("recovery_rate", 0.4, 0.4), 1, "say the same thing"),
    (with_column("Weight", 1, 1), 1, "both notionals and weights"),
    (with_column("Ccy", "USD", "EUR"), 3, "in EUR"),
    (with_column("Note", '"unclosed', "x"), 2, "cannot be read"),
    (PLAIN.replace("BIRCH", ""), 3, "no name"),
    (PLAIN.replace("BIRCH", "ALDER"), 3, "already on line 2"),
    (PLAIN.replace("BIRCH", "file"), 3, "cannot name a row"),
    (PLAIN.replace("BIRCH", "Birch, Inc"), 3, "6 cells"),
    (PLAIN + "Total,1200,1400,0.4,2500000\n", 4, "summary"),
    (PLAIN.replace("1300", "#N/A"), 3, "under 5Y, has no value"),
    (PLAIN.replace("1300", "inf"), 3, "not a number"),
    (PLAIN.replace("1300", "1e999"), 3, "not a number"),
    (PLAIN.replace("1300", "-5"), 3, ""),
    (PLAIN.replace("0.25", "25"), 3, "recovery"),
    (PLAIN.replace(",500000", ",0"), 3, "notional"),
    ("Name;5Y;Recovery\nALDER;1.300;40%\n", 2, "thousands separator"),
    (PLAIN.replace("BIRCH", "ДУБ").encode("cp1251"), 3, "not UTF-8"),
    (b"PK\x03\x04\x14\x00", 2, "workbook"),
]


@pytest.mark.parametrize(("content", "line", "words"), REFUSED, ids=range(len(REFUSED)))
def test_a_file_that_is_wrong_or_unclear_is_refused_at_its_line(load, content, line, words):
    found = refusal(load, content)[0]
    assert (found.location.line, words in found.message, bool(found.hint)) == (line, True, True), found


def test_spreads_with_no_unit_are_refused_once(load):
    assert [each.code for each in refusal(load, PLAIN, "currency: USD")] == ["unit-missing"]


def test_one_recovery_stands_for_a_missing_column_only(load):
    terms = "spreads_in: percent, recovery: 30%"
    book = load("Name,5Y\nALDER,1.5\n", terms)
    assert (book["p.ALDER.recovery.rate"], book["p.ALDER.spreads.5Y"]) == (0.3, 0.015)
    assert [each.code for each in refusal(load, PLAIN, terms)] == ["conflict"]
