"""Every kind of quote is given back by its curve, and one that cannot be is refused with its bound."""

import random
import re

import pytest
from support import refusal

import credit_dsl

TENORS = ["6M", "1Y", "3Y", "5Y", "10Y"]
DATES = ["undated", "2026-12-18", "2027-03-19", "2027-03-20"]
BONDS = "bond_prices: [bond_quote(2Y, coupon: 5%, price: 96%), bond_quote(5Y, coupon: 5%, price: {})]"


def book_of(day, *lines):
    market = [f"valuation_date {day}", "discount_curve usd { zero_rates: { 1Y: 2%, 7Y: 4% } }"]
    return credit_dsl.loads("\n".join([*market, *lines]))


def table(quotes):
    return "{ " + ", ".join(f"{key}: {100 * value:.14f}%" for key, value in quotes.items()) + " }"


def random_issuer(rng, settings):
    level = rng.choice([0.005, 0.05, 0.3])
    hazards = {tenor: level * rng.uniform(0.3, 1) for tenor in TENORS}
    return f"issuer known {{ hazard: {table(hazards)}, discount: usd, {settings} }}"


@pytest.mark.parametrize("day", DATES)
@pytest.mark.parametrize(
    "contract", ["", ", default_timing: period_end", ", frequency: annual, accrual_on_default: false"]
)
@pytest.mark.parametrize(
    ("field", "measure"),
    [("spreads", "par_spread"), ("upfronts", "upfront"), ("quoted_spreads", "quoted_spread")],
)
def test_swap_quotes_come_back(day, contract, field, measure):
    settings = f"recovery: 30%, conventional_recovery: 40%, coupon: 500bp{contract}"
    source = book_of(day, random_issuer(random.Random(day + contract + field), settings))
    quotes = {tenor: source[f"known.{measure}({tenor})"] for tenor in TENORS}
    book = book_of(day, f"issuer A {{ {field}: {table(quotes)}, {settings} }}")
    assert {tenor: book[f"A.{measure}({tenor})"] for tenor in TENORS} == pytest.approx(quotes, abs=1e-12)


@pytest.mark.parametrize("day", DATES)
@pytest.mark.parametrize(
    "recovery", ["40%", "face_value(40%, paid: at_maturity)", "treasury(40%)", "market_value(40%)"]
)
def test_bond_prices_come_back(day, recovery):
    book = book_of(
        day,
        f"issuer A {{ {BONDS.format('88%')}, recovery: {recovery} }}",
        "bond short { issuer: A, face: USD 1m, coupon: 5%, maturity: 2Y }",
        "bond long like short { maturity: 5Y }",
    )
    assert (book["short.price"], book["long.price"]) == pytest.approx((0.96, 0.88), abs=1e-12)


@pytest.mark.parametrize(
    ("day", "nodes"), [("undated", ("2Y", "5Y")), ("2026-12-18", ("2028-12-18", "2031-12-18"))]
)
def test_cs01_moves_the_par_spread_at_a_bond(day, nodes):
    spreads = ", ".join(f"{node}: A.par_spread({node})" for node in nodes)
    book = book_of(
        day,
        f"issuer A {{ {BONDS.format('88%')}, recovery: 40% }}",
        f"issuer B like A {{ spreads: {{ {spreads} }} }}",
        "cds a { reference: A, protection: buy, notional: USD 1m, coupon: 100bp, maturity: 4Y }",
        "cds b like a { reference: B }",
    )
    assert (book["a.cs01"], book["a.cs01(5Y)"]) == pytest.approx(
        (book["b.cs01"], book[f"b.cs01({nodes[1]})"])
    )


@pytest.mark.parametrize(
    ("quotes", "value", "code"),
    [
        ("coupon: 100bp, upfronts: {{ 2Y: 10%, 5Y: {} }}", "1%", "negative-hazard"),
        ("coupon: 100bp, upfronts: {{ 2Y: 10%, 5Y: {} }}", "70%", "no-fit"),
        ("coupon: 100bp, quoted_spreads: {{ 2Y: 500bp, 5Y: {} }}", "100bp", "negative-hazard"),
        ("coupon: 100bp, quoted_spreads: {{ 2Y: 100bp, 5Y: {} }}", "30000bp", "no-fit"),
        ("default_timing: period_end, spreads: {{ 2Y: 500bp, 5Y: {} }}", "100bp", "negative-hazard"),
        ("default_timing: period_end, spreads: {{ 2Y: 100bp, 5Y: {} }}", "9000bp", "no-fit"),
        (BONDS, "110%", "negative-hazard"),
        (BONDS, "20%", "no-fit"),
    ],
)
def test_the_bound_in_a_refusal_is_tight(quotes, value, code):
    def survival(written):
        return book_of("2026-12-18", f"issuer A {{ recovery: 40%, {quotes.format(written)} }}")[
            "A.survival(3Y)"
        ]

    (problem,) = refusal(survival, value)
    assert (problem.code, value in problem.location.text) == (code, True)
    side, bound, unit = re.fullmatch(r"the (\w+) 5Y .* is ([-\d.]+)(bp|%)", problem.hint).groups()
    assert 0 <= survival(bound + unit) <= 1
    beyond = float(bound) + (0.02 if side == "highest" else -0.02)
    assert refusal(survival, f"{beyond:.4f}{unit}")[0].code == code


@pytest.mark.parametrize("day", DATES)
@pytest.mark.parametrize("accrual", ["true", "false"])
def test_a_swap_on_the_quoted_terms_is_at_par(day, accrual):
    terms = f"frequency: semiannual, default_timing: period_end, accrual_on_default: {accrual}"
    book = book_of(
        day,
        f"issuer A {{ recovery: 40%, spreads: {{ 2Y: 300bp, 5Y: 400bp }}, {terms} }}",
        f"cds swap {{ reference: A, protection: buy, notional: USD 1m, coupon: 1%, maturity: 5Y, {terms} }}",
    )
    assert book["swap.par_spread"] == pytest.approx(0.04, abs=1e-12)
