"""Bonds against QuantLib, on random terms."""

import random
from datetime import date, timedelta

import pytest

import credit_dsl
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.dates.schedules import month_end

ql = pytest.importorskip("QuantLib")

MONTHS = {"annual": 12, "semiannual": 6, "quarterly": 3}
ROLLS = {"unadjusted": ql.Unadjusted, "following": ql.Following, "modified_following": ql.ModifiedFollowing}
DAY_COUNTS = {
    "thirty_360": ql.Thirty360(ql.Thirty360.BondBasis),
    "thirty_e_360": ql.Thirty360(ql.Thirty360.European),
    "act_360": ql.Actual360(),
    "act_365": ql.Actual365Fixed(),
    "act_act": ql.ActualActual(ql.ActualActual.ISDA),
    "act_act_icma": ql.ActualActual(ql.ActualActual.ISMA),
}
CURVE_TIME, TARGET = ql.Actual365Fixed(), ql.TARGET()
Functions = ql.BondFunctions


def theirs(day):
    return ql.Date(day.day, day.month, day.year) if day else ql.Date()


def clean(price):
    return ql.BondPrice(100 * price, ql.BondPrice.Clean)


def market(rng):
    """A random day, the text of its market, and the same discount curve in QuantLib."""
    today = TARGET.adjust(theirs(date(2026, 1, 1) + timedelta(rng.randrange(700)))).to_date()
    ql.Settings.instance().evaluationDate = theirs(today)
    rates = {today + timedelta(days): round(rng.uniform(0.03, 0.05), 4) for days in (400, 1500, 4000, 15000)}
    factors = [2.718281828459045 ** (-rate * (day - today).days / 365) for day, rate in rates.items()]
    curve = ql.DiscountCurve([theirs(day) for day in (today, *rates)], [1.0, *factors], CURVE_TIME)
    table = ", ".join(f"{day}: {rate:.2%}" for day, rate in rates.items())
    return today, f"valuation_date {today}\ndiscount_curve eur {{ zero_rates: {{ {table} }} }}\n", curve


def schedule(start, end, months, roll=ql.Unadjusted, month_ends=False, first=None, penultimate=None):
    period, stubs = ql.Period(months, ql.Months), (theirs(first), theirs(penultimate))
    return ql.Schedule(
        theirs(start), theirs(end), period, TARGET, roll, roll, ql.DateGeneration.Backward, month_ends, *stubs
    )


@pytest.mark.parametrize("seed", range(120))
def test_fixed_bonds(seed):
    rng = random.Random(seed)
    today, text, curve = market(rng)
    frequency, day_count, roll = (rng.choice(list(each)) for each in (MONTHS, DAY_COUNTS, ROLLS))
    months, lag, coupon = MONTHS[frequency], rng.randrange(4), rng.randrange(1, 90) / 1000
    month_ends = rng.random() < 0.2
    anchor = today + timedelta(rng.randrange(800, 9000))
    anchor = month_end(anchor) if month_ends else anchor
    if day_count == "act_act_icma":
        # QuantLib measures the days of a roll, and a stub near a month's end, on other notional periods.
        roll, anchor = "unadjusted", anchor if month_ends else anchor.replace(day=min(anchor.day, 28))
    issue = today - timedelta(rng.randrange(500))
    regular = [day.to_date() for day in schedule(issue, anchor, months, month_ends=month_ends)]
    first = regular[2] if rng.random() < 0.3 or (regular[1] - issue).days < 5 else None
    penultimate = anchor if rng.random() < 0.3 else None
    maturity = anchor + timedelta(rng.randrange(10, 45 * months)) if penultimate else anchor
    if penultimate and day_count == "act_act_icma":
        maturity = anchor + timedelta(rng.randrange(10, 28 * months))
    days = schedule(issue, maturity, months, ql.Unadjusted, month_ends, first, penultimate)
    faces = [100.0] * (len(days) - 1)
    extra = "".join(
        f", {name}: {day}"
        for name, day in [("first_coupon", first), ("penultimate_coupon", penultimate)]
        if day
    )
    if rng.random() < 0.3:
        faces = [100 * (1 - number / len(faces)) for number in range(len(faces))]
        extra += ", amortisation: linear"
    counter = DAY_COUNTS[day_count]
    bond = ql.AmortizingFixedRateBond(lag, faces, days, [coupon], counter, ROLLS[roll], theirs(issue))
    bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
    price = round(bond.cleanPrice() / 100 * rng.uniform(0.8, 1.05), 4)
    book = credit_dsl.loads(
        f"""{text}bond b {{ face: EUR 100, coupon: {coupon:.1%}, maturity: {maturity}, issue_date: {issue}
        frequency: {frequency}, day_count: {day_count}, calendar: target, roll: {roll}, settlement_days: {lag}
        end_of_month: {str(month_ends).lower()}, market_price: {price}{extra} }}"""
    )
    coupons = [flow for flow in bond.cashflows() if ql.as_coupon(flow) and flow.date() > theirs(today)]
    table = book.cashflows("b")
    assert table["date"] == [flow.date().to_date() for flow in coupons]
    assert table["interest"] == pytest.approx([flow.amount() for flow in coupons], abs=1e-10)
    compounded = (ql.Compounded, 12 // months)
    rate = ql.InterestRate(
        Functions.bondYield(bond, clean(price), counter, *compounded, ql.Date(), 1e-13), counter, *compounded
    )
    expected = {
        "pv": bond.NPV(),
        "price": bond.cleanPrice() / 100,
        "dirty_price": bond.dirtyPrice() / 100,
        "accrued": bond.accruedAmount() * bond.notional(bond.settlementDate()) / 100,
        "ytm": rate.rate(),
        "price_at(5%)": Functions.cleanPrice(bond, 0.05, counter, *compounded) / 100,
        "duration": Functions.duration(bond, rate, ql.Duration.Macaulay),
        "modified_duration": Functions.duration(bond, rate, ql.Duration.Modified),
        "convexity": Functions.convexity(bond, rate),
        "z_spread": Functions.zSpread(bond, clean(price), curve, CURVE_TIME, *compounded, ql.Date(), 1e-13),
    }
    assert {name: book[f"b.{name}"] for name in expected} == pytest.approx(expected, rel=1e-10, abs=1e-10)


def euribor(curve):
    handle = ql.YieldTermStructureHandle(curve)
    index = ql.IborIndex(
        "x", ql.Period("6M"), 0, ql.EURCurrency(), TARGET, ql.ModifiedFollowing, False, ql.Actual360(), handle
    )
    index.clearFixings()
    return index, handle


@pytest.mark.parametrize("seed", range(15))
def test_floating_bonds(seed):
    rng = random.Random(seed)
    today, text, curve = market(rng)
    issue = today - timedelta(rng.randrange(5, 150))
    maturity = add_months(issue, 12 * rng.randrange(2, 12))
    (index, handle), days = euribor(curve), schedule(issue, maturity, 6, ql.ModifiedFollowing)
    index.addFixing(days[0], 0.031)
    bond = ql.FloatingRateBond(2, 100, days, index, ql.Actual360(), ql.ModifiedFollowing, 0, spreads=[0.012])
    bond.setPricingEngine(ql.DiscountingBondEngine(handle))
    book = credit_dsl.loads(
        f"""{text}bond b {{ face: EUR 100, coupon: floating(eur, margin: 120bp), maturity: {maturity}
        calendar: target, roll: modified_following, settlement_days: 2
        fixings: {{ {days[0].ISO()}: 3.1% }} }}"""
    )
    assert (book["b.price"], book["b.pv"]) == pytest.approx((bond.cleanPrice() / 100, bond.NPV()), rel=1e-11)


def plain(rng, today):
    maturity = today + timedelta(rng.randrange(1500, 5000))
    issue = add_months(maturity, -12 * 15)
    terms = f"face: EUR 100, coupon: 5%, maturity: {maturity}, issue_date: {issue}, calendar: target"
    return terms, schedule(issue, maturity, 6)


@pytest.mark.parametrize("seed", range(15))
def test_asset_swap_spread(seed):
    rng = random.Random(seed)
    today, text, curve = market(rng)
    (terms, days), (index, handle) = plain(rng, today), euribor(curve)
    bond = ql.FixedRateBond(0, 100, days, [0.05], DAY_COUNTS["thirty_360"])
    paid = [TARGET.adjust(day) for day in days if TARGET.adjust(day) > theirs(today)]
    swap = ql.AssetSwap(
        True,
        bond,
        93.0,
        index,
        0.0,
        ql.Schedule([theirs(today), *paid], TARGET, ql.Following),
        ql.Actual360(),
        True,
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(handle, True))
    ours = credit_dsl.loads(f"{text}bond b {{ {terms} }}")["b.asset_swap_spread(93%)"]
    assert ours == pytest.approx(swap.fairSpread(), abs=1e-10)


@pytest.mark.parametrize("seed", range(15))
def test_risky_bonds(seed):
    rng = random.Random(seed)
    today, text, curve = market(rng)
    # Issued today: for a period that has begun, QuantLib puts a default in the middle of what is left.
    maturity, hazard = add_months(today, 12 * rng.randrange(2, 15)), rng.randrange(1, 60) / 1000
    bond = ql.FixedRateBond(0, 100, schedule(today, maturity, 3), [0.05], CURVE_TIME, ql.Unadjusted)
    survival = ql.FlatHazardRate(theirs(today), ql.QuoteHandle(ql.SimpleQuote(hazard)), CURVE_TIME)
    handles = ql.DefaultProbabilityTermStructureHandle(survival), ql.YieldTermStructureHandle(curve)
    bond.setPricingEngine(ql.RiskyBondEngine(handles[0], 0.4, handles[1]))
    book = credit_dsl.loads(
        f"""{text}issuer A {{ hazard: {hazard}, recovery: 40% }}
        bond b {{ issuer: A, face: EUR 100, coupon: 5%, maturity: {maturity}, issue_date: {today}
        frequency: quarterly, day_count: act_365 }}"""
    )
    # QuantLib discounts a recovery from the middle of its period, to a whole day.
    assert book["b.pv"] == pytest.approx(bond.NPV(), abs=0.003)


@pytest.mark.parametrize("seed", range(6))
def test_callable_bonds(seed):
    rng = random.Random(seed)
    today, text, curve = market(rng)
    terms, days = plain(rng, today)
    volatility, reversion = rng.randrange(5, 15) / 1000, rng.randrange(1, 10) / 100
    dates = [day for day in list(days)[:-1] if day > theirs(today) + 400]
    calls = [ql.Callability(clean(1.01), ql.Callability.Call, day) for day in dates]
    counter, handle = DAY_COUNTS["thirty_360"], ql.YieldTermStructureHandle(curve)
    bond = ql.CallableFixedRateBond(0, 100, days, [0.05], counter, ql.Unadjusted, 100, days[0], calls)
    bond.setPricingEngine(
        ql.TreeCallableFixedRateBondEngine(ql.HullWhite(handle, reversion, volatility), 600)
    )
    book = credit_dsl.loads(
        f"""{text}bond b {{ {terms}, roll: unadjusted, compounding: continuous
        calls: {{ {", ".join(f"{day.ISO()}: 101%" for day in dates)} }}
        rate_volatility: {volatility:.1%}, mean_reversion: {reversion} }}"""
    )
    # Two lattices, each with its own error of discretisation.
    assert book["b.price"] == pytest.approx(bond.cleanPrice() / 100, abs=1e-4)
    if seed == 0:
        spread = bond.OAS(95.0, handle, CURVE_TIME, ql.Continuous, ql.Annual, ql.Date(), 1e-7)
        assert book["b.oas(95%)"] == pytest.approx(spread, abs=2e-5)
