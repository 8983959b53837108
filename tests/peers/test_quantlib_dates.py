"""Calendars, day counts, schedules and dated notes, against QuantLib."""

import math
from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import credit_dsl
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.dates.calendars import CALENDARS
from credit_dsl.dates.day_counts import DAY_COUNTS
from credit_dsl.dates.schedules import Cycle, month_end, schedule

ql = pytest.importorskip("QuantLib")

US = ql.UnitedStates
PEER_CALENDARS = {
    "weekends": ql.WeekendsOnly(),
    "new_york": US(US.FederalReserve),
    "us_government": US(US.GovernmentBond),
    "sofr": US(US.SOFR),
    "london": ql.UnitedKingdom(ql.UnitedKingdom.Settlement),
    "target": ql.TARGET(),
    "tokyo": ql.Japan(),
}
PEER_COUNTS = {
    "thirty_360": ql.Thirty360(ql.Thirty360.BondBasis),
    "thirty_e_360": ql.Thirty360(ql.Thirty360.European),
    "act_360": ql.Actual360(),
    "act_365": ql.Actual365Fixed(),
    "act_act": ql.ActualActual(ql.ActualActual.ISDA),
    "act_act_icma": ql.ActualActual(ql.ActualActual.ISMA),
}
PEER_ROLLS = {
    "unadjusted": ql.Unadjusted,
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
}
BOND_BASIS = PEER_COUNTS["thirty_360"]
ANY_DAY = st.dates(date(2005, 1, 1), date(2060, 1, 1))
DAYS = ANY_DAY | ANY_DAY.map(month_end)


def peer(day):
    return ql.Date(day.day, day.month, day.year)


def peer_schedule(
    start, end, months, rule, *, month_ends=False, first=None, calendar=None, roll=ql.Unadjusted
):
    tenor, first = ql.Period(months, ql.Months), peer(first) if first else ql.Date()
    calendar = calendar or ql.NullCalendar()
    return ql.Schedule(peer(start), peer(end), tenor, calendar, roll, roll, rule, month_ends, first)


@pytest.mark.parametrize("name", CALENDARS)
def test_business_days(name):
    days = (date(2004, 1, 1) + timedelta(n) for n in range(57 * 365))
    differing = [
        d for d in days if CALENDARS[name].is_business_day(d) != PEER_CALENDARS[name].isBusinessDay(peer(d))
    ]
    # QuantLib expects the bond market to open on Good Fridays that are the first Friday of April.
    forecasts = [(2034, 7), (2037, 3), (2042, 4), (2045, 7), (2048, 3), (2053, 4)]
    assert differing == ([date(year, 4, day) for year, day in forecasts] if name == "us_government" else [])


@given(DAYS, st.sampled_from(list(PEER_ROLLS)))
def test_rolls(day, roll):
    assert peer(CALENDARS["london"].adjust(day, roll)) == PEER_CALENDARS["london"].adjust(
        peer(day), PEER_ROLLS[roll]
    )


@given(DAYS, DAYS)
def test_day_counts(one, other):
    start, end = sorted((one, other))
    for name, fraction in DAY_COUNTS.items():
        expected = PEER_COUNTS[name].yearFraction(peer(start), peer(end))
        assert fraction(start, end) == pytest.approx(expected, abs=1e-13)


@given(DAYS, st.integers(40, 4000), st.sampled_from([1, 3, 6, 12]), st.booleans(), st.booleans())
def test_schedules(start, length, months, backward, month_ends):
    end = start + timedelta(length)
    if month_ends:
        start, end = month_end(start), month_end(end)
    ours = schedule(start, end, Cycle(end if backward else start, months, month_ends))
    rule = ql.DateGeneration.Backward if backward else ql.DateGeneration.Forward
    assert list(map(peer, ours.dates)) == list(peer_schedule(start, end, months, rule, month_ends=month_ends))


def test_a_long_last_stub():
    start, end = date(2027, 1, 15), date(2028, 3, 1)
    ours = schedule(start, end, Cycle(start, 6), penultimate=date(2027, 7, 15))
    assert ours.dates == (start, date(2027, 7, 15), end)
    expected = PEER_COUNTS["act_act_icma"].yearFraction(
        *map(peer, (date(2027, 7, 15), end, date(2027, 7, 15), date(2028, 1, 15)))
    )
    assert ours.year_fraction("act_act_icma", *ours.periods[-1]) == pytest.approx(expected, abs=1e-14)


CLOSING = date(2027, 1, 12)


def bullet(first, coupon, day_count, roll, market=""):
    """A note that is always paid, and is repaid on the twelfth payment date."""
    return credit_dsl.loads(f"""
        valuation_date 2026-12-18
        {market}
        pool loans {{ size: USD 200m, coupon: 20%, term: 1Y, amortisation: bullet }}
        deal d {{
          collateral: loans, frequency: quarterly, closing: {CLOSING}, first_payment: {first}
          maturity: {add_months(first, 33)}, calendar: new_york, roll: {roll}
          note A {{ size: USD 100m, coupon: {coupon}, day_count: {day_count} }}
          waterfall {{
            from collections.interest, collections.principal {{
              pay A.interest
              if period.is_last {{ pay A.principal }}
            }}
          }}
        }}""")


def note_schedule(first, day_count, roll):
    rolled = PEER_ROLLS[roll] if day_count in ("act_360", "act_365", "act_act") else ql.Unadjusted
    end, calendar = add_months(first, 33), PEER_CALENDARS["new_york"]
    return peer_schedule(
        CLOSING, end, 3, ql.DateGeneration.Backward, first=first, calendar=calendar, roll=rolled
    )


@pytest.mark.parametrize("first", [date(2027, 2, 15), date(2027, 6, 19)], ids=["short", "long"])
@pytest.mark.parametrize("roll", PEER_ROLLS)
@pytest.mark.parametrize("day_count", PEER_COUNTS)
def test_a_fixed_note(first, roll, day_count):
    book = bullet(first, "6%", day_count, roll)
    dates = note_schedule(first, day_count, roll)
    bond = ql.FixedRateBond(0, 100e6, dates, [0.06], PEER_COUNTS[day_count], PEER_ROLLS[roll])
    flows, coupons = book.cashflows("d.A"), bond.cashflows()[:-1]
    assert list(map(peer, flows["date"])) == [each.date() for each in coupons]
    assert flows["interest_paid"] == pytest.approx([each.amount() for each in coupons], abs=1e-6)

    leg = [ql.SimpleCashFlow(each.amount(), each.date()) for each in bond.cashflows()]
    rate, today = ql.InterestRate(0.07, BOND_BASIS, ql.Compounded, ql.Semiannual), peer(CLOSING)
    price = ql.CashFlows.npv(leg, rate, False, today, today) / 100e6
    assert book["d.A.price(7%)"] == pytest.approx(price, abs=1e-12)
    assert book[f"d.A.yield({price:.15f})"] == pytest.approx(0.07, abs=1e-11)
    for name, kind in [("duration", ql.Duration.Macaulay), ("modified_duration", ql.Duration.Modified)]:
        expected = ql.CashFlows.duration(leg, rate, kind, False, today)
        assert book[f"d.A.{name}({price:.15f})"] == pytest.approx(expected, abs=1e-10)
    expected = ql.CashFlows.convexity(leg, rate, False, today)
    assert book[f"d.A.convexity({price:.15f})"] == pytest.approx(expected, abs=1e-9)


def test_a_floating_note():
    first, today = date(2027, 6, 19), date(2026, 12, 18)
    nodes = {date(2027, 12, 18): 0.03, date(2028, 12, 18): 0.04, date(2031, 12, 18): 0.045}
    rates = ", ".join(f"{day}: {rate:.1%}" for day, rate in nodes.items())
    market = f"discount_curve usd {{ currency: USD, zero_rates: {{ {rates} }} }}"
    book = bullet(first, "floating(usd, margin: 150bp)", "act_360", "following", market)
    factors = [1.0, *(math.exp(-rate * (day - today).days / 365) for day, rate in nodes.items())]
    curve = ql.DiscountCurve([peer(day) for day in (today, *nodes)], factors, ql.Actual365Fixed())
    dates, count = list(note_schedule(first, "act_360", "following")), ql.Actual360()
    expected = [
        100e6
        * (curve.forwardRate(start, end, count, ql.Simple).rate() + 0.015)
        * count.yearFraction(start, end)
        for start, end in pairwise(dates)
    ]
    assert book.cashflows("d.A")["interest_paid"] == pytest.approx(expected, abs=1e-5)
    assert book["d.A.discount_margin(100%)"] == pytest.approx(0.015, abs=1e-12)
