"""Tables as people and spreadsheets save them. The data is synthetic."""

import io
import zipfile
from datetime import date

import pytest
import xlsxwriter
from support import refusal

import credit_dsl
from credit_dsl.base.errors import Source
from credit_dsl.tables import workbooks
from credit_dsl.tables.cells import read_day, read_when
from credit_dsl.tables.form import DateOrder, DecimalMark, TableSettings
from credit_dsl.tables.numbers import read_amount
from credit_dsl.tables.reader import read_table

NAMES = "Ticker,5Y,Recovery,Notional\nALDER,62,0.4,1500\nBIRCH,130,0.25,500\n"
PORTFOLIO = 'portfolio p { file: "t", discount: 4%, spreads_in: bp, currency: USD'
POOL = 'pool p { tape: "t", currency: USD, rates_in: percent, amortisation: bullet'
HEADINGS = ["balance", "coupon", "term"]


@pytest.fixture
def load(tmp_path):
    def loaded(content, setting="", block=PORTFOLIO):
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "deal.credit").write_text(f"valuation_date undated\n{block}\n{setting} }}")
        return credit_dsl.load(tmp_path / "deal.credit")

    return loaded


def cell(text, **settings):
    table = read_table(Source("t", f"id;value\nA;{text}\n"), TableSettings(**settings))
    return table, table.rows[0], 1


def workbook(**sheets):
    """A cell is a value, a value and its format, or a formula and its result."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, each in enumerate(row):
                    value, code = each if isinstance(each, tuple) else (each, "General")
                    if str(value).startswith("="):
                        sheet.write_formula(r, c, value, None, code)
                    else:
                        sheet.write(r, c, value, book.add_format({"num_format": code}))
    return saved.getvalue()


@pytest.mark.parametrize(
    "text",
    ["-1234.5", "(1,234.50)", "($1,234.50)", "-$1,234.50", "$ (1.234,50)", "1 234,5- USD", "-US$1234.5"],
)
def test_signs_and_brackets(text):
    assert read_amount(*cell(text), "USD").value() == -1234.5


@pytest.mark.parametrize(
    ("text", "code"), [("€5", "currency"), ("5 CAD", "currency"), ("1$5", "table"), ("(-5)", "table")]
)
def test_amounts_that_are_refused(text, code):
    assert refusal(read_amount, *cell(text), "USD")[0].code == code


def test_the_decimal_setting_settles_a_number_with_two_readings():
    assert "decimal: point" in refusal(read_amount, *cell("1,234"), None)[0].hint
    assert [read_amount(*cell("1,234", decimal=mark), None).value() for mark in DecimalMark] == [1234, 1.234]
    assert "decimal" in refusal(read_amount, *cell("1,5", decimal=DecimalMark.POINT), None)[0].hint


@pytest.mark.parametrize(
    "text", ["Sep-2024", "202409", "2024-09", "45536", "1-Sep-24", '"Sep 1, 2024"', "2024-09-01T16:30:00"]
)
def test_the_date_of_an_observation(text):
    assert read_day(*cell(text)) == date(2024, 9, 1)


def test_a_date_with_two_readings_needs_its_setting_and_a_maturity_its_day():
    assert "date_order" in refusal(read_when, *cell("03/04/2026"))[0].hint
    assert [read_when(*cell("03/04/2026", date_order=order)).month for order in DateOrder] == [4, 3]
    assert "which day" in refusal(read_when, *cell("Dec-2031"))[0].message


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (NAMES + "Total,,,2000\n", [4]),
        (NAMES + '\nGrand total:,,,"$2,000.00"\nAverage,96,,\nAll figures are made up\n', [5]),
        (NAMES + "Source: made up\n", [4]),
        ("Names\nAs of,2026-12-18\n" + NAMES, [2]),
        (NAMES.replace("ALDER", "CÈDRE").encode("cp1252"), [2]),
        (NAMES.encode("utf-16-le"), []),
    ],
)
def test_what_is_passed_over_or_assumed_is_warned_of(load, content, lines):
    book = load(content)
    assert (book["p.count"], book["p.notional"]) == (2, 2000)
    assert [each.location.line for each in book.warnings] == lines


@pytest.mark.parametrize("last", ["TOTAL,45,0.4,700", "Zeta Corp", "Total,,,2005\nCEDAR,1,0.4,7"])
def test_a_last_row_that_may_be_an_entry_is_never_dropped(load, last):
    assert refusal(load, NAMES + last)[0].location.line == 4


def test_a_code_page_by_name(load):
    content = NAMES.replace("ALDER", "ДУБ").encode("cp1251")
    assert "encoding:" in refusal(load, content)[0].hint
    assert load(content, 'encoding: "cp1251"')['p["ДУБ"].notional'] == 1500
    assert refusal(load, content, 'encoding: "rot13"')[0].code == "encoding"


def test_tickers_that_look_like_other_things(load):
    rows = [[name, 62.125, 0.4, size] for size, name in enumerate(["NA", True, (7, "000")], 1)]
    text = 'Ticker,5Y,Recovery,Notional\nNA,62.125,0.4,1\nTRUE,62.125,0.4,2\n="007",62.125,0.4,3'
    for content in (text, workbook(Names=[["Ticker", "5Y", "Recovery", "Notional"], *rows])):
        book = load(content)
        assert [book[f'p["{name}"].notional'] for name in ("NA", "TRUE", "007")] == [1, 2, 3]
        assert book["p.NA.spreads.5Y"] == 0.0062125


def test_a_cell_that_shows_a_percentage_is_not_divided_again(load):
    rows = [["Loans"], [], HEADINGS, [100, (0.135, "0.0%"), " 36 months"], [100, (13.5, '0.0"%"'), 36]]
    strats = load(workbook(Loans=rows), "", POOL)['p.strats("coupon")']
    assert list(strats["coupon"]) == [pytest.approx(0.135)]


def test_a_choice_of_sheets_is_settled_by_name_and_errors_say_where(load):
    content = workbook(Good=[HEADINGS, [100, 5, 36]], Bad=[[], HEADINGS, [100, ("=1/0", "#DIV/0!"), 36]])
    assert 'sheet: "Good"' in refusal(load, content, "", POOL)[0].hint
    assert list(load(content, 'sheet: "good"', POOL)['p.strats("term")']["balance"]) == [100]
    found = refusal(load, content, 'sheet: "Bad"', POOL)[0]
    assert (found.location.file[-6:], found.location.line) == ("t[Bad]", 3)
    assert "#DIV/0!, under coupon" in found.message


def test_a_workbook_beyond_a_limit_is_refused_unread(load, monkeypatch):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        book.add_worksheet().write("XFD1048576", 1)
    assert refusal(load, saved.getvalue())[0].code == "limit"
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED", 1000)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    assert "unpacks" in refusal(load, saved.getvalue())[0].message


def test_an_accent_saved_apart_from_its_letter_is_the_same_name(load):
    twice = NAMES.replace("ALDER", "CE\u0300DRE").replace("BIRCH", "C\u00c8DRE")
    assert refusal(load, twice)[0].code == "duplicate"
