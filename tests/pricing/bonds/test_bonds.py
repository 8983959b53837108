"""Bond values against quadrature, and the lattice against its limits."""

import math
from datetime import date

import pytest
from scipy.integrate import quad

import credit_dsl
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.bond_flows import fixed_flows
from credit_dsl.pricing.legs.bond_values import clean_price

DEAL = """valuation_date undated
discount_curve usd {{ zero_rates: {{ 8M: 2%, 3Y: 5%, 6Y: 4% }} }}
issuer A {{ hazard: {{ 14M: 3%, 40M: 12%, 9Y: 6% }}, recovery: {recovery} }}
bond b {{ issuer: A, face: USD 1, coupon: 7%, maturity: 57M, frequency: annual, default_timing: {timing}
  amortisation: {{ 21M: 25%, 45M: 25% }} }}
bond never like b {{ calls: {{ 2Y: 900%, 33M: 900% }}, rate_volatility: 1.5%, mean_reversion: 5% }}
"""
RECOVERIES = [
    "face_value(40%)",
    "face_value(40%, paid: at_maturity)",
    "treasury(40%)",
    "market_value(40%)",
    "random_recovery(40%, deviation: 20%)",
]
TIMES, OWED = [0.75, 1.75, 2.75, 3.75, 4.75], [1, 1, 0.75, 0.75, 0.5]
CASH = [0.07, 0.32, 0.0525, 0.3025, 0.535]
DISCOUNT = Curve.through([8 / 12, 3, 6], [0.02 * 8 / 12, 0.15, 0.24])
SURVIVAL = Curve.through([14 / 12, 40 / 12, 9], [0.035, 0.295, 0.635])


@pytest.mark.parametrize("recovery", RECOVERIES)
def test_value_is_the_integral_over_the_time_of_default(recovery):
    def recovered(time):
        """Today's value of the claim on a default at a time."""
        later = [(when, cash) for when, cash in zip(TIMES, CASH, strict=True) if when > time]
        if recovery.startswith("treasury"):
            return sum(cash * DISCOUNT.value(when) for when, cash in later)
        if recovery.startswith("market_value"):
            return sum(
                cash * DISCOUNT.value(when) * (SURVIVAL.value(when) / SURVIVAL.value(time)) ** 0.6
                for when, cash in later
            )
        return OWED[-len(later)] * DISCOUNT.value(4.75 if "at_maturity" in recovery else time)

    breaks = [*TIMES[:-1], 8 / 12, 3, 14 / 12, 40 / 12]
    on_default, _ = quad(
        lambda t: 0.4 * recovered(t) * SURVIVAL.rate(t) * SURVIVAL.value(t), 0, 4.75, points=breaks
    )
    promised = sum(cash * DISCOUNT.value(t) * SURVIVAL.value(t) for t, cash in zip(TIMES, CASH, strict=True))
    book = credit_dsl.loads(DEAL.format(recovery=recovery, timing="at_default"))
    assert book["b.pv"] == pytest.approx(promised + on_default, abs=1e-12)
    assert book["b.pv + b.jump_to_default"] == pytest.approx(0.4 * recovered(0), abs=1e-12)


@pytest.mark.parametrize("timing", ["at_default", "period_end"])
@pytest.mark.parametrize("recovery", RECOVERIES)
def test_a_call_that_is_never_made_changes_nothing(recovery, timing):
    book = credit_dsl.loads(DEAL.format(recovery=recovery, timing=timing))
    assert book["never.price"] == pytest.approx(book["b.price"], abs=1e-12)


def test_a_call_on_a_zero_is_the_hull_white_bond_option():
    book = credit_dsl.loads(
        """valuation_date undated
        bond b { discount: 4%, face: USD 1, coupon: 0%, maturity: 10Y
          calls: { 4Y: 79% }, rate_volatility: 1%, mean_reversion: 10% }"""
    )
    deviation = 0.01 * (1 - math.exp(-0.6)) / 0.1 * math.sqrt((1 - math.exp(-0.8)) / 0.2)
    bond, strike = math.exp(-0.4), 0.79 * math.exp(-0.16)
    high, low = (
        0.5 * math.erfc(-(math.log(bond / strike) / deviation + side * deviation / 2) / 2**0.5)
        for side in (1, -1)
    )
    assert book["b.price"] == pytest.approx(bond - (bond * high - strike * low), abs=2e-5)


def test_plain_flows_are_those_of_a_plain_bond():
    book = credit_dsl.loads(
        "valuation_date 2026-12-18\nbond b { discount: 4%, face: USD 1, coupon: 6%, maturity: 2031-03-31 }"
    )
    flows = fixed_flows(date(2026, 12, 18), date(2031, 3, 31), 0.06)
    assert clean_price(flows, Curve.flat(0.04)) == pytest.approx(book["b.price"], abs=1e-14)
