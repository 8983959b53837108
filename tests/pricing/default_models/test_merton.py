import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import multivariate_normal
from support import assert_holds, refusal

import credit_dsl

HEAD = "valuation_date undated\n"
FIRM = "assets: USD 120, asset_volatility: 30%, debt: USD 70, junior_debt: USD 40, maturity: 4Y, payout: 2%"


def load(text):
    return credit_dsl.loads(HEAD + text)


def mean(payoff, years, growth, kinks):
    """Over the assets of FIRM."""

    def term(z):
        assets = 120 * math.exp((growth - 0.065) * years + 0.3 * math.sqrt(years) * z)
        return payoff(assets) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    points = [(math.log(k / 120) - (growth - 0.065) * years) / (0.3 * math.sqrt(years)) for k in kinks]
    return quad(term, -12, 12, points=points, epsabs=1e-11, epsrel=1e-11, limit=200)[0]


def test_claims_are_their_discounted_payoffs():
    book = load(f"merton m {{ {FIRM}, discount: 5%, drift: 9% }}")
    payoffs = {
        "equity": lambda v: max(v - 110, 0),
        "debt_value": lambda v: min(v, 70),
        "junior_debt_value": lambda v: min(max(v - 70, 0), 40),
        "default_put": lambda v: max(110 - v, 0),
    }
    for name, payoff in payoffs.items():
        assert book[f"m.{name}"] == pytest.approx(
            math.exp(-0.2) * mean(payoff, 4, 0.05, (70, 110)), rel=1e-10
        )
    assert book["m.equity + m.debt_value + m.junior_debt_value + m.payout_value"] == pytest.approx(120)
    assert book["m.expected_shortfall"] == pytest.approx(mean(payoffs["default_put"], 4, 0.09, [110]))
    recovered = mean(lambda v: v / 110 * (v < 110), 4, 0.05, [110])
    assert book["m.implied_recovery * m.default_probability(4Y)"] == pytest.approx(recovered)
    assert book["m.implied_debt(m.default_probability(4Y))"] == pytest.approx(110)

    def call(v):
        d2 = (math.log(v / 110) - 0.015 * 3) / (0.3 * math.sqrt(3))
        return max(
            v * math.exp(-0.06) * ndtr(d2 + 0.3 * math.sqrt(3)) - 110 * math.exp(-0.15) * ndtr(d2) - 30, 0
        )

    assert book["m.equity_call(USD 30, 1Y)"] == pytest.approx(math.exp(-0.05) * mean(call, 1, 0.05, [115]))
    at_maturity = math.exp(-0.2) * mean(lambda v: max(v - 140, 0), 4, 0.05, [140])
    assert book["m.equity_call(USD 30, 4Y)"] == pytest.approx(at_maturity)


@pytest.mark.parametrize(
    ("greek", "up", "down", "scale"),
    [
        ("delta", "assets: USD 120.01", "assets: USD 119.99", 50),
        ("vega", "asset_volatility: 30.01%", "asset_volatility: 29.99%", 50),
        ("rho", "discount: 5.01%", "discount: 4.99%", 0.5),
        ("theta", "maturity: 1459D", "maturity: 1461D", 0.5),
    ],
)
def test_sensitivities_match_differences(greek, up, down, scale):
    book = load(
        f"merton m {{ {FIRM}, discount: 5% }}\nmerton u like m {{ {up} }}\nmerton d like m {{ {down} }}"
    )
    for claim, value in (("equity", "equity"), ("debt", "debt_value"), ("junior_debt", "junior_debt_value")):
        assert book[f"m.{claim}_{greek}"] == pytest.approx(scale * book[f"u.{value} - d.{value}"], rel=1e-5)


@pytest.mark.parametrize("leverage", [1e-6, 1e-2, 0.9, 1.1, 10, 1e4])
def test_calibration_recovers_the_firm(leverage):
    # Below these volatilities, the equity of a firm under water is too small for a float.
    lowest = 0.01 if leverage < 2 else 0.05 if leverage < 20 else 0.15
    for volatility in (lowest, 0.4, 2.5):
        book = load(
            f"merton a {{ assets: USD 1m, asset_volatility: {volatility:%}, debt: USD 1m * {leverage},"
            " maturity: 5Y, payout: 1%, discount: 3% }\n"
            "merton b { equity: a.equity, equity_volatility: a.equity_volatility, debt: a.debt,"
            " maturity: 5Y, payout: 1%, discount: 3% }"
        )
        assert book["b.assets"] == pytest.approx(1e6, rel=1e-6)
        assert book["b.asset_volatility"] == pytest.approx(volatility, rel=1e-6)
        assert book["b.equity + b.debt_value + b.payout_value"] == pytest.approx(book["b.assets"])
        assert 0 <= book["b.implied_recovery"] <= 1


@pytest.mark.parametrize("equity", [1e-6, 1e-4, 1, 1e6])
def test_any_equity_quote_is_matched(equity):
    for volatility in (0.01, 0.5, 5):
        quote = f"equity: USD 1m * {equity}, equity_volatility: {volatility:%}"
        book = load(
            f"merton b {{ {quote}, debt: USD 1m, maturity: 1Y, discount: 3% }}\n"
            "merton a { assets: b.assets, asset_volatility: b.asset_volatility, debt: USD 1m, maturity: 1Y,"
            " discount: 3% }"
        )
        assert (book["a.equity"], book["a.equity_volatility"]) == pytest.approx((1e6 * equity, volatility))


@pytest.mark.parametrize(("assets", "rate"), [(95, "5%"), (105, "8%"), (200, "1%")])
def test_an_issuers_curve_never_falls_and_is_exact_at_maturity(assets, rate):
    book = load(
        f"merton m {{ assets: USD {assets}, asset_volatility: 20%, debt: USD 100, maturity: 3Y,"
        f" discount: {rate} }}\n"
        "merton strict like m { default_at: maturity }\n"
        "issuer x { model: m, recovery: 40% }\nissuer y { model: strict, recovery: 40% }"
    )
    months = (1, 6, 12, 35, 36, 37, 60, 120)
    own, levelled = (np.array([book[f"{n}.default_probability({t}M)"] for t in months]) for n in "mx")
    assert np.diff(levelled).min() > -1e-15
    assert levelled[4] == pytest.approx(own[4], rel=1e-12)
    assert np.allclose(levelled, own) == (assets == 200)
    assert [each.code for each in book.warnings] == ([] if assets == 200 else ["levelled"])
    assert [book[f"y.default_probability({t}M)"] for t in (35, 36, 120)] == pytest.approx([0, own[4], own[4]])


def test_an_equity_quote_reprices_a_tranche_and_nothing_else():
    book = load(
        "discount_curve usd { currency: USD, flat: 3% }\n"
        "merton a { equity: USD 60m, equity_volatility: 50%, debt: USD 100m, maturity: 5Y }\n"
        "merton b like a { equity: USD 80m }\n"
        "issuer A { model: a, recovery: 40% }\nissuer B { model: b, recovery: 40% }\n"
        "portfolio both { issuers: [A, B] }\n"
        "tranche first { portfolio: both, model: gaussian(30%), attach: 0%, detach: 30%, protection: buy,"
        " notional: USD 10m, coupon: 100bp, maturity: 5Y }"
    )
    before = book["first.pv"]
    book.set("a.equity", "USD 40m")
    assert book["first.pv"] > before
    assert {"a.firm", "a.survival_curve", "A.curve", "first.pv"} <= set(book.recomputed)
    assert not {name.split(".")[0] for name in book.recomputed} & {"b", "B", "usd"}


def test_geske_reduces_to_merton_and_to_the_compound_option():
    assert_holds(
        HEAD
        + "merton m { assets: USD 100, asset_volatility: 35%, debt: USD 70, maturity: 5Y, discount: 4% }\n"
        "geske one { assets: USD 100, asset_volatility: 35%, debt: USD 70, coupon: 0%, maturity: 5Y,"
        " discount: 4% }\n"
        "geske two like one { payments: { 2Y: USD 20, 5Y: USD 70 } }\n"
        "assert one.equity == m.equity within USD 1e-10\n"
        "assert one.spread == m.spread within 1e-12\n"
        "assert one.equity_volatility == m.equity_volatility within 1e-7\n"
        "assert one.default_probability(5Y) == m.default_probability(5Y) within 1e-12\n"
        "assert two.equity == m.equity_call(USD 20, 2Y) within USD 1e-8"
    )


def test_geske_matches_the_multivariate_normal_formula():
    book = load(
        "geske g { assets: USD 100, asset_volatility: 30%, debt: USD 80, coupon: 10%, maturity: 3Y,"
        " discount: 4% }"
    )
    times = np.arange(1.0, 4)
    boundaries = np.array([book[f"g.default_boundary({t:g}Y)"] for t in times])
    d2 = (np.log(100 / boundaries) - 0.005 * times) / (0.3 * np.sqrt(times))
    links = np.sqrt(np.minimum.outer(times, times) / np.maximum.outer(times, times))

    def joint(d):
        return multivariate_normal(cov=links[: len(d), : len(d)], seed=1, abseps=1e-6).cdf(d)

    alive = np.array([joint(d2[:n]) for n in (1, 2, 3)])
    assert [book[f"g.survival({t:g}Y)"] for t in times] == pytest.approx(alive, abs=1e-5)
    equity = 100 * joint(d2 + 0.3 * np.sqrt(times)) - alive @ ([8, 8, 88] * np.exp(-0.04 * times))
    assert book["g.equity"] == pytest.approx(equity, abs=1e-3)


@pytest.mark.parametrize(("assets", "volatility"), [(100, "25%"), (65, "10%"), (500, "120%")])
def test_geske_with_many_payments_adds_up_and_calibrates(assets, volatility):
    debt = "debt: USD 60, coupon: 6%, frequency: semiannual, maturity: 10Y, discount: 4%"
    book = load(
        f"geske a {{ assets: USD {assets}, asset_volatility: {volatility}, {debt} }}\n"
        f"geske b {{ equity: a.equity, equity_volatility: a.equity_volatility, {debt} }}"
    )
    assert book["a.equity + a.debt_value"] == pytest.approx(assets, rel=1e-8)
    assert (book["b.assets"], book["b.asset_volatility"]) == pytest.approx(
        (assets, book["a.asset_volatility"])
    )


def test_dated_firms_default_on_their_payment_dates():
    assert_holds(
        "valuation_date 2026-12-18\n"
        "geske g { assets: USD 90, asset_volatility: 30%, debt: USD 80, coupon: 8%, maturity: 2029-03-31,"
        " frequency: semiannual, discount: 4% }\n"
        "merton m { assets: USD 90, asset_volatility: 30%, debt: USD 80, maturity: 3Y, discount: 4% }\n"
        "issuer x { model: m, recovery: 40% }\n"
        "assert g.default_probability(2027-03-30) == 0 within 1e-15\n"
        "assert g.default_probability(2027-03-31) > 1%\n"
        "assert m.spread(3Y) == m.spread within 1e-15\n"
        "assert x.default_probability(3Y) == m.default_probability(3Y) within 1e-12"
    )


def test_a_call_price_out_of_reach_is_refused():
    book = load(
        "merton m { equity: USD 14, call_price: USD 1, call_strike: USD 10, call_expiry: 1Y, debt: USD 20,"
        " maturity: 5Y, discount: 5% }"
    )
    assert [each.code for each in refusal(book.__getitem__, "m.assets")] == ["no-fit"]
