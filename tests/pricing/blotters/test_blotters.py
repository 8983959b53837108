import json

import pytest
from command_line import run
from support import ROOT, refusal

import credit_dsl

EXAMPLE = ROOT / "library" / "examples" / "blotter.credit"
MARKET = """valuation_date 2026-12-18
discount_curve usd { currency: USD, flat: 4% }
issuer NA { recovery: 40%, spreads: { 5Y: 120bp } }
cds swap { reference: NA, protection: sell, notional: USD 1.5m, coupon: 1%, maturity: 2031-06-20 }
bond paper {
  issuer: NA, position: short, face: USD 2m, coupon: 5%, maturity: 2030-03-04
  day_count: thirty_360, frequency: annual
}
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_trades(trades, settings=""):
        (tmp_path / "trades.csv").write_text(trades)
        return credit_dsl.loads(MARKET + f'blotter desk {{ file: "trades.csv", {settings} }}')

    return with_trades


@pytest.mark.parametrize(
    "trades, settings",
    [
        (
            "id,type,reference,protection,position,notional,face,ccy,coupon,maturity,day_count,frequency\n"
            "007,cds,NA,sell,,1500000,,USD,100bp,2031-06-20,,\n"
            "b-1,bond,NA,,short,,2000000,usd,5%,2030-03-04,thirty_360,annual\n",
            "",
        ),
        (
            "Trade ID;Product;Issuer;Side;Notional;Coupon;Maturity;Day Count;Frequency;Book\n"
            "007;CDS;NA;Sell;1.500.000,00;1,0;20/06/2031;N/A;;x\n"
            "b-1;Bond;NA;Sell;2.000.000,00;5,0;04/03/2030;30/360;Annual;y\n",
            "currency: USD, rates_in: percent",
        ),
    ],
)
def test_rows_are_the_same_as_written_trades(load, trades, settings):
    book = load(trades, settings)
    assert (book['desk["007"].pv'], book['desk["b-1"].pv']) == (book["swap.pv"], book["paper.pv"])
    for name in ("pv", "cs01", "ir01", "recovery01", "jump_to_default"):
        assert book[f"desk.{name}"] == pytest.approx(book[f"swap.{name} + paper.{name}"], rel=1e-12)


def test_names_from_a_portfolio(load, tmp_path):
    (tmp_path / "names.csv").write_text("ticker,5Y,recovery\nBRK-B,120bp,40%\n")
    trades = "id,type,issuer,side,notional,coupon,maturity\na,cds,BRK-B,sell,1500000,1%,20-Jun-2031\n"
    book = load(trades, 'currency: USD, issuers: portfolio(file: "names.csv")')
    assert book['desk.pv(issuer: desk.issuers["BRK-B"])'] == book["swap.pv"]


def test_a_bond_with_no_issuer_has_no_spread_risk(load):
    book = load("id,type,face,coupon,maturity\nust,bond,1000000,4%,5Y\n", "currency: USD")
    assert (book["desk.cs01"], book["desk.recovery01"]) == (0, 0)
    assert book["desk.ir01"] < 0


def test_currencies_are_never_added():
    book = credit_dsl.load(EXAMPLE)
    assert refusal(book.__getitem__, "desk.pv")[0].hint == "write pv(EUR), or read by_currency"
    assert refusal(book.__getitem__, "desk.pv(USD) + desk.pv(EUR)")[0].code == "unit"
    totals = book.cashflows("desk.by_currency")
    assert (totals["currency"], totals["trades"]) == (["EUR", "USD"], [1, 3])
    assert totals["pv"] == [book["euros"], book["dollars"]] == book.cashflows("desk.by_issuer")["pv"][::-1]
    assert book.cashflows("desk.by_trade")["id"] == ["T1", "T2", "T3", "T4"]


def test_a_tick_reprices_only_that_issuers_trades():
    book = credit_dsl.load(EXAMPLE)
    book["dollars"]
    book.set("BETA.spreads.5Y", "400bp")
    book["euros"]
    assert {name.split(".")[1] for name in book.recomputed if name.startswith("desk.T")} == {"T4"}


def test_the_ladder_adds_up_to_the_parallel_move_and_matches_a_what_if():
    acme = json.loads(run("risk", EXAMPLE, "desk", "desk.T1", "--format", "json").stdout)["risk"][1]
    book = credit_dsl.load(EXAMPLE)
    assert (acme["issuer"], acme["currency"], list(acme["ladder"])) == ("ACME", "USD", ["1Y", "3Y", "5Y"])
    assert sum(acme["ladder"].values()) == pytest.approx(acme["cs01"], rel=1e-5)
    bumped = book["(dollars under { ACME.spreads.3Y: 85.5bp }) - (dollars under { ACME.spreads.3Y: 84.5bp })"]
    assert acme["ladder"]["3Y"] == pytest.approx(bumped, abs=1e-6)
    assert acme["jump_to_default"] == pytest.approx(book["desk.jump_to_default(USD)"])


def test_risk_as_csv_and_for_a_name_that_has_none():
    rows = run("risk", EXAMPLE, "--format", "csv").stdout.splitlines()
    assert rows[0] == "issuer,currency,1Y,3Y,5Y,cs01,recovery01,jump_to_default"
    assert rows[1].startswith("BETA,EUR,,-")
    assert "no instrument with spread risk is named usd" in run("risk", EXAMPLE, "usd").stderr
