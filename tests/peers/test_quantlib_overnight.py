"""Curves from overnight-index swaps, against QuantLib's OISRateHelper."""

import random
from datetime import date, timedelta

import pytest

import credit_dsl

ql = pytest.importorskip("QuantLib")

# QuantLib's index, and the days to spot and to payment.
INDICES = {
    "USD": (ql.Sofr, 2, 2),
    "EUR": (ql.Estr, 2, 1),
    "GBP": (ql.Sonia, 0, 0),
    "JPY": (lambda: ql.OvernightIndex("TONA", 0, ql.JPYCurrency(), ql.Japan(), ql.Actual365Fixed()), 2, 2),
}
TENORS = ["1W", "2W", "1M", "3M", "6M", "1Y", "18M", "2Y", "3Y", "5Y", "10Y", "20Y"]
MONTH_ENDS = [date(2027, 2, 24), date(2027, 2, 26), date(2027, 4, 28), date(2027, 4, 30)]
DAYS = [date(2023, 1, 1) + timedelta(days) for days in random.Random(2).sample(range(2500), 12)]


def largest_gap(currency, today):
    rng = random.Random(f"{currency}{today}")
    level = rng.uniform(-0.01, 0.08)
    rates = {tenor: round(level + rng.uniform(0, 0.004), 6) for tenor in TENORS}
    quotes = ", ".join(f"{tenor}: {100 * rate:.4f}%" for tenor, rate in rates.items())
    book = credit_dsl.loads(
        f"valuation_date {today}\ndiscount_curve c {{ currency: {currency}, ois: {{ {quotes} }} }}"
    )
    make_index, spot_days, lag = INDICES[currency]
    with ql.SavedSettings():
        start = ql.Settings.instance().evaluationDate = ql.Date(today.day, today.month, today.year)
        helpers = [
            ql.OISRateHelper(
                spot_days,
                ql.Period(tenor),
                rate,
                make_index(),
                telescopicValueDates=True,
                paymentLag=lag,
                paymentConvention=ql.ModifiedFollowing,
            )
            for tenor, rate in rates.items()
        ]
        curve = ql.PiecewiseLogLinearDiscount(start, helpers, ql.Actual365Fixed())
        return max(
            abs(book[f"c.discount_factor({days}D)"] - curve.discount(start + days))
            for days in (1, 10, 25, 60, 150, 300, 500, 700, 1000, 1800, 3000, 7000)
        )


@pytest.mark.parametrize("currency", INDICES)
@pytest.mark.parametrize("today", DAYS + MONTH_ENDS, ids=str)
def test_discount_factors(currency, today):
    assert largest_gap(currency, today) < 1e-11
