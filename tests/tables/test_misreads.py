"""Files that could be misread quietly. Each is read rightly, or refused, or draws a warning."""

import datetime

import pytest
import xlsxwriter
from support import assert_holds, refusal

import credit_dsl

MARKET = """valuation_date 2026-12-18
discount_curve usd { currency: USD, flat: 4% }
issuer ACME { recovery: 40%, spreads: { 5Y: 120bp } }
"""
LEVEL = 'pool p { tape: "t.csv", currency: USD, amortisation: level, rates_in: percent, %s }'
FLOATING = 'pool p { tape: "t.csv", currency: USD, amortisation: bullet, coupon: floating(4%%), %s }'
BLOTTER = 'blotter p { file: "t.csv", %s }'
NAMES = 'portfolio p { file: "t.csv", %s }'
TWO = "id,balance,coupon,term\nL1,1000,6,36\nL2,3000,8,60\n"
TRADE = "id,type,issuer,notional,currency,coupon,maturity,"


@pytest.fixture
def load(tmp_path):
    def read(block, rows, fields="", asserts=""):
        if rows is not None:
            (tmp_path / "t.csv").write_bytes(rows if isinstance(rows, bytes) else rows.encode())
        return credit_dsl.loads(f"{MARKET}{block % fields}\n{asserts}", root=tmp_path)

    return read


SIZE = "p.size == USD 4000 within USD 0.001"
READ = [
    (FLOATING, "balance,margin,floor,term\n1200,3.5%,5%,36\n", "", "p.wac == 8.5% within 1e-12"),
    (FLOATING, "balance,Margin (bps),Floor %,term\n1200,350,5,36\n", "", "p.wac == 8.5% within 1e-12"),
    (
        FLOATING,
        "balance,margin,term\n1,S+350,36\n1,SOFR + 2.5,36\n1,E-150,36\n",
        "",
        "p.wac == 5.5% within 1e-12",
    ),
    (FLOATING, "balance,margin,term\n,bp,months\n1200,-50,36\n", "", "p.wac == 3.5% within 1e-12"),
    (LEVEL, "Balance ($000),coupon,term\n4,6,36\n", "", SIZE),
    (LEVEL, "Par EURm,coupon,term\n0.004,6,36\n", 'columns: { balance: "Par EURm" }', SIZE),
    (LEVEL, "balance,coupon,term\n0.001m,6,36\n$3k,6,36\n", "", SIZE),
    (
        LEVEL,
        "balance,coupon,YearsLeft\n1,6,4.5\n",
        'columns: { term: "YearsLeft" }',
        "p.wam == 4.5 within 1e-9",
    ),
    (LEVEL, "balance,coupon,term\n1,6,2028-01-03\n", "", "p.wam == (12 + 16 / 31) / 12 within 1e-9"),
    (
        LEVEL,
        "balance,coupon,term\n100,8,7\n",
        "frequency: quarterly",
        "p.balance(2) > USD 30 and p.balance(3) == USD 0",
    ),
    (
        LEVEL,
        "balance,coupon,term,a\n1,6,9,Dec-2024\n1,6,9,-1\n",
        'columns: { age: "a" }',
        "p.wala == 1 within 1e-9",
    ),
    (LEVEL, "balance,coupon,term,rating\n1,6,9,WR\n2,6,9,\n", "", "p.ccc_balance(1) == USD 0"),
    (LEVEL, b"balance,coupon,term,who\n4000,6,36,\xc4\xd3\xc1\x81\n", "", SIZE),
    (LEVEL, "7|x|6|4000|36\n", "headings: none, columns: { coupon: 3, balance: 4, term: 5 }", SIZE),
    (
        LEVEL,
        "a;b;term\n1.000,5;6,5;36\n",
        "decimal: comma, columns: { balance: row.a + 2999.5, coupon: row.b }",
        SIZE,
    ),
    (
        LEVEL,
        "balance,coupon,term\n4000,6,36\nND5,6,36\n",
        'missing: ["ND5"], where: known(row.balance)',
        SIZE,
    ),
    (NAMES, "name,1Y,5Y,Rating5y,Recovery (%)\nA,,1%,BB,40\n", "", "p.A.recovery == 40% within 1e-12"),
    (
        NAMES,
        "n,m,recovery\nA,90,0.4\n",
        "columns: { name: 1, 5Y: row.m * 1bp }",
        "p.A.spreads.5Y == 90bp within 1e-12",
    ),
    (BLOTTER, TRADE + "Long/Short\nT,bond,ACME,1m,USD,5%,5Y,Short\n", "", "p.T.position == short"),
    (
        BLOTTER,
        TRADE + "side\nT,cds,ACME,10m,USD,1%,5Y,Buy Protection\n",
        "",
        "p.T.notional > USD 9m and p.T.protection == buy",
    ),
    (
        BLOTTER,
        TRADE + "side,Start Date\nT,cds,ACME,1,USD,1%,5Y,buy,2028-12-20\n",
        "",
        "p.T.effective_date == 2028-12-20",
    ),
]


@pytest.mark.parametrize(("block", "rows", "fields", "test"), READ, ids=range(len(READ)))
def test_it_is_read_rightly_with_no_warning(load, block, rows, fields, test):
    assert_holds(book := load(block, rows, fields, f"assert {test}"))
    assert book.warnings == []


@pytest.mark.parametrize(
    "rows",
    [
        TWO + "Total / Weighted Average,4000,7.5,54\n",
        TWO + ",4000,7.5,54\n",
        TWO + "All loans,4000,7.5,54\n",
        TWO.replace("\nL1", "\nPool total,4000,7.5,54\nL1"),
        "id,balance,coupon,term\nA,500,6,9\nB,500,6,9\nSenior total,1000,,\n"
        + "C,3000,6,9\nSubtotal,3000,,\nTotal,4000,,\n",
        "balance,coupon,term\n" + "500,6,36\n" * 8 + "4000,6,36\n",
    ],
)
def test_a_row_of_totals_is_known_by_its_sum(load, rows):
    assert_holds(book := load(LEVEL, rows, "", f"assert {SIZE}"))
    assert {each.code for each in book.warnings} == {"skipped-rows"}


WARNED = [
    (LEVEL, "balance,coupon,term,s\n1,6,9,Current\n2,6,9,CURRENT\n", 'where: row.s == "Current"', "CURRENT"),
    (LEVEL, TWO + "L3,4000,7,50\n", "", "counted as one more"),
    (LEVEL, TWO + "L1,900,6,35\n", "", "both rows are counted"),
    (LEVEL, "balance,coupon,term\n1,6,9\n2,7,9\n5,0.07,9\n", "", "far below"),
    (LEVEL, "balance,coupon,term,Servicing Fee\n1,6,9,0.25\n", "", "loans' servicing"),
    (
        LEVEL,
        "balance,coupon,term,s\n1,30,9,25\n",
        'columns: { servicing: "s" }',
        "odd for the largest servicing",
    ),
    (LEVEL, "balance,coupon,term,Loan Currency\n1,6,9,EUR\n", "", "has EUR"),
    (FLOATING, "balance,Spread,term\n1,350,9\n", "", "loans' margin"),
    (NAMES, "name,5Y,recovery,Exposure\nA,1%,0.4,5\n", "", "equally weighted"),
    (NAMES, "name,5Y,recovery\nA,1.2,0.4\n", "spreads_in: bp", "odd for the largest spread"),
    (BLOTTER, TRADE + "note\nT,bond,ACME,1,USD,5%,5Y,\n", "", "taken as long"),
]


@pytest.mark.parametrize(("block", "rows", "fields", "words"), WARNED, ids=range(len(WARNED)))
def test_what_is_only_suspected_loads_with_a_warning(load, block, rows, fields, words):
    (warning,) = load(block, rows, fields).warnings
    assert words in warning.message and warning.location.file.endswith("t.csv")


REFUSED = [
    (
        LEVEL,
        "id,period,balance,coupon,term\nL1,2026-10,9,6,36\nL1,2026-11,8,6,35\n",
        "",
        'row["period"] == "2026-11"',
    ),
    (LEVEL, "balance,coupon,term,r\n1,6,9,0.45\n", 'columns: { recovery: "r" }', "row[4] * 100%"),
    (LEVEL, "7,6,4000,36\n8,7,5000,48\n", "", "headings: none"),
    (
        LEVEL,
        "7,6,4000,36\n8,7,5000,48\n",
        'columns: { coupon: "6", balance: "4000", term: "36" }',
        "headings: none",
    ),
    (LEVEL, "Balance (EUR),coupon,term\n1,6,9\n", "", "one currency"),
    (LEVEL, TWO, 'where: row.id == "l1"', "widen it"),
    (LEVEL, TWO, "where: row.balance > ACME.par_spread(5Y) / 1bp", "plain lets"),
    (FLOATING, "balance,margin,floor,term\n1,3%,#N/A,36\n", "", 'missing: ["#N/A"]'),
    (BLOTTER, TRADE + "side\nT,bond,ACME,1,USD,5.25,5Y,long\n", "rates_in: bp", "write % or bp"),
]


@pytest.mark.parametrize(("block", "rows", "fields", "hint"), REFUSED, ids=range(len(REFUSED)))
def test_it_is_refused_with_the_setting_that_mends_it(load, block, rows, fields, hint):
    (error,) = refusal(load, block, rows, fields)
    assert hint in error.hint


def test_a_matrix_may_have_its_rows_and_columns_in_any_order(load):
    rows = "From,A,WD,BB,D\nBB,5,10,83,2\nA,90,4,6,-\n"
    book = load('rating_matrix p { file: "t.csv" %s }', rows)
    assert book['p.default_probability("BB")'] == pytest.approx(2 / 90)
    assert list(book["p.A.to"]) == ["A", "BB", "default"]


@pytest.fixture
def sheet(tmp_path, load):
    def read(fill, fields="", **options):
        with xlsxwriter.Workbook(tmp_path / "t.csv", options) as workbook:
            page = workbook.add_worksheet()
            for row, cells in enumerate([("balance", "coupon", "term", "x"), (1000, 6, 36), (3000, 8, 60)]):
                page.write_row(row, 0, cells)
            fill(page, workbook.add_format({"num_format": "yyyy-mm-dd"}))
        return load(LEVEL, None, fields)

    return read


def test_a_formula_that_was_never_calculated_is_not_zero(sheet):
    assert "never calculated" in refusal(sheet, lambda page, _: page.write_formula("A3", "=A2*3"))[0].message
    assert sheet(lambda page, _: page.write_formula("A3", "=A2*3", None, 3000))["p.size"] == 4000


def test_a_merged_cell_stands_for_each_row_unless_it_is_an_amount(sheet):
    book = sheet(lambda page, _: page.merge_range("D2:D3", "Caa1"), 'columns: { rating: "x" }')
    assert book["p.ccc_balance(1)"] == book["p.balance(1)"]
    assert "merged" in refusal(sheet, lambda page, _: page.merge_range("A2:A3", 1000))[0].message


@pytest.mark.parametrize("is_1904", [False, True])
def test_a_bare_serial_counts_from_the_workbooks_own_day(sheet, is_1904):
    serial = (datetime.date(2028, 12, 18) - datetime.date(1899, 12, 30)).days - 1462 * is_1904
    assert sheet(lambda page, _: page.write_column("C2", [serial] * 2), date_1904=is_1904)["p.wam"] == 2


@pytest.mark.parametrize("serial", [3e6, 1e11, 1e300, -1e15, -7e5, -5e5, 9e9])
def test_an_absurd_date_matters_only_where_it_is_read(sheet, serial, capfd):
    assert sheet(lambda page, dated: page.write_number("D2", serial, dated))["p.size"] == 4000
    (error,) = refusal(sheet, lambda page, dated: page.write_number("C2", serial, dated))
    assert (error.location.line, capfd.readouterr().err) == (2, "")


def test_a_misspelt_name_in_a_model_is_warned_of(load):
    text = """issuer BANK { recovery: 40%%, spreads: { 5Y: 60bp }, sector: "Banks" }
pool p { term: 1Y, coupon: 5%%, amortisation: bullet, loan x { size: USD 1, count: 1, issuer: BANK } }
deal d { collateral: p, note A { size: USD 1 }
  waterfall { from collections.interest, collections.principal, collections.recoveries { pay A.residual } } }
simulation s { deal: d, paths: 10, seed: 1, model: gaussian(loadings: { BNAK: 0.9, Banks: 0.3 }) } %s"""
    book = load(text, None)
    book["s.mean(d.A.cash(1))"]
    assert [each.hint for each in book.warnings if "BNAK" in each.message] == ["did you mean BANK?"]


def test_points_that_group_one_balance_cast_doubt_on_the_next(tmp_path):
    (tmp_path / "t.csv").write_text("balance;coupon;term\n1.250.000,50;7.25%;12\n730.000;8%;12\n")
    (tmp_path / "d.credit").write_text(
        'valuation_date undated\npool p { tape: "t.csv", currency: USD, amortisation: bullet }'
    )
    with pytest.raises(credit_dsl.CreditError, match="decimal mark or a thousands separator"):
        credit_dsl.load(tmp_path / "d.credit")
