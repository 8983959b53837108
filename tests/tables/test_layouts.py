"""The standard layouts, on synthetic rows, and `credit-dsl new --tape`."""

import pytest
from command_line import run
from support import assert_holds

import credit_dsl


def xml(*assets):
    rows = ("".join(f"<{tag}>{text}</{tag}>" for tag, text in each.items()) for each in assets)
    return (
        '<?xml version="1.0"?>\n<assetData>'
        + "".join(f"<assets>{row}</assets>\n" for row in rows)
        + "</assetData>"
    )


def bars(width, *rows):
    return "".join("|".join(str(row.get(at, "")) for at in range(1, width + 1)) + "\n" for row in rows)


_COMMERCIAL = {
    "reportingPeriodEndDate": "12-18-2026",
    "originationDate": "11-06-2025",
    "firstLoanPaymentDueDate": "01-06-2026",
    "maturityDate": "12-06-2035",
    "reportPeriodInterestRatePercentage": 0.06,
    "reportPeriodEndActualBalanceAmount": "1200000.00",
    "interestAccrualMethodCode": 1,
}
_AUTO = {"reportingPeriodEndingDate": "11-30-2026", "reportingPeriodInterestRatePercentage": 0.06}
_HOME = {3: "112026", 9: "6.000", 10: 250000, 16: 2, 17: 358, 35: "FRM", 37: "N"}

# For each layout: a file, and what must hold of the pool. The level payments are from the annuity formula.
TAPES = {
    "std_absee_cmbs": (
        xml(
            {"assetNumber": 1, "originalAmortizationTermNumber": 360, "originalInterestOnlyTermNumber": 36}
            | _COMMERCIAL,
            {"assetNumber": "1.01", "reportingPeriodEndDate": "12-18-2026"},
            {"assetNumber": 2, "originalAmortizationTermNumber": 0} | _COMMERCIAL,
        ),
        "[loans.principal(n) for n in 24..25] == [USD 0, USD 1194.61] within USD 0.01",
    ),
    "std_absee_auto": (
        xml(
            _AUTO
            | {
                "assetNumber": 1,
                "reportingPeriodActualEndBalanceAmount": 12000,
                "remainingTermToMaturityNumber": 36,
            },
            _AUTO | {"assetNumber": 2, "reportingPeriodActualEndBalanceAmount": 0, "zeroBalanceCode": 1},
        ),
        "loans.interest(1) + loans.principal(1) == USD 365.06 within USD 0.01",
    ),
    "std_fannie_loans": (
        bars(
            110, _HOME | {2: 101, 12: "0.00"}, _HOME | {2: 102, 12: 150000}, {2: 103, 3: "112026", 44: "01"}
        ),
        "loans.interest(1) == USD 2000 within USD 0.01",
    ),
    "std_freddie_origination": (
        bars(32, *({1: 700, 11: 100000, 13: 6, 16: "FRM", 20: name, 22: 360} for name in ("F1", "F2"))),
        "loans.interest(1) + loans.principal(1) == USD 1199.10 within USD 0.01",
    ),
    "std_esma_residential": (
        "RREL3,RREL6,RREL23,RREL24,RREL28,RREL30,RREL35,RREL43,RREL46\n"
        "a,2026-11-30,2020-01-15,2036-11-30,EUR,120000,FIXE,3,ND5\n"
        "b,2026-11-30,2021-01-15,2040-11-30,EUR,80000,BLLT,3,ND5\n",
        "[loans.interest(1), loans.principal(1)] == [EUR 500, EUR 1000] within EUR 0.01",
    ),
    "pool loans {": (
        "Loan No,Current UPB,Note Rate,Remaining Term,Borrower Age\n1,12000,0.06,36,41\n",
        "loans.interest(1) + loans.principal(1) == USD 365.06 within USD 0.01",
    ),
}


@pytest.mark.parametrize("layout", TAPES)
def test_new_writes_a_pool_that_reads_the_tape(layout, tmp_path):
    (tmp_path / "data").mkdir()
    (tape := tmp_path / "data/tape.txt").write_text(TAPES[layout][0])
    deal = tmp_path / "pool.credit"
    assert run("new", "--tape", tape, "-o", deal).exit_code == 0
    text = deal.read_text()
    assert layout in text and ("# guess" in text) == (layout in ("pool loans {", "std_freddie_origination"))
    deal.write_text(f"{text}assert {TAPES[layout][1]}")
    assert_holds(credit_dsl.load(deal))
    assert "balance" in run("cashflows", deal, "loans.rows").stdout
    assert run("new", "--tape", tape, "-o", deal).exit_code == 2


def test_composites_and_the_standard_models_rates(tmp_path):
    (tmp_path / "names.csv").write_text(
        "Date,Ticker,Tier,Ccy,Spread1y,Spread5y,Recovery,Rating5y,AvRating\n"
        "18-DEC-26,ALDER,SNRFOR,USD,,0.8%,40%,BB,BBB\n18-DEC-26,ALDER,SUBLT2,USD,1%,1.5%,20%,B,BB\n"
        "18-DEC-26,ALDER,SNRFOR,EUR,,0.7%,40%,BB,BBB\n"
    )
    points = [
        f"<curvepoint><tenor>{t}</tenor><parrate>{r}</parrate></curvepoint>"
        for t, r in (("1M", 0.04), ("5Y", 0.038))
    ]
    (tmp_path / "rates.xml").write_text(
        f"<interestRateCurve><ois>{''.join(points)}</ois></interestRateCurve>"
    )
    text = """use std.layouts
valuation_date 2026-12-18
table rates like std_isda_rates { file: "rates.xml" }
discount_curve usd { currency: USD, ois: { r.tenor: r.rate for r in rates.rows if r.instrument == "ois" } }
portfolio p like std_markit_composite { file: "names.csv", where: row.Ccy == "USD" }
assert usd.ois == { 1M: 4%, 5Y: 3.8% } within 1e-15
assert [n.par_spread(5Y) for n in [p.ALDER, p.ALDER_SUBLT2]] == [80bp, 150bp] within 1e-9
"""
    assert_holds(credit_dsl.loads(text, root=tmp_path))


def test_files_of_quotes_and_scenarios_show_their_warnings(tmp_path):
    (deal := tmp_path / "deal.credit").write_text("quote x = 1")
    (tmp_path / "quotes.csv").write_bytes(b"path,value,note\nx,2,caf\xe9\n")
    (tmp_path / "scenarios.csv").write_bytes(b"name,x\ncaf\xe9,2\n")
    for command, flag in (("price", "quotes"), ("grid", "scenarios")):
        assert "warning[encoding]" in run(command, deal, "x", f"--{flag}", tmp_path / f"{flag}.csv").stderr
