import csv
import zipfile
from datetime import date
from pathlib import Path

import pytest
from command_line import run
from python_calamine import CalamineWorkbook
from support import ROOT

import credit_dsl
from credit_dsl.report.workbook import sheet_names

EXAMPLES = ROOT / "library" / "examples"


def sheets(deal, status=0):
    assert run("report", deal, "-o", "deal.xlsx").exit_code == status
    with CalamineWorkbook.from_path("deal.xlsx") as book:
        return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def sheet_markup():
    with zipfile.ZipFile("deal.xlsx") as archive:
        return [archive.read(each).decode() for each in archive.namelist() if "worksheets/sheet" in each]


def test_numbers_and_dates_are_real():
    found, book = sheets(EXAMPLES / "cds.credit"), credit_dsl.load(EXAMPLES / "cds.credit")
    summary = dict(found["Summary"])
    assert summary["valuation_date"] == date(2026, 12, 18)
    assert summary["hedge.pv"] == pytest.approx(book["hedge.pv"], rel=1e-15)
    quotes = dict(found["Quotes"])
    assert (quotes["acme_5y"], quotes["ACME.spreads.1Y"], quotes["ACME.recovery"]) == (0.012, 0.006, 0.4)
    columns = {heading: cells for heading, *cells in zip(*found["hedge"], strict=True)}
    assert columns["date"] == book.cashflows("hedge")["date"]
    assert columns["premium"] == pytest.approx(book.cashflows("hedge")["premium"], rel=1e-15)
    assert all('state="frozen"' in each and "customWidth" in each for each in sheet_markup())


def test_the_ledger_is_whole_and_names_no_folder_and_the_bytes_repeat():
    deal = EXAMPLES / "clo.credit"
    headings, *rows = sheets(deal)["clo.ledger"]
    amounts = credit_dsl.load(deal).cashflows("clo.ledger")["amount"]
    assert [row[headings.index("amount")] for row in rows] == pytest.approx(amounts, rel=1e-15)
    assert {row[headings.index("file")] for row in rows} <= {"clo.credit", "std.clo"}
    first = Path("deal.xlsx").read_bytes()
    sheets(deal)
    assert Path("deal.xlsx").read_bytes() == first


def test_sheet_names_are_valid_and_unique():
    wanted = [
        "Summary",
        "summary",
        "History",
        "a/b[c]:'",
        "",
        *(f"{'x' * 20}{n}{'y' * 20}" for n in range(12)),
    ]
    names = sheet_names(wanted)
    assert len({each.lower() for each in [*names, "history"]}) == len(wanted) + 1
    assert all(0 < len(each) <= 31 and not set(each) & set("[]:*?/\\'") for each in names)


def test_a_formula_or_a_script_stays_text_in_every_format(page):
    names = ["=1+1", "<script>alert(1)</script>", "<r>a & b</r>"]
    rows = "".join(f"{each},cds,ACME,buy,1000000,USD,100bp,5Y\n" for each in names)
    Path("trades.csv").write_text("id,type,issuer,side,notional,currency,coupon,maturity\n" + rows)
    Path("names.csv").write_text("ticker,5Y,recovery\n" + "".join(f"{each},90bp,40%\n" for each in names))
    html = page(
        "valuation_date 2026-12-18\ndiscount_curve usd { currency: USD, flat: 4% }\n"
        'issuer ACME { recovery: 40%, hazard: 2% }\nblotter desk { file: "trades.csv" }\n'
        'portfolio index { file: "names.csv" }\nassert 1 > 2 else "=2+2 <script>"\n',
        status=1,
    )
    assert "<script" not in html and "=2+2 &lt;script&gt;" in html and "&lt;script&gt;alert(1)" in html

    found = sheets("deal.credit", status=1)
    assert [row[0] for row in found["desk.by_trade"][1:]] == names
    assert found["Checks"][1][1].startswith("=2+2 <script>")
    assert not any("<f>" in each for each in sheet_markup())

    table = run("cashflows", "deal.credit", "desk.by_trade", "--format", "csv").stdout.splitlines()
    assert [row[0] for row in csv.reader(table[1:])] == ["'=1+1", *names[1:]]

    dot = run("graph", "deal.credit").stdout
    assert '"index[\\"<script>alert(1)</script>\\"]' in dot and "label=<" not in dot
    mermaid = run("graph", "deal.credit", "--format", "mermaid").stdout
    assert "#60;script#62;" in mermaid and "#61;1#43;1" in mermaid and "<" not in mermaid


def test_a_let_does_not_hide_the_table_of_its_name():
    text = (EXAMPLES / "cds.credit").read_text(encoding="utf-8")
    Path("deal.credit").write_text(text.replace("cds hedge {", "cds hedge {\n  let cashflows = 3"))
    assert sheets("deal.credit")["hedge"] == sheets(EXAMPLES / "cds.credit")["hedge"]
