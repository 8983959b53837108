"""Price, yield, duration and convexity, against the closed forms for bonds and annuities."""

import math
from fractions import Fraction

import numpy as np
import pytest

from credit_dsl.models.market.yields import TimedFlows, rate_from_yield, yield_from_rate


def bond(coupon, periods, interval):
    cash = np.full((periods, 1), coupon * interval)
    cash[-1] += 1
    return TimedFlows(cash, interval * np.arange(1, periods + 1))


def close(value):
    return pytest.approx([float(value)], rel=1e-12, abs=0)


@pytest.mark.parametrize("interval", [1.0, 0.5, 1 / 12])
@pytest.mark.parametrize("coupon", [0.05, 0.8, -0.01, -0.2])
def test_a_bond_at_par_yields_its_coupon(coupon, interval):
    flows = bond(coupon, 20, interval)
    rate = flows.rate_at(1.0)
    assert yield_from_rate(rate, interval) == close(coupon)
    assert flows.price(rate_from_yield(coupon, interval)) == close(1.0)
    # At par, modified duration is the value of an annuity of 1 a year. In floats these formulas cancel.
    growth = 1 + Fraction(coupon) * Fraction(interval)
    annuity = (1 - growth**-20) / Fraction(coupon)
    assert flows.duration(rate, interval) == close(annuity)
    assert flows.duration(rate) == close(annuity * growth)
    assert flows.convexity(rate, interval) == close(
        2 * (annuity - 20 * Fraction(interval) * growth**-21) / coupon
    )


@pytest.mark.parametrize("price", [1e-200, 0.6, 1.5, 1e200])
def test_a_zero_coupon_bond_at_any_price(price):
    flows = bond(0.0, 30, 1.0)
    rate = flows.rate_at(price)
    assert yield_from_rate(rate, 0.0) == close(-math.log(price) / 30)
    assert flows.duration(rate) == close(30)
    assert flows.convexity(rate, 0.0) == close(900)


@pytest.mark.parametrize("rest", [1e-5, 1e-6, 1e-7])
def test_a_price_that_is_nearly_all_for_a_payment_due_at_once(rest):
    flows = TimedFlows(np.array([[0.06], [1.06]]), np.array([0.0, 0.5]))
    assert flows.rate_at(0.06 + rest) == pytest.approx([2 * math.log(1.06 / rest)], rel=1e-9)


def test_a_level_annuity():
    flows = TimedFlows(np.ones((360, 1)), np.arange(1, 361) / 12)
    rate = flows.rate_at((1 - 1.005**-360) / 0.005)
    assert yield_from_rate(rate, 1 / 12) == close(0.06)
    assert flows.duration(rate) == close((1.005 / 0.005 - 360 / (1.005**360 - 1)) / 12)


def test_a_path_does_not_depend_on_the_others():
    bonds, prices = [bond(coupon, 40, 0.25) for coupon in (0.07, -0.02, 0.0)], np.array([0.3, 0.9, 4.0])
    together = TimedFlows(np.hstack([each.cash for each in bonds]), bonds[0].times)
    rates = together.rate_at(prices)
    for path, alone in enumerate(bonds):
        rate = alone.rate_at(prices[path])
        assert rate == rates[path]
        assert alone.convexity(rate, 0.25) == together.convexity(rates, 0.25)[path]


@pytest.mark.parametrize(
    ("cash", "times"),
    [([0.0, 0.0], [1, 2]), ([-1.0, -1.0], [1, 2]), ([2.0, 1.0], [0, 1]), ([2.0], [0]), ([3.0, -3.0], [1, 2])],
)
def test_flows_that_no_rate_prices_have_no_rate(cash, times):
    assert np.isnan(TimedFlows(np.array(cash)[:, None], np.array(times, dtype=float)).rate_at(1.0)).all()


def test_an_overflow_is_left_for_the_caller_to_refuse():
    assert not np.isfinite(bond(0.05, 100, 1.0).price(-10.0)).any()
    assert np.isinf(yield_from_rate(np.array([800.0]), 1.0)).all()
