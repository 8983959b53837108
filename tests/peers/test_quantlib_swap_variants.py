"""Seasoned and forward-starting CDS, and options on them, against QuantLib."""

import random
from datetime import date, timedelta

import pytest

import credit_dsl

ql = pytest.importorskip("QuantLib")


@pytest.fixture(autouse=True)
def restore_settings():
    with ql.SavedSettings():
        yield


def day_of(day):
    return ql.Date(day.day, day.month, day.year)


def market(rng):
    today = date(2020, 1, 1) + timedelta(rng.randrange(3000))
    rate, hazard = round(rng.uniform(-0.01, 0.08), 5), round(rng.uniform(0.002, 0.2), 5)
    start = ql.Settings.instance().evaluationDate = day_of(today)
    basis = ql.Actual365Fixed()
    curves = (
        ql.DefaultProbabilityTermStructureHandle(ql.FlatHazardRate(start, ql.makeQuoteHandle(hazard), basis)),
        0.4,
        ql.YieldTermStructureHandle(ql.FlatForward(start, rate, basis)),
    )
    text = f"""
        valuation_date {today}
        discount_curve rates {{ flat: {100 * rate:.3f}% }}
        issuer name {{ recovery: 40%, hazard: {hazard} }}
        cds trade {{
          reference: name, protection: buy, notional: USD 1, coupon: 300bp, maturity: {today.year + 6}-06-20
        }}
    """
    return today, curves, text


def peer_swap(today, start, curves, side=ql.Protection.Buyer):
    weekends = ql.WeekendsOnly()
    rolls = [weekends.adjust(ql.Date(20, m, y)) for y in range(2015, 2040) for m in (3, 6, 9, 12)]
    end = ql.Date(20, 6, today.year + 6)
    days = [day_of(start), *(day for day in rolls if day_of(start) < day < end), end]
    swap = ql.CreditDefaultSwap(
        side, 1.0, 0.03, ql.Schedule(days, weekends, ql.Unadjusted), ql.Following, ql.Actual360(), True,
        True, days[0], ql.FaceValueClaim(), ql.Actual360(True), False, days[0] - 1,
    )  # fmt: skip
    swap.setPricingEngine(ql.IsdaCdsEngine(*curves))
    return swap


@pytest.mark.parametrize("seed", range(40))
def test_seasoned_and_forward_swaps_agree(seed):
    rng = random.Random(seed)
    today, curves, text = market(rng)
    start = today + timedelta(rng.choice([rng.randint(-90, 0), rng.randint(1, 900)]))
    book = credit_dsl.loads(text + f"cds x like trade {{ effective_date: {start} }}")
    swap = peer_swap(today, start, curves)
    assert book["x.protection_leg"] == pytest.approx(swap.defaultLegNPV(), abs=3e-7)
    assert book["x.premium_leg"] == pytest.approx(-swap.couponLegNPV(), abs=3e-7)


@pytest.mark.parametrize("seed", range(30))
def test_options_agree_with_the_black_engine(seed):
    rng = random.Random(seed)
    today, curves, text = market(rng)
    expiry, volatility = today + timedelta(rng.randint(10, 900)), round(rng.uniform(0.1, 1), 3)
    right, knock_out = [("payer", True), ("receiver", True), ("payer", False)][seed % 3]
    book = credit_dsl.loads(f"""{text}
        cds_option x {{
          underlying: trade, right: {right}, strike: 300bp, expiry: {expiry}
          volatility: {volatility}, knock_out: {str(knock_out).lower()}
        }}""")
    side = ql.Protection.Buyer if right == "payer" else ql.Protection.Seller
    swap = peer_swap(today, expiry + timedelta(1), curves, side)
    option = ql.CdsOption(swap, ql.EuropeanExercise(day_of(expiry)), knock_out)
    option.setPricingEngine(ql.BlackCdsOptionEngine(*curves, ql.makeQuoteHandle(volatility)))
    assert book["x.pv"] == pytest.approx(option.NPV(), abs=3e-7)
