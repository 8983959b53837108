"""A deal that is rolled to any payment pays the rest of the original's flows."""

from datetime import date, timedelta

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import credit_dsl
from credit_dsl.rolling.roll import roll

DEAL = """
valuation_date {today}
discount_curve usd {{ currency: USD, zero_rates: {{ 1Y: {short}%, 3Y: 4%, 7Y: 3.3% }} }}
pool p {{
  {pool}, {credit}
  loan a {{ size: USD 60m, coupon: floating(usd, margin: 350bp, floor: 3.2%)
    amortisation: bullet, term: 4Y }}
  loan b {{ size: USD 40m, {loan} }}
  loan bad {{ size: USD 2m, coupon: 5%, amortisation: bullet, term: 2Y, defaulted: true }}
}}
deal d {{
  collateral: p, frequency: quarterly, maturity: 6Y, sale_price: 98%, {timing}
  note A {{ size: USD 65m, coupon: {coupon} }}
  note B {{ size: USD 20m, coupon: 9%, deferrable: true }}
  note R {{ size: USD 0, limit: USD 5m, coupon: 5%, interest_on_arrears: true }}
  note equity {{ size: USD 15m, hurdle: 4% }}
  fee manager {{ rate: 40bp }}
  fee incentive {{ share: 20% }}
  account reserve {{ target: 1% * A.balance, rate: floating(usd, margin: -50bp) }}
  facility bank {{ limit: USD 1m, rate: floating(usd, margin: 1%) }}
  rate_swap swap {{ notional: 20% * A.balance, pays: 3.8%, receives: floating(usd) }}
  deficiency pdl {{ debit: 50% * collateral.losses, limit: B.balance }}
  write_down realised {{ notes: [B] }}
  oc_test oc {{ notes: [A], minimum: 145% }}
  trigger stressed {{ when: average(collateral.losses, over: 3) > USD 400k + previous(pdl.balance) }}
  call part {{ when: period.number >= 5, price: 99%, share: 15% }}
  reinvestment more {{ pool: p }}
  waterfall {{
    if period.number == 3 {{ from R {{ pay A.principal }} }}
    from collections.interest, reserve, bank {{ pay manager, swap, A.interest }}
    from collections.interest {{
      pay bank.interest, bank.principal
      cure oc by A.principal
      pay pdl, R.interest, B.interest, B.deferred, reserve
      if not stressed.tripped {{ pay equity.hurdle, incentive, equity.residual }}
    }}
    from collections.principal, collections.recoveries {{
      if period.time < 14M {{ pay more up to USD 3m }}
      pay A.principal, R.principal, B.principal, equity.hurdle, incentive, equity.residual
    }}
    if period.is_last {{ from collections.interest, reserve {{ pay equity.residual }} }}
  }}
}}
"""
CHOICES = {
    "pool": [
        "frequency: quarterly",
        "frequency: quarterly, day_count: act_360",
        "frequency: monthly, servicing: 25bp",
        "frequency: monthly, delinquency: 4%",
        "frequency: monthly, advancing: true",
    ],
    "credit": [
        "default_rate: 4%, prepayment: 15%, recovery: 55%, recovery_lag: 6M",
        "default_rate: cdr([2%, 9%, 14%, 3%]), prepayment: cpr([5%, 25%]), "
        "recovery: [30%, 50%], recovery_lag: 9M",
    ],
    "loan": [
        "coupon: 7%, amortisation: level, term: 5Y, lockout: 1Y",
        "coupon: 7%, amortisation: balloon, term: 5Y, amortisation_term: 20Y, interest_only_term: 1Y",
        "coupon: floating(usd, margin: 3%), amortisation: linear, maturity: 2031-05-11",
        "coupon: { 1Y: 5%, 9Y: floating(usd, margin: 4%, reset: 12M, periodic_cap: 1%) }, "
        "amortisation: level, term: 5Y",
    ],
    "timing": [
        "day_count: thirty_360",
        "day_count: act_360, roll: modified_following, calendar: [target, london]",
        "first_payment: 5M, opening_interest: USD 200k, opening_principal: USD -6m",
        "determination: 8D",
    ],
    "coupon": ["floating(usd, margin: 150bp)", "{ 1Y: 4%, 9Y: floating(usd, margin: 2%, reset: 6M) }"],
}


def cash_of(book):
    table = book.cashflows("d")
    return {name: values for name, values in table.items() if name.endswith(("paid", "balance"))}


def assert_continues(book, day, made):
    text, warnings = roll(book, day)
    assert warnings == []
    rolled = credit_dsl.loads(text)
    for name, values in cash_of(rolled).items():
        assert values == pytest.approx(cash_of(book)[name][made:], abs=0.01), name
    return rolled


@settings(max_examples=12, deadline=None, phases=[Phase.generate])
@given(
    st.fixed_dictionaries({name: st.sampled_from(each) for name, each in CHOICES.items()}),
    st.dates(date(2027, 1, 1), date(2027, 12, 31)).filter(lambda day: day.day < 28),
    st.integers(2, 6),
    st.integers(1, 14),
    st.sampled_from([0, 0, 17]),
)
def test_a_rolled_deal_pays_the_rest_of_the_flows(terms, today, short, made, later):
    book = credit_dsl.loads(DEAL.format(today=today, short=short, **terms))
    assert_continues(book, book.cashflows("d")["date"][made - 1] + timedelta(later), made)


def first_choices():
    return DEAL.format(today="2027-01-20", short=5, **{name: each[0] for name, each in CHOICES.items()})


def test_a_rolled_deal_can_be_rolled_again():
    once = assert_continues(credit_dsl.loads(first_choices()), date(2027, 10, 20), 3)
    assert_continues(once, date(2028, 7, 25), 3)


def test_a_rule_that_reads_a_size_is_warned_of():
    book = credit_dsl.loads(first_choices().replace("rate: 40bp", "rate: 40bp, base: A.size"))
    assert [each.code for each in roll(book, date(2028, 7, 20)).warnings] == ["approximate"]


@pytest.mark.parametrize("day", [date(2027, 2, 1), date(2040, 1, 1)])
def test_a_day_outside_the_payments_is_refused(day):
    with pytest.raises(credit_dsl.CreditError, match="its next payment on 2027-04-20"):
        roll(credit_dsl.loads(first_choices()), day)
