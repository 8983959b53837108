"""Variants of the CDS against quadrature, and what swaps, indices and options refuse."""

import math
import random

import pytest
from scipy.integrate import quad

import credit_dsl
from tests.support import refusal


@pytest.mark.parametrize("seed", range(60))
def test_variants_agree_with_quadrature(seed):
    rng = random.Random(seed)
    rate, early, late = (round(rng.uniform(low, 0.3), 4) for low in (-0.05, 0, 0))
    start, end, payout = rng.randint(-4, 30), rng.randint(31, 90), rng.choice([0.25, 1])
    continuous, at_end = seed % 3 == 0, seed % 3 == 1
    accrual = continuous or seed % 2 == 0
    book = credit_dsl.loads(f"""
        valuation_date undated
        issuer name {{ recovery: 40%, hazard: {{ 2.9Y: {early}, 9Y: {late} }} }}
        cds x {{
          reference: name, discount: {100 * rate:.2f}%, protection: buy, notional: USD 1, coupon: 100%
          effective_date: {start}M, maturity: {end}M, payout: {payout}
          frequency: {"continuous" if continuous else "semiannual"}
          accrual_on_default: {str(accrual).lower()}
          default_timing: {"period_end" if at_end else "at_default"}
        }}""")

    def survival(t):
        return math.exp(-early * min(t, 2.9) - late * max(t - 2.9, 0))

    def period(begins, ends):
        def integral(f):
            return quad(f, max(begins, 0), ends, points=[2.9], epsabs=1e-14)[0]

        def default(t):
            return (early if t < 2.9 else late) * survival(t) * math.exp(-rate * (ends if at_end else t))

        if continuous:
            return integral(default), integral(lambda t: survival(t) * math.exp(-rate * t))
        coupon = (ends - begins) * survival(ends) * math.exp(-rate * ends)
        return integral(default), coupon + accrual * integral(lambda t: (t - begins) * default(t))

    legs = [period(max(month - 6, start) / 12, month / 12) for month in range(end, max(start, 0), -6)]
    assert book["x.protection_leg"] == pytest.approx(payout * sum(leg[0] for leg in legs), abs=1e-11)
    assert book["x.premium_leg"] == pytest.approx(sum(leg[1] for leg in legs), abs=1e-11)


MARKET = """valuation_date 2026-12-18
discount_curve usd { currency: USD, flat: 4% }
issuer a { recovery: 40%, spreads: { 5Y: 90bp } }, issuer gone { recovery: 40%, final_price: 10% }
portfolio p { issuers: [a] }
cds s { reference: a, protection: buy, notional: USD 1m, coupon: 100bp, maturity: 5Y }
cds_index i { portfolio: p, protection: buy, notional: USD 1m, coupon: 100bp, maturity: 5Y }
cds_option o { underlying: s, right: payer, strike: 90bp, expiry: 1Y, volatility: 40% }
"""
TRANCHE = "portfolio: p, model: gaussian(0.3), attach: 0%, detach: 3%, protection: buy, notional: USD 1m"


@pytest.mark.parametrize(
    ("text", "read", "code"),
    [
        ("cds x like s { effective_date: 6Y }", "x.pv", "out-of-range"),
        ("cds x like s { frequency: continuous, accrual_on_default: false }", "x.pv", "conflict"),
        ("cds x like s { frequency: continuous, default_timing: period_end }", "x.pv", "conflict"),
        ("cds x like s { reference: gone }", "x.par_spread", "defaulted"),
        ("cds x like s { maturity: 2020-06-20 }", "x.quoted_spread", "undefined"),
        (f"tranche x {{ {TRANCHE}, coupon: 1%, maturity: 5Y, frequency: continuous }}", "x.pv", "conflict"),
        ("cds_index x like i { price: 99%, quoted_spread: 1% }", "x.pv", "conflict"),
        ("cds_index x like i { price: 120% }", "x.pv", "no-fit"),
        ("cds_index x like i { price: 30% }", "x.pv", "no-fit"),
        ("", "i.basis", "undefined"),
        ("", "i.jump_to_default(issuer: gone)", "unknown-entry"),
        ("", "i.pv under { p.index_spreads: { 3Y: 500bp, 5Y: 20bp } }", "no-fit"),
        ("cds_option x like o { expiry: 6Y }", "x.pv", "out-of-range"),
        ("cds_option x like o { underlying: i, knock_out: true }", "x.pv", "conflict"),
        ("", "o.pv under { s.effective_date: 2Y }", "conflict"),
        ("", "o.implied_volatility(USD 900k)", "no-fit"),
        ("", "o.implied_volatility(EUR 1k)", "currency"),
    ],
)
def test_refusals(text, read, code):
    assert [each.code for each in refusal(lambda: credit_dsl.loads(MARKET + text)[read])] == [code]


@pytest.mark.parametrize(
    "text",
    [
        "cds_option x like o { expiry: 2026-01-01 }",
        "cds_index x like i { maturity: 2020-06-20, price: 99% }",
        "cds_index x like i { maturity: 2020-06-20, quoted_spread: 1% }",
        "cds x like s { maturity: 2020-06-20, frequency: continuous, reference: gone }",
        "portfolio q { issuers: [gone] }, cds_index x like i { portfolio: q, quoted_spread: 1% }",
    ],
)
def test_what_has_run_off_is_worth_nothing(text):
    book = credit_dsl.loads(MARKET + text)
    assert (book["x.pv"], book["x.cs01"]) == (0, 0)


@pytest.mark.parametrize("field", ["effective_date: 1Y", "frequency: continuous", "payout: 50%"])
def test_the_table_of_flows_adds_up_to_the_protection(field):
    book = credit_dsl.loads(MARKET + f"cds x like s {{ {field} }}")
    book.set("usd.flat", "0%")
    assert sum(book.cashflows("x")["expected_protection"]) == pytest.approx(book["x.protection_leg"])
