"""A long blotter is valued in batches. Its results must be those of its rows, read one by one."""

import math
import random

import pytest
from command_line import run
from support import refusal

import credit_dsl
from credit_dsl.pricing.blotters import plan

DEAL = """valuation_date 2026-12-18
discount_curve usd { currency: USD, zero_rates: { 1Y: 3%, 4Y: 4%, 9Y: 4.5% } }
issuer A { recovery: 40%, spreads: { 5Y: 120bp, 1Y: 60bp, 3Y: 85bp } }
issuer B { recovery: 25%, upfronts: { 3Y: 2%, 5Y: 4% }, coupon: 1% }
issuer C { recovery: 40%, hazard: 2% }
issuer D { recovery: 20%, defaults_with: A }
issuer E { recovery: 40%, final_price: 30% }
issuer F { recovery: 40%, bond_prices: [bond_quote(maturity: 4Y, coupon: 5%, price: 99%)] }
blotter desk { file: "trades.csv", currency: USD }
blotter twin like desk {}
"""
HEADER = "id,type,issuer,side,notional,coupon,maturity,effective_date,payout\n"
SIDES = ["buy", "sell", "buy"]
DATES = ["2Y,", "2033-06-20,", "4Y,2028-01-10", "2026-06-20,"]
ROWS = [
    f"T{n},cds,{'ABFDEABCDE'[n % 10]},{SIDES[n % 3]},{1e6 + n},{100 + n}bp,{DATES[n % 4]},"
    + "50%" * (n % 7 == 0)
    for n in range(44)
] + ["T44,bond,A,long,1000000,5%,4Y,,"]
MEASURES = ("pv", "cs01", "ir01", "recovery01", "jump_to_default")


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def with_rows(rows=ROWS, batched=True):
        monkeypatch.setattr(plan, "FEWEST_ROWS", 1 if batched else 1000)
        (tmp_path / "trades.csv").write_text(HEADER + "\n".join(rows))
        return credit_dsl.loads(DEAL)

    return with_rows


def results(book):
    tables = [dict(book[f"desk.{name}"]) for name in ("by_trade", "by_issuer", "by_currency")]
    totals = [book[f"desk.{name}{only}"] for name in MEASURES for only in ("", "(issuer: A)")]
    return tables, totals, book["desk.count"], sorted(each.message for each in book.warnings)


def test_batching_changes_no_result_or_warning(load):
    assert results(load()) == results(load(batched=False))


def test_the_risk_command_is_the_same(load, tmp_path):
    (tmp_path / "desk.credit").write_text(DEAL)
    printed = []
    for batched in (True, False):
        load(batched=batched)
        printed.append(run("risk", "desk.credit", "desk.T21", "desk", "--format", "json").stdout)
    assert printed[0] == printed[1]
    assert '"desk.T44"' in printed[0]


def test_the_ladder_is_each_trades_cs01_by_quote(load):
    book = load()
    ladder = book.cashflows("desk.ladder")
    assert list(dict.fromkeys(ladder["id"])) == [f"T{n}" for n in range(45)]
    for name, quote, cs01 in zip(ladder["id"], ladder["quote"], ladder["cs01"], strict=True):
        bumped = book[f"desk.{name}.cs01" + f"({quote})" * (quote != "parallel")]
        assert cs01 == pytest.approx(bumped, rel=1e-6, abs=1e-6)


def test_totals_follow_edits_and_what_ifs(load):
    book, rng = load(), random.Random(1)

    def change():
        row = f"{rng.choice(['desk', 'twin'])}.T{rng.randrange(0, 44, 2)}"
        return rng.choice(
            [
                {f"{row}.notional": rng.uniform(1e6, 9e6)},
                {f"{row}.coupon": rng.uniform(0, 0.05)},
                {f"{row}.maturity": "7Y"},
                {f"{row}.reference": "B"},
                {"A.spreads.3Y": rng.uniform(0.008, 0.009)},
            ]
        )

    def agree():
        for name in ("desk", "twin"):
            assert book[f"{name}.pv"] == math.fsum(book[f"{name}.T{n}.pv"] for n in range(45))

    for _ in range(6):
        agree()
        book.set(*change().popitem())
        with book.what_if(change()):
            agree()
            book.set(*change().popitem())
            agree()


@pytest.mark.parametrize(
    "old, new", [(",B,", ",Z,"), ("2028-01-10", "2040-01-10"), (",1000033.0,", ",-5,"), ("50%", "150%")]
)
def test_each_row_reports_its_own_mistake(load, old, new):
    rows = [row.replace(old, new) for row in ROWS]
    batched, plain = (
        {(e.message, e.location.line) for e in refusal(load, rows, way)} for way in (True, False)
    )
    assert batched == plain


def test_a_tick_reprices_one_issuers_batches(load):
    book = load()
    book["desk.pv"]
    book.set("B.upfronts.5Y", 0.041)
    book["desk.pv"]
    repriced = [name.split(".")[1] for name in book.recomputed if name.endswith("pack_pv")]
    assert repriced and all(int(name[1:]) % 5 == 1 for name in repriced)
