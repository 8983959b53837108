"""Counterparty risk, against simulation, closed forms and plain contracts."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from support import assert_holds, mistakes, refusal

import credit_dsl

MARKET = "valuation_date undated, discount_curve usd { currency: USD, flat: 5% }\n"
TERMS = "spot: USD 100, volatility: 25%, dividend_yield: 1%, maturity: 2Y"


def simulated(assets, correlation):
    own, other = np.random.default_rng(1).standard_normal((2, 1_000_000))
    firm = correlation * own + np.sqrt(1 - correlation**2) * other
    return 100 * np.exp(0.08 - 0.0625 + 0.25 * 2**0.5 * own), assets * np.exp(
        0.1 - 0.16 + 0.4 * 2**0.5 * firm
    )


def assert_mean(value, samples):
    assert abs(value - samples.mean()) < 4 * samples.std() / len(samples) ** 0.5


@pytest.mark.parametrize("correlation", [-1, -0.5, 0, 0.7, 1])
def test_firm_value_claims_match_a_simulation(correlation):
    firm = f"{TERMS}, asset_volatility: 40%, correlation: {correlation}"
    spot, value = simulated(30, correlation)
    for option, sign in (("call", 1), ("put", -1)):
        book = credit_dsl.loads(
            f"{MARKET}vulnerable_option x {{ option: {option}, strike: USD 105, assets: USD 30, {firm} }}"
        )
        assert_mean(book["x.pv"], np.exp(-0.1) * np.clip(sign * (spot - 105), 0, value))
    spot, value = simulated(120, correlation)
    terms = f"fixed_payment: USD 105, assets: USD 120, {firm}"
    for receive, owed, owing in (("variable", spot, 105), ("fixed", 105, spot)):
        book = credit_dsl.loads(f"{MARKET}vulnerable_swap x {{ receive: {receive}, {terms} }}")
        claim, debt = np.maximum(np.minimum(owed, value) - owing, 0), np.maximum(owing - owed, 0)
        assert_mean(book["x.pv"], np.exp(-0.1) * (claim - debt))
        assert_mean(
            book["x.pv under { x.two_way_payment: limited }"], np.exp(-0.1) * (claim - debt * (value >= owed))
        )


def test_limiting_cases_and_replication():
    assert_holds(f"""{MARKET}
        issuer BANK {{ recovery: 40%, hazard: 3% }}
        vulnerable_option c {{ option: call, strike: USD 105, {TERMS}, counterparty: BANK }}
        vulnerable_option p like c {{ option: put }}
        vulnerable_option rich like c {{ assets: USD 1bn, asset_volatility: 20%, correlation: 50% }}
        vulnerable_swap s {{ receive: variable, fixed_payment: USD 105, {TERMS}, counterparty: BANK }}
        vulnerable_swap walk like s {{ two_way_payment: limited }}
        assert rich.cva == USD 0 within USD 0.00000001
        assert c.cva == 0.6 * (1 - exp(-0.06)) * c.risk_free_pv within USD 1e-10
        assert s.risk_free_pv == c.risk_free_pv - p.risk_free_pv within USD 1e-10
        assert s.pv == c.pv - p.risk_free_pv within USD 1e-10
        assert walk.pv == c.pv - exp(-0.06) * p.risk_free_pv within USD 1e-10
        assert 100 * c.cs01 < USD 0 and c.recovery01 > USD 0
        assert rich.ir01 > USD 0
    """)


def adjusted(side, correlation, own=0.03, other=0.05):
    return credit_dsl.loads(f"""{MARKET}
        issuer ACME {{ recovery: 40%, hazard: {own} }}
        issuer BANK {{ recovery: 30%, hazard: {other} }}
        cds c {{ reference: ACME, protection: {side}, notional: USD 1, coupon: 150bp, maturity: 5Y }}
        counterparty_adjustment x {{ cds: c, counterparty: BANK, model: gaussian({correlation}) }}""")


def remaining(start, default):
    """Today's value to the buyer of what the contract pays after `start`, given the reference's default."""
    days = np.arange(1, 21) / 4
    premiums = sum(0.25 * np.exp(-0.05 * day) * ((start < day) & (day < default)) for day in days)
    settled = np.exp(-0.05 * default) * (default <= 5) * (0.6 - 0.015 * (default % 0.25))
    return (settled - 0.015 * premiums) * (default >= start)


@pytest.mark.parametrize("correlation", [0, 0.2, 0.6, 0.95])
def test_adjustment_matches_a_nested_simulation(correlation):
    """Stratified draws of both default times, which leave an error far below that of plain draws."""
    chance = -np.expm1(-0.25)
    outer = chance * (np.arange(150)[:, None] + 0.5) / 150
    inner = (np.arange(8000) + np.random.default_rng(2).random((150, 8000))) / 8000
    draws = correlation * ndtri(outer) + np.sqrt(1 - correlation**2) * ndtri(inner)
    values = remaining(-np.log1p(-outer) / 0.05, -np.log(ndtr(-draws)) / 0.03).mean(axis=1)
    for side, sign in (("buy", 1), ("sell", -1)):
        expected = 0.7 * chance * np.maximum(sign * values, 0).mean()
        assert adjusted(side, correlation)["x.cva"] == pytest.approx(expected, rel=3e-3, abs=3e-6)


@pytest.mark.parametrize("own", [0.03, 0.05, 0.08])
def test_at_full_correlation_one_default_time_fixes_the_other(own):
    times = (np.arange(400_000) + 0.5) / 80_000
    values = remaining(times, times * (0.05 / own)) * 0.05 * np.exp(-0.05 * times) / 80_000
    for side, sign in (("buy", 1), ("sell", -1)):
        expected = 0.7 * np.maximum(sign * values, 0).sum()
        assert adjusted(side, 1, own)["x.cva"] == pytest.approx(expected, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_the_par_spread_leaves_no_value(side):
    book = adjusted(side, 0.3)
    assert book["x.pv under { c.coupon: x.par_spread }"] == pytest.approx(0, abs=1e-12)
    assert (book["x.par_spread"] < book["c.par_spread"]) == (side == "buy")
    assert adjusted(side, 0.3, other=0)["x.cva"] == 0


DATED = """valuation_date 2026-12-18, discount_curve usd { currency: USD, flat: 4% }
    issuer ACME { recovery: 40%, spreads: { 1Y: 60bp, 5Y: 120bp } }
    issuer BANK { recovery: 40%, spreads: { 5Y: 80bp } }
    cds c { reference: ACME, protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y }
    counterparty_adjustment x { cds: c, counterparty: BANK, model: gaussian(0%) }
"""


@pytest.mark.parametrize(
    "variant",
    [
        "frequency: annual",
        "frequency: continuous",
        "payout: 100%",
        "effective_date: 1Y",
        "accrual_on_default: false",
    ],
)
def test_a_counterparty_that_fails_at_once_takes_the_whole_value(variant):
    text = DATED.replace("protection: buy", f"protection: buy, {variant}")
    book = credit_dsl.loads(text + "issuer GONE { recovery: 0%, hazard: 1000000% }")
    book.update({"x.counterparty": "GONE", "c.coupon": "20bp"})
    assert book["x.cva"] == pytest.approx(book["c.pv"], rel=1e-4)


def test_dated_risks_and_maturity():
    assert_holds(
        DATED
        + """
        vulnerable_option old { option: call, spot: USD 9, strike: USD 1, volatility: 20%
            maturity: 2026-01-01, counterparty: BANK }
        default_digital over { reference: ACME, protection: sell, notional: USD 1m, maturity: 2026-01-01 }
        assert old.pv == USD 0 and over.pv == USD 0
        assert (x.pv under { c.maturity: 2026-06-20 }) == USD 0
        assert x.cs01(issuer: BANK) < USD 0 and x.cs01(issuer: ACME) > USD 0
        assert x.ir01 == c.ir01 within USD 5
    """
    )


def test_bad_terms_are_refused():
    euro = "issuer EU { currency: EUR, recovery: 40%, hazard: 1% }\n"
    text = DATED + euro + "counterparty_adjustment y like x { counterparty: EU }"
    assert [code for _, code in mistakes(text)] == ["currency"]
    same = refusal(
        lambda: credit_dsl.loads(DATED.replace("counterparty: BANK", "counterparty: ACME"))["x.pv"]
    )
    assert [each.code for each in same] == ["conflict"]


@pytest.mark.parametrize(
    ("change", "contract", "code"),
    [
        ("position: short", "asset_swap y { bond: b, spread: 1% }", "conflict"),
        (
            "calls: { 2Y: 100% }, rate_volatility: 1%, mean_reversion: 3%",
            "asset_swap y { bond: b, spread: 1% }",
            "conflict",
        ),
        ("", "asset_swap y { bond: b, spread: 1%, style: market_value }", "missing-field"),
        ("", "total_return_swap y { bond: b, spread: 1%, maturity: 6Y, initial_price: 99% }", "conflict"),
        ("", "credit_default_put y { bond: b, protection: buy, strike: 50% }", "recovery-convention"),
        (
            "",
            "credit_linked_note y { reference: R, issuer: R, notional: USD 1, coupon: 5%, maturity: 1Y }",
            "conflict",
        ),
    ],
)
def test_contracts_on_a_bond_refuse_what_they_cannot_value(change, contract, code):
    text = f"""{MARKET}issuer R {{ recovery: random_recovery(40%, deviation: 20%), hazard: 2% }}
        bond b {{ issuer: R, face: USD 1m, coupon: 5%, maturity: 5Y
            {change} }}
        {contract}"""
    assert [each.code for each in refusal(lambda: credit_dsl.loads(text)["y.pv"])] == [code]


def test_a_cds_that_settles_late_is_refused():
    text = DATED.replace("protection: buy", "protection: buy, default_timing: period_end")
    assert [each.code for each in refusal(lambda: credit_dsl.loads(text)["x.pv"])] == ["conflict"]
