"""Dated deals that reinvest in floating loans, against a plain loop over loans and periods."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import credit_dsl

PERIODS, NODES = 23, (200, 500, 1100, 4000)
NOTE_MARGIN, NOTE_SHARE, FIXING = 0.015, 0.7, 0.0431


@dataclass(frozen=True)
class Loan:
    size: float
    margin: float
    floor: float | None
    level: bool
    actual: bool
    life: int | date  # a number of quarters, or a maturity date


@dataclass(frozen=True)
class Case:
    today: date
    start: date
    seasoned: bool
    rolls: bool
    determination: int
    zeros: tuple[float, ...]
    loans: tuple[Loan, ...]
    cdr: float
    cpr: float
    lag: int
    recovery: float
    price: float
    buying: int
    latest: date | None  # the latest that a purchase matures


def months_on(day, count):
    year, month = divmod(day.month - 1 + count, 12)
    return date(day.year + year, month + 1, day.day)


def quarters_on(day, count):
    return months_on(day, 3 * count)


def quarters_between(start, end):
    """Whole months, and then the share of the next month's days."""
    whole = 12 * (end.year - start.year) + end.month - start.month - (end.day < start.day)
    last, following = months_on(start, whole), months_on(start, whole + 1)
    return (whole + (end - last) / (following - last)) / 3


@st.composite
def cases(draw):
    def pick(*options):
        return draw(st.sampled_from(options))

    def between(low, high):
        return draw(st.integers(low, high))

    start = date(between(2026, 2028), between(1, 12), between(1, 28))
    seasoned = pick(False, True)
    today = start + timedelta(between(0, 60) * (1 if seasoned else -1))

    def life():
        if pick(True, False):
            return between(1, 12)
        day = max(start, today) + timedelta(between(5, 1080))
        return day.replace(day=min(day.day, 28))

    loans = tuple(
        Loan(1e6 * between(1, 90), between(0, 60) / 1e3, pick(None, 0.0, 0.04), *flags, life())
        for flags in draw(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=3))
    )
    buying = between(0, 6)
    return Case(
        today=today,
        start=start,
        seasoned=seasoned,
        rolls=pick(False, True),
        determination=pick(0, 10),
        zeros=tuple(between(25, 50) / 1e3 for _ in NODES),
        loans=loans,
        cdr=pick(0.03, 0.0, 0.25),
        cpr=pick(0.2, 0.0),
        lag=pick(0, 1, 3),
        recovery=pick(0.6, 0.0),
        price=pick(1.0, 0.96),
        buying=buying,
        latest=pick(None, quarters_on(start, buying + between(1, 6)) + timedelta(pick(0, 17, 50))),
    )


def text_of(case):
    def loan_text(number, loan):
        floor = "" if loan.floor is None else f", floor: {loan.floor:%}"
        life = f"maturity: {loan.life}" if isinstance(loan.life, date) else f"term: {3 * loan.life}M"
        return f"""loan n{number} {{
          size: USD {loan.size:.0f}, coupon: floating(usd, margin: {loan.margin:%}{floor}), {life}
          amortisation: {"level" if loan.level else "bullet"}
          day_count: {"act_360" if loan.actual else "thirty_360"}
        }}"""

    zeros = (f"{case.today + timedelta(days)}: {z:%}" for days, z in zip(NODES, case.zeros, strict=True))
    loans = "\n".join(loan_text(number, loan) for number, loan in enumerate(case.loans))
    latest = f", maturity: {case.latest}" if case.latest else ""
    fixing = f", fixing: {FIXING:%}" if case.seasoned else ""
    coupon = f"floating(usd, margin: {NOTE_MARGIN:%}{fixing})"
    return f"""valuation_date {case.today}
      discount_curve usd {{ currency: USD, zero_rates: {{ {", ".join(zeros)} }} }}
      pool p {{
        frequency: quarterly, default_rate: cdr({case.cdr:%}), prepayment: cpr({case.cpr:%})
        recovery: {case.recovery:%}, recovery_lag: {3 * case.lag}M
        {loans}
      }}
      deal d {{
        collateral: p, {"last_payment" if case.seasoned else "closing"}: {case.start}
        maturity: {quarters_on(case.start, PERIODS)}, sale_price: 100%
        day_count: act_360, roll: {"following" if case.rolls else "unadjusted"}
        {f"determination: {case.determination}D" if case.determination else ""}
        note A {{ size: {NOTE_SHARE:%} * collateral.size, coupon: {coupon} }}
        note E {{ size: collateral.size - A.size }}
        reinvestment new_loans {{ pool: p, price: {case.price:%}{latest} }}
        waterfall {{
          from collections.interest {{ pay A.interest, E.residual }}
          from collections.principal, collections.recoveries {{
            if period.number <= {case.buying} {{ pay new_loans }}
            pay A.principal, E.residual
          }}
        }}
      }}"""


class PlainDeal:
    def __init__(self, case):
        self.case = case
        self.scheduled = [quarters_on(case.start, each) for each in range(PERIODS + 1)]
        weekend = {5: 2, 6: 1} if case.rolls else {}
        self.rolled = [day + timedelta(weekend.get(day.weekday(), 0)) for day in self.scheduled]
        if not case.seasoned:
            self.rolled[0] = case.start
        self.interest, self.principal, self.change = (defaultdict(float) for _ in range(3))

    def log_growth(self, day):
        """Forwards are constant between the nodes, and the first of them holds before today too."""
        nodes = [(0, 0.0), *((days, z * days / 365) for days, z in zip(NODES, self.case.zeros, strict=True))]
        days = (day - self.case.today).days
        (near, low), (far, high) = next(pair for pair in pairwise(nodes) if days <= pair[1][0])
        return low + (high - low) * (days - near) / (far - near)

    def forward(self, start, end, accrual):
        return math.expm1(self.log_growth(end) - self.log_growth(start)) / accrual

    def project(self, loan, periods, payments):
        """Each period is its number in the deal, its dates, and the shares of it at risk and accruing."""
        case, balance = self.case, loan.size
        for place, (now, start, end, at_risk, accruing) in enumerate(periods):
            opening, left = balance, payments - place
            accrual = (end - start).days / 360 if loan.actual else 0.25
            index = self.forward(start, end, accrual)
            coupon = (index if loan.floor is None else max(index, loan.floor)) + loan.margin
            defaults = balance * (1 - (1 - case.cdr) ** (at_risk / 4))
            balance -= defaults
            interest = balance * coupon * accrual * accruing
            is_last = place == len(periods) - 1
            repaid = balance if is_last else 0.0
            if loan.level and not is_last:
                repaid = balance * coupon / 4 / ((1 + coupon / 4) ** left - 1)
            repaid += (balance - repaid) * (1 - (1 - case.cpr) ** (at_risk / 4))
            balance -= repaid
            self.interest[now] += interest
            self.principal[now] += repaid
            self.principal[now + case.lag] += defaults * case.recovery
            self.change[now] += balance - opening

    def on_deal_dates(self, loan, after, quarters):
        dates = self.rolled if loan.actual else self.scheduled
        shares = [min(quarters - each, 1) for each in range(math.ceil(quarters))]
        return [(now, dates[now - 1], dates[now], s, s) for now, s in enumerate(shares, after + 1)]

    def periods_of(self, loan):
        if not isinstance(loan.life, date):
            return self.on_deal_dates(loan, 0, loan.life)
        dates, cutoff = [loan.life], self.case.start
        while dates[0] > cutoff:
            dates.insert(0, quarters_on(loan.life, -len(dates)))
        ends = [day - timedelta(self.case.determination) for day in self.scheduled]
        return [
            (
                next(now for now in range(1, len(ends)) if end <= ends[now]),
                start,
                end,
                (end - max(start, cutoff)).days / (end - start).days,
                1,
            )
            for start, end in pairwise(dates)
        ]

    def buy(self, now, par):
        """A level loan that is cut short keeps its schedule, and repays the rest at its end."""
        start, total = self.case.start, sum(loan.size for loan in self.case.loans)
        for loan in self.case.loans:
            life = quarters = quarters_between(start, loan.life) if isinstance(loan.life, date) else loan.life
            if self.case.latest:
                quarters = min(life, quarters_between(start, self.case.latest) - now)
            bought = replace(loan, size=par * loan.size / total)
            self.project(bought, self.on_deal_dates(loan, now, quarters), life)

    def run(self):
        case, rows = self.case, []
        for loan in case.loans:
            periods = self.periods_of(loan)
            self.project(loan, periods, len(periods))
        held = sum(loan.size for loan in case.loans)
        owed, due = NOTE_SHARE * held, 0.0
        for now, (start, end) in enumerate(pairwise(self.rolled[: PERIODS + 1]), 1):
            accrual = (end - start).days / 360
            index = FIXING if case.seasoned and now == 1 else self.forward(start, end, accrual)
            due += owed * (index + NOTE_MARGIN) * accrual
            held += self.change[now]
            cash = self.principal[now]
            spent = cash if now <= case.buying else 0.0
            if spent:
                self.buy(now, spent / case.price)
            held += spent / case.price
            interest, repaid = min(due, self.interest[now]), min(owed, cash - spent)
            due, owed = due - interest, owed - repaid
            residual = self.interest[now] - interest + cash - spent - repaid
            rows.append((held, spent, interest, repaid, residual))
        return rows


MEASURES = ("collateral_balance", "new_loans.paid", "A.interest_paid", "A.principal_paid", "E.residual_paid")


@settings(max_examples=100)
@given(cases())
def test_a_reinvesting_deal_agrees_with_a_plain_loop_to_a_cent(case):
    book = credit_dsl.loads(text_of(case))
    ours = [book[f"[d.{name}(n) for n in 1..{PERIODS}]"] for name in MEASURES]
    for now, row in enumerate(PlainDeal(case).run(), 1):
        assert [each[now - 1] for each in ours] == pytest.approx(row, abs=0.01), now
