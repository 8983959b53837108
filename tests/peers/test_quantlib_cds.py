"""Standard CDS, their dates and the deposit-and-swap curve, against QuantLib."""

import math
import random
from datetime import date, timedelta

import pytest

import credit_dsl
from credit_dsl.base.units import Tenor
from credit_dsl.dates.calendars import TOKYO
from credit_dsl.dates.standard_cds import standard_maturity

ql = pytest.importorskip("QuantLib")

WEEKENDS, ACT_360, ACT_365 = ql.WeekendsOnly(), ql.Actual360(), ql.Actual365Fixed()
# On a Friday, a Saturday and a Sunday, and on both sides of the move to semiannual rolls.
ROLLS = [date(2009, 3, 20), date(2009, 6, 20), date(2015, 9, 20), date(2015, 12, 20), date(2027, 3, 20)]
AROUND_ROLLS = [roll + timedelta(days) for roll in ROLLS for days in range(-3, 4)]
ANY_DAYS = [date(2008, 1, 1) + timedelta(days) for days in random.Random(1).sample(range(9000), 40)]


@pytest.fixture(autouse=True)
def restore_settings():
    with ql.SavedSettings():
        yield


def day_of(day):
    return ql.Date(day.day, day.month, day.year)


def table(rates):
    return "{ " + ", ".join(f"{key}: {100 * rate:.10f}%" for key, rate in rates.items()) + " }"


def random_nodes(rng, today, low, high):
    """The last node lies past every maturity, because QuantLib's protection stops there."""
    offsets = [*sorted(rng.sample(range(5, 4000), 5)), 6000]
    return {today + timedelta(days): round(rng.uniform(low, high), 6) for days in offsets}


def cds_gaps(today, currency="USD", calendar=WEEKENDS):
    rng = random.Random(today.toordinal())
    level = rng.uniform(-0.03, 0.08)
    zeros = random_nodes(rng, today, level, level + 0.01)
    hazards = random_nodes(rng, today, 0, rng.choice([0.02, 0.2, 1.5]))
    recovery, coupon = rng.choice([0, 0.25, 0.4, 0.8]), rng.choice([0.0025, 0.01, 0.05])
    maturity = standard_maturity(today, Tenor(12 * rng.randint(1, 10)))
    book = credit_dsl.loads(f"""
        valuation_date {today}
        discount_curve rates {{ zero_rates: {table(zeros)} }}
        issuer name {{ recovery: {recovery}, hazard: {table(hazards)} }}
        cds trade {{
          reference: name, protection: buy
          notional: {currency} 1, coupon: {coupon * 100}%, maturity: {maturity}
        }}""")
    start = ql.Settings.instance().evaluationDate = day_of(today)
    factors = [math.exp(-rate * (day - today).days / 365) for day, rate in zeros.items()]
    discount = ql.DiscountCurve([start, *map(day_of, zeros)], [1.0, *factors], ACT_365)
    survival = ql.HazardRateCurve([start, *map(day_of, hazards)], [0.0, *hazards.values()], ACT_365)
    schedule = ql.Schedule(
        start,
        day_of(maturity),
        ql.Period("3M"),
        calendar,
        ql.Following,
        ql.Unadjusted,
        ql.DateGeneration.CDS,
        False,
    )
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1.0, coupon, schedule, ql.Following, ACT_360, True, True, start + 1,
        ql.FaceValueClaim(), ql.Actual360(True), True, start,
    )  # fmt: skip
    curves = (
        ql.DefaultProbabilityTermStructureHandle(survival),
        recovery,
        ql.YieldTermStructureHandle(discount),
    )
    swap.setPricingEngine(ql.IsdaCdsEngine(*curves))
    rebate = swap.accrualRebate()
    expected = {
        "protection_leg": swap.defaultLegNPV(),
        "premium_leg": -swap.couponLegNPV(),
        "pv": swap.defaultLegNPV() + swap.couponLegNPV(),
        "accrued": rebate.amount(),
        "upfront": swap.NPV() / discount.discount(rebate.date()),
    }
    return {name: abs(book[f"trade.{name}"] - value) for name, value in expected.items()}


@pytest.mark.parametrize("today", AROUND_ROLLS + ANY_DAYS, ids=str)
def test_a_cds_agrees_with_the_isda_engine(today):
    gaps = cds_gaps(today)
    assert max(gaps.values()) < 3e-7, gaps


@pytest.mark.parametrize(
    "today", [date(2024, 3, 18), date(2025, 5, 1), date(2025, 12, 29), date(2026, 3, 19)], ids=str
)
def test_a_yen_cds_agrees_on_the_tokyo_calendar(today):
    gaps = cds_gaps(today, "JPY", ql.Japan())
    assert max(gaps.values()) < 3e-7, gaps


def test_tokyo_business_days_agree():
    days = [date(2008, 1, 1) + timedelta(offset) for offset in range(365 * 40)]
    japan = ql.Japan()
    assert [day for day in days if TOKYO.is_business_day(day) != japan.isBusinessDay(day_of(day))] == []


@pytest.mark.parametrize("months", [3, 6, 12, 60, 120])
def test_standard_maturities_agree(months):
    for today in (date(2014, 1, 1) + timedelta(offset) for offset in range(1500)):
        rule = ql.DateGeneration.CDS2015 if today >= date(2015, 12, 20) else ql.DateGeneration.CDS
        expected = ql.cdsMaturity(day_of(today), ql.Period(months, ql.Months), rule)
        assert day_of(standard_maturity(today, Tenor(months))) == expected, today


def curve_gap(today, currency, frequency, level):
    deposits = {f"{months}M": level + months * 2e-4 for months in (1, 2, 3, 6, 12)}
    swaps = {f"{years}Y": level + 0.003 + years * 4e-4 for years in (2, 3, 4, 5, 7, 10, 15, 30)}
    book = credit_dsl.loads(f"""
        valuation_date {today}
        discount_curve rates {{
          currency: {currency}, deposits: {table(deposits)}, swaps: {table(swaps)}
        }}""")
    start = ql.Settings.instance().evaluationDate = day_of(today)
    rolling, bond_basis = ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis)
    index = ql.IborIndex("floating", ql.Period("3M"), 2, ql.USDCurrency(), WEEKENDS, rolling, False, ACT_360)
    helpers = [
        ql.DepositRateHelper(rate, ql.Period(tenor), 2, WEEKENDS, rolling, False, ACT_360)
        for tenor, rate in deposits.items()
    ] + [
        ql.SwapRateHelper(rate, ql.Period(tenor), WEEKENDS, frequency, rolling, bond_basis, index)
        for tenor, rate in swaps.items()
    ]
    curve = ql.PiecewiseLogLinearDiscount(start, helpers, ACT_365)
    curve.enableExtrapolation()
    days = [today + timedelta(offset) for offset in (1, 20, 100, 500, 1800, 4000, 9000, 12000)]
    return max(abs(book[f"rates.discount_factor({day})"] - curve.discount(day_of(day))) for day in days)


# Spot falls mid-month, on a 31st, and on the last business day of a month.
CURVE_DAYS = [date(2009, 5, 21), date(2026, 8, 27), date(2026, 5, 27), date(2026, 12, 18)]


@pytest.mark.parametrize("today", CURVE_DAYS, ids=str)
@pytest.mark.parametrize(
    "market", [("USD", ql.Semiannual, 0.04), ("EUR", ql.Annual, -0.007)], ids=["USD", "EUR"]
)
def test_the_deposit_and_swap_curve_agrees(today, market):
    assert curve_gap(today, *market) < 1e-10


def test_swaps_from_a_leap_day_roll_on_the_29th():
    """QuantLib's helpers count back from 28 February, so here it only supplies the forward schedule."""
    book = credit_dsl.loads("""
        valuation_date 2024-02-27
        discount_curve rates { currency: USD, swaps: { 2Y: 4%, 5Y: 5% } }""")
    spot, rolling, basis = ql.Date(29, 2, 2024), ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis)
    end = spot + ql.Period("5Y")
    days = list(
        ql.Schedule(spot, end, ql.Period("6M"), WEEKENDS, rolling, rolling, ql.DateGeneration.Forward, False)
    )
    factors = [book[f"rates.discount_factor({day.ISO()})"] for day in days]
    annuity = sum(basis.yearFraction(days[i - 1], days[i]) * factors[i] for i in range(1, len(days)))
    assert (factors[0] - factors[-1]) / annuity == pytest.approx(0.05, abs=1e-13)
