"""Accrual dates, month arithmetic and day counts."""

from datetime import date

import pytest

import credit_dsl
from credit_dsl.base.errors import Fault
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.dates.calendars import TOKYO, WEEKENDS
from credit_dsl.dates.day_counts import thirty_360
from credit_dsl.dates.standard_cds import premium_periods

# testAccrualRebateAmounts in test-suite/creditdefaultswap.cpp, github.com/lballabio/QuantLib at 2a13d455.
ACCRUED = {
    "2009-03-18": 24166.67,
    "2009-03-19": 0.0,
    "2009-03-20": 277.78,
    "2009-03-23": 1111.11,
    "2009-06-19": 25555.56,
    "2009-06-20": 25833.33,
    "2009-06-21": 0.0,
    "2009-06-22": 277.78,
    "2014-06-18": 25277.78,
    "2014-06-19": 25555.56,
}


@pytest.mark.parametrize(("day", "amount"), ACCRUED.items())
def test_published_accrued_amounts(day, amount):
    book = credit_dsl.loads(f"""
        valuation_date {day}
        issuer name {{ recovery: 40%, hazard: 1% }}
        cds trade {{
          reference: name, discount: 3%, protection: buy
          notional: USD 10m, coupon: 100bp, maturity: 2014-06-20
        }}""")
    assert book["trade.accrued"] == pytest.approx(amount, abs=0.005)


def test_a_lone_period_counts_the_maturity_day_and_pays_on_a_business_day():
    assert premium_periods(date(2027, 6, 19), date(2027, 6, 20), 3, WEEKENDS) == [
        (date(2027, 3, 22), date(2027, 6, 21), date(2027, 6, 21))
    ]


def test_month_ends():
    assert add_months(date(2024, 1, 31), 1) == date(2024, 2, 29)
    assert add_months(date(2024, 2, 29), 1) == date(2024, 3, 29)
    assert WEEKENDS.modified_following(date(2026, 5, 30)) == date(2026, 5, 29)
    assert thirty_360(date(2026, 1, 31), date(2026, 7, 31)) == 0.5
    assert thirty_360(date(2026, 2, 28), date(2026, 8, 31)) == 183 / 360


def test_a_year_with_no_known_holidays_is_refused():
    with pytest.raises(Fault, match="no holidays for 2200"):
        TOKYO.following(date(2200, 3, 20))
