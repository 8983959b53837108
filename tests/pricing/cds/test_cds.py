"""Bootstraps, undated contracts, sensitivities and cash flows."""

import math
import re
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from support import mistakes, refusal

import credit_dsl

DAYS = ["2026-12-18", "undated"]
SPREADS = "spreads: { 1Y: 60bp, 3Y: 85bp, 5Y: 120bp }"
OTHER_CURVES = [
    "hazard: 2%",
    "hazard: { 1Y: 1%, 3Y: 2%, 7Y: 4% }",
    "default_probabilities: { 1Y: 1%, 3Y: 5%, 7Y: 15% }",
]


def deal(curve=SPREADS, day=DAYS[0], maturity="4Y", rates="flat: 4%", terms="notional: USD 10m"):
    return f"""valuation_date {day}
        discount_curve rates {{ {rates} }}
        issuer name {{ recovery: 40%, {curve} }}
        cds trade {{ reference: name, protection: buy, coupon: 100bp, maturity: {maturity}, {terms} }}"""


def book_of(*arguments, **keywords):
    return credit_dsl.loads(deal(*arguments, **keywords))


def spreads(quotes):
    return "spreads: { " + ", ".join(f"{key}: {value:.12f}bp" for key, value in quotes.items()) + " }"


def par_spread(book, maturity):
    return book[f"trade.par_spread under {{ trade.maturity: {maturity} }}"]


@pytest.mark.parametrize("years", [0.1, 1, 4.6, 12])
@pytest.mark.parametrize(("frequency", "length"), [("quarterly", 0.25), ("annual", 1)])
def test_an_undated_cds_matches_quadrature(years, frequency, length):
    book = book_of(
        "hazard: { 1.1Y: 1%, 3Y: 30% }", "undated", f"{years}Y", "zero_rates: { 2Y: -1%, 4Y: 2% }",
        f"notional: USD 1, frequency: {frequency}",
    )  # fmt: skip

    def risky(t):
        return math.exp(0.01 * min(t, 2) - 0.05 * max(t - 2, 0) - 0.01 * min(t, 1.1) - 0.3 * max(t - 1.1, 0))

    def on_default(start, end, power):
        def paid(t):
            return (t - start) ** power * (0.01 if t < 1.1 else 0.3) * risky(t)

        return quad(paid, start, end, points=[1.1, 2])[0]

    periods = list(pairwise([0, *np.arange(years, 1e-9, -length)[::-1]]))
    annuity = sum((end - start) * risky(end) + on_default(start, end, 1) for start, end in periods)
    assert book["trade.protection_leg"] == pytest.approx(0.6 * on_default(0, years, 0), abs=1e-12)
    assert book["trade.risky_annuity"] == pytest.approx(annuity, abs=1e-12)
    assert book["trade.upfront"] == book["trade.pv"]


@given(
    st.dates(date(2005, 1, 1), date(2040, 1, 1)) | st.just("undated"),
    st.floats(-2, 3.3),
    st.lists(st.floats(1, 1.08), min_size=5, max_size=5),
    st.integers(-3, 12),
)
def test_a_curve_reprices_its_quotes(day, size, slopes, rate):
    quotes = dict(zip(["6M", "1Y", "3Y", "5Y", "7Y"], 10**size * np.cumprod(slopes), strict=True))
    book = book_of(spreads(quotes), day, rates=f"flat: {rate}%")
    for tenor, quote in quotes.items():
        assert par_spread(book, tenor) * 1e4 == pytest.approx(quote, rel=1e-9)


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(
    "quotes",
    [
        {"6M": 30_000, "1Y": 28_000, "3Y": 27_000},
        {"1Y": 200_000},
        {"1Y": 50_000, "5Y": 50_000, "10Y": 50_000, "30Y": 50_000},
    ],
)
def test_a_distressed_curve_reprices_its_quotes(day, quotes):
    book = book_of(spreads(quotes), day)
    assert book["name.hazard_at(1M)"] > 4
    for tenor, quote in quotes.items():
        assert par_spread(book, tenor) * 1e4 == pytest.approx(quote, rel=1e-10)


@pytest.mark.parametrize("day", DAYS)
def test_zero_spreads_mean_no_default(day):
    book = book_of(spreads({"1Y": 0, "3Y": 0, "5Y": 50}), day, "3Y")
    assert (book["name.survival(2Y)"], book["trade.protection_leg"]) == (1, 0)
    assert par_spread(book, "5Y") == pytest.approx(0.005, rel=1e-12)
    assert book["trade.cs01"] > 0


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(
    ("first", "second", "code", "past"),
    [(500, 50, "negative-hazard", -0.01), (9000, 0, "negative-hazard", -0.01), (100, 9000, "no-fit", 0.01)],
)
def test_a_refused_quote_comes_with_the_nearest_that_fits(day, first, second, code, past):
    def priced(quote):
        return par_spread(book_of(spreads({"1Y": first, "3Y": quote}), day), "3Y") * 1e4

    (found,) = refusal(priced, second)
    assert found.code == code
    assert f"{second}.0" in found.location.text
    bound = float(re.search(r"([\d.]+)bp", found.hint)[1])
    assert priced(bound) == pytest.approx(bound, rel=1e-10)
    assert [each.code for each in refusal(priced, bound + past)] == [code]


def difference(book, path, shift):
    up, down = (book[f"trade.pv under {{ {path}: {path} {sign} {shift} }}"] for sign in "+-")
    return pytest.approx(up - down, abs=1e-6)


@pytest.mark.parametrize("day", DAYS)
def test_cs01_is_a_what_if_on_the_spreads(day):
    book = book_of(day=day)
    assert book["trade.cs01"] == difference(book, "name.spreads", "0.5bp")
    for tenor in ("1Y", "3Y", "5Y"):
        assert book[f"trade.cs01({tenor})"] == difference(book, f"name.spreads.{tenor}", "0.5bp")
    assert [each.code for each in refusal(book.__getitem__, "trade.cs01(2Y)")] == ["unknown-entry"]


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("curve", [SPREADS, *OTHER_CURVES])
def test_ir01_and_recovery01_are_what_ifs(day, curve):
    book = book_of(curve, day, rates="swaps: { 2Y: 3%, 5Y: 4% }, currency: USD")
    assert book["trade.ir01"] == difference(book, "rates.swaps", "0.5bp")
    up, down = (book[f"trade.pv under {{ name.recovery: {rate}% }}"] for rate in (40.5, 39.5))
    assert book["trade.recovery01"] == pytest.approx(up - down, abs=1e-6)


@pytest.mark.parametrize("curve", OTHER_CURVES)
@pytest.mark.parametrize(
    ("day", "nodes"), [("undated", ["1Y", "3Y", "7Y"]), (DAYS[0], ["2027-12-18", "2029-12-18", "2033-12-18"])]
)
def test_cs01_without_quotes_moves_the_implied_spreads(curve, day, nodes):
    book = book_of(curve, day)
    implied = {node: par_spread(book, node) * 1e4 for node in (nodes if "{" in curve else ["5Y"])}
    quoted = book_of(spreads(implied), day)
    assert book["trade.pv"] == pytest.approx(quoted["trade.pv"], abs=1e-5)
    assert book["trade.cs01"] == difference(quoted, "name.spreads", "0.5bp")


@pytest.mark.parametrize(
    "curve",
    ["hazard: 0%", "hazard: 5000%", "hazard: { 1D: 1%, 5Y: 2% }", "hazard: { 1Y: 300%, 20Y: 300%, 30Y: 1% }"],
)
def test_cs01_exists_on_extreme_hazard_curves(curve):
    assert book_of(curve)["trade.cs01"] > 0


def test_cash_flows_follow_the_standard_dates():
    book = book_of("hazard: 2%", maturity="2027-06-20")
    flows = book.cashflows("trade")
    assert list(flows["date"]) == [date(2026, 12, 21), date(2027, 3, 22), date(2027, 6, 21)]
    assert list(flows["premium"]) == pytest.approx([-1e5 * 91 / 360] * 3)
    assert sum(flows["expected_protection"]) == pytest.approx(6e6 * -math.expm1(-0.02 * 184 / 365))


def test_a_yen_coupon_moves_off_the_equinox():
    for currency, paid in [("USD", 20), ("JPY", 23)]:
        book = book_of(day="2026-01-15", terms=f"notional: {currency} 10m")
        assert book.cashflows("trade")["date"][0] == date(2026, 3, paid)
        assert par_spread(book, "5Y") == pytest.approx(0.012, rel=1e-6)


@pytest.mark.parametrize("maturity", ["2026-12-18", "2020-06-20"])
def test_a_matured_trade_is_worth_nothing_and_says_so(maturity):
    book = book_of(maturity=maturity)
    assert [book[f"trade.{name}"] for name in ("pv", "upfront", "accrued", "cs01", "ir01")] == [0] * 5
    assert len(book.cashflows("trade")["premium"]) == 0
    assert [each.code for each in book.warnings] == ["matured"]
    assert [each.code for each in refusal(book.__getitem__, "trade.par_spread")] == ["undefined"]


@pytest.mark.parametrize(
    ("curve", "code"),
    [
        ("default_probabilities: { 1Y: 5%, 2Y: 4% }", "negative-hazard"),
        ("default_probabilities: { 1Y: 100% }", "out-of-range"),
        ("spreads: { 4M: 50bp }", "tenor"),
        ("spreads: { 2020-06-20: 50bp }", "in-the-past"),
        ("spreads: { 5Y: 50bp, 2031-12-20: 60bp }", "duplicate"),
    ],
)
def test_impossible_tables_are_refused_on_loading(curve, code):
    assert mistakes(deal(curve)) == [(3, code)]
