"""The library's syndicated CLO as a plain Python loop, written for that one deal with no use of the package.

The benchmarks time it, and a test uses it as a second method.
"""

import csv
import math
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

TAPE = Path(__file__).resolve().parents[2] / "library/examples/synthetic_loans.csv"
CLOSING, SHORT_RATE, PERIODS, LAG = date(2027, 1, 20), 0.0375, 48, 2
DEFAULT_RATES = {"BB": 0.006, "BB-": 0.01, "B+": 0.016, "B": 0.024, "B-": 0.036, "CCC": 0.1}
SIZES = (300e6, 20e6, 60e6, 30e6, 30e6, 20e6)
MARGINS = (0.0125, 0.0145, 0.0165, 0.02, 0.03, 0.0575)
# The number of classes that each pair of tests covers, and the minimum OC and IC ratios.
TESTS = ((3, 1.215, 1.2), (4, 1.14, 1.1), (5, 1.075, 1.05), (6, 1.037, 0.0))
SERIES = ("opening", "earning", "margin", "principal", "recoveries", "balance", "pending", "ccc")


def _quarters_after(start, count):
    months = [start.month - 1 + 3 * each for each in range(count + 1)]
    return [date(start.year + each // 12, each % 12 + 1, start.day) for each in months]


def _following(day):
    """The only holiday that falls on the 20th to the 22nd is the third Monday of January."""
    while day.weekday() > 4 or (day.month == 1 and day.weekday() == 0 and day.day <= 21):
        day += timedelta(1)
    return day


def _growth(days):
    return [math.expm1(SHORT_RATE * (end - start).days / 365) for start, end in pairwise(days)]


with TAPE.open() as _file:
    LOANS = [
        (float(row["balance"]), float(row["margin"][:-2]) / 1e4, int(row["term"]) // 3, row["rating"])
        for row in csv.DictReader(_file)
    ]
DATES = [_following(each) for each in _quarters_after(CLOSING, PERIODS)]
ACCRUALS = [(end - start).days / 360 for start, end in pairwise(DATES)]
TIMES = [(d.year - 2027) + (d.month - 1) / 12 + (d.day - 20) / 360 for d in DATES]
NOTE_INDEX, LOAN_INDEX = _growth(DATES), _growth(_quarters_after(CLOSING, PERIODS))
CCC_SHARE = sum(loan[0] for loan in LOANS if loan[3] == "CCC") / sum(loan[0] for loan in LOANS)


def project(default_rate=None, recovery=0.6, prepayment=0.2):
    flows = {name: [0.0] * (PERIODS + LAG) for name in SERIES}
    opening, earning, margins, principal, recoveries, balances, pending, ccc = flows.values()
    prepaying = 1 - (1 - prepayment) ** 0.25
    for balance, margin, quarters, rating in LOANS:
        defaulting = 1 - (1 - (DEFAULT_RATES[rating] if default_rate is None else default_rate)) ** 0.25
        for now in range(quarters):
            opening[now] += balance
            defaults = balance * defaulting
            balance -= defaults
            recoveries[now + LAG] += defaults * recovery
            pending[now] += defaults * recovery
            pending[now + 1] += defaults * recovery
            earning[now] += balance
            margins[now] += balance * margin
            repaid = balance if now == quarters - 1 else balance * prepaying
            principal[now] += repaid
            balance -= repaid
            balances[now] += balance
            if rating == "CCC":
                ccc[now] += balance
    return flows


class _Deal:
    def __init__(self, flows, margins):
        self.flows, self.margins, self.bought = flows, margins, []
        self.balance, self.due, self.fees = list(SIZES), [0.0] * 6, [0.0] * 3
        self.lent = list(SIZES)  # what a balance has above this is deferred interest
        self.cash = {"interest": 0.0, "principal": 0.0}
        self.to_hurdle, self.equity, self.accelerated = flows["opening"][0] - sum(SIZES), [], False

    def take(self, account, wanted):
        paid = min(wanted, self.cash[account])
        self.cash[account] -= paid
        return paid

    def pay(self, account, debts, places, most=math.inf):
        for place in places:
            paid = self.take(account, min(debts[place], most))
            debts[place] -= paid
            most -= paid

    def par(self):
        excess = max(self.loans["ccc"] - 0.075 * self.loans["balance"], 0.0)
        return self.loans["balance"] + self.cash["principal"] + self.loans["pending"] - 0.3 * excess

    def cure(self, account, classes, oc, ic):
        short = oc * sum(self.balance[:classes]) - self.par()
        if short > 0:
            self.pay(account, self.balance, range(classes), short / (oc - (account == "principal")))
        for place in range(classes):
            short = (
                ic * sum(b * r for b, r in zip(self.balance[:classes], self.rates, strict=False))
                - self.income
            )
            if ic and short > 0:
                self.pay(account, self.balance, [place], short / (ic * self.rates[place]))

    def buy(self, account, wanted):
        par = self.take(account, wanted)
        self.loans["balance"] += par
        self.loans["ccc"] += par * CCC_SHARE
        self.bought[-1] += par / self.flows["opening"][0]

    def divert(self):
        """Each purchase adds its par to the test, less the haircut on any more CCC excess."""
        most = self.cash["interest"] / 2
        while most > 0.005 and (short := 1.047 * sum(self.balance) - self.par()) > 0.005:
            self.buy("interest", min(short, most))
            most -= short

    def distribute(self, account):
        self.pay(account, self.fees, [2])
        paid = self.take(account, max(self.to_hurdle, 0.0))
        paid += 0.8 * self.take(account, math.inf)
        self.to_hurdle -= paid
        self.equity[-1] += paid

    def repay(self, account, places):
        for place in places:
            self.pay(account, self.due, [place])
            self.pay(account, self.balance, [place])

    def open(self, now):
        """Collect and accrue. Returns whether this is the last period."""
        self.loans = loans = {
            name: series[now] + sum(share * series[now - then - 1] for then, share in enumerate(self.bought))
            for name, series in self.flows.items()
        }
        self.bought.append(0.0)
        self.equity.append(0.0)
        interest = loans["earning"] * LOAN_INDEX[now] + loans["margin"] / 4
        self.cash["interest"] += interest
        self.cash["principal"] += loans["principal"] + loans["recoveries"]
        arrears = sum(self.due[:3])
        self.rates = [NOTE_INDEX[now] + margin * ACCRUALS[now] for margin in self.margins]
        self.due = [due + b * r for due, b, r in zip(self.due, self.balance, self.rates, strict=True)]
        charges = [rate * loans["opening"] * ACCRUALS[now] for rate in (0.0004, 0.0015, 0.0025)]
        self.fees = [due + charge for due, charge in zip(self.fees, charges, strict=True)]
        self.income = interest - charges[0] - charges[1]
        self.to_hurdle *= 1.12 ** (TIMES[now + 1] - TIMES[now])
        in_hand = self.cash["principal"] + loans["pending"]
        self.accelerated |= arrears > 0.005 or loans["balance"] + in_hand < 1.025 * sum(self.balance[:2])
        claims = sum(self.balance) + sum(self.due) + sum(self.fees[:2])
        if now == PERIODS - 1 or (now >= 31 and 0.99 * loans["balance"] + in_hand >= claims):
            self.cash["principal"] = in_hand + 0.99 * loans["balance"]
            loans["balance"] = loans["pending"] = loans["ccc"] = 0.0
            return True
        return False

    def waterfall(self, reinvesting):
        if self.accelerated:
            self.cash["principal"] += self.take("interest", math.inf)
            self.pay("principal", self.fees, range(2))
            self.repay("principal", range(6))
            self.distribute("principal")
            return
        for account in self.cash:
            self.pay(account, self.fees, range(2))
            self.pay(account, self.due, range(3))
            for classes, oc, ic in TESTS:
                if account == "interest":
                    self.pay(account, self.due, [classes - 1])
                self.cure(account, classes, oc, ic)
                if (
                    account == "interest"
                    and (deferred := self.balance[classes - 1] - self.lent[classes - 1]) > 0
                ):
                    self.pay(account, self.balance, [classes - 1], deferred)
            if reinvesting:
                self.divert() if account == "interest" else self.buy(account, math.inf)
            if account == "principal":
                self.repay(account, range(6))
            self.distribute(account)


def run(flows, margins=MARGINS):
    """The equity's cash in each period, and what each rated class is left owed."""
    deal = _Deal(flows, margins)
    for now in range(PERIODS):
        is_last = deal.open(now)
        deal.waterfall(now < 16 and not is_last)
        for place in range(3, 6):
            deal.lent[place] = min(deal.lent[place], deal.balance[place])
            deal.balance[place] += deal.due[place]
            deal.due[place] = 0.0
        if is_last:
            break
    return deal.equity, deal.balance


def equity_irr(flows, margins=MARGINS):
    cash, size, rate = run(flows, margins)[0], flows["opening"][0] - sum(SIZES), 0.0
    for _ in range(50):
        values = [each * math.exp(-rate * time) for each, time in zip(cash, TIMES[1:], strict=False)]
        slope = sum(value * time for value, time in zip(values, TIMES[1:], strict=False)) / sum(values)
        rate += (step := math.log(sum(values) / size) / slope)
        if abs(step) < 1e-13:
            break
    return math.expm1(rate)


def break_even(recovery=0.6):
    low, high = 0.0, 0.3
    while high - low > 1e-12 * 0.3:
        middle = (low + high) / 2
        low, high = (low, middle) if run(project(middle, recovery))[1][5] >= 0.005 else (middle, high)
    return high
