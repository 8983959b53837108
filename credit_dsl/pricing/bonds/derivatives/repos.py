"""A loan of cash against a bond that may default."""

from __future__ import annotations

from datetime import date
from typing import Annotated, NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, PERCENT, Tenor
from credit_dsl.pricing.bonds.derivatives.underlying import (
    BondDiscount,
    BondFlows,
    BondPeriods,
    Face,
    FaceCredit,
    bond_risks,
    end_time,
    funding_periods,
    require_fixed_recovery,
)
from credit_dsl.pricing.legs.bond_flows import ContractualFlows
from credit_dsl.pricing.legs.bond_periods import CouponPeriods
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.maturity import matured
from credit_dsl.schema.members import From, measure, step, warning
from credit_dsl.terms.bonds.derivatives import CashSide, Repo
from credit_dsl.terms.conventions import DayCount

warning(Repo)(matured)


class RepoLoan(NamedTuple):
    """Amounts are for an original face of 1."""

    periods: CouponPeriods
    start: float
    end: float
    collateral: float
    lent: float
    # What the bond recovers, and the expected share of any shortfall from it that the lender loses.
    recovered: float
    share_lost: float

    def owed(self, rate: float) -> float:
        return self.lent * (1 + rate * self.periods.years(self.start, self.end))


@step(Repo)
def loan(
    flows: BondFlows,
    periods: BondPeriods,
    issuer: FaceCredit,
    borrower: Annotated[Credit | None, From("counterparty.credit")],
    maturity: Tenor | date,
    initial_price: float,
    haircut: float,
    day_count: DayCount | None,
    valuation_date: date | None,
) -> RepoLoan | None:
    if not (end := end_time(maturity, periods, valuation_date)):
        return None
    if end <= flows.settlement:
        raise Fault("conflict", "the repo ends before the bond settles", "check maturity", "maturity")
    face, recovered, share_lost = flows.bought.face, 0.0, 0.0
    if issuer:
        require_fixed_recovery(issuer)
        recovered, share_lost = issuer.recovery * face, float(issuer.survival.complement(end))
    if borrower:
        share_lost *= (1 - borrower.recovery) * float(borrower.survival.complement(end))
    collateral, leg = initial_price * face + flows.accrued, funding_periods(periods, end, 12, day_count)
    return RepoLoan(leg, flows.settlement, end, collateral, collateral * (1 - haircut), recovered, share_lost)


def _running(loan: RepoLoan | None) -> RepoLoan:
    if loan is None:
        raise Fault("undefined", "the repo has matured", "check maturity and valuation_date", "maturity")
    return loan


@measure(Repo, MONEY, headline=True)
def pv(loan: RepoLoan | None, rate: float, discount: BondDiscount, face: Face, cash: CashSide) -> float:
    """The holder's value of the repayment, once the cash has been lent."""
    if loan is None:
        return 0.0
    expected = loan.owed(rate) - loan.share_lost * max(loan.owed(rate) - loan.recovered, 0)
    return (face if cash is CashSide.LEND else -face) * float(discount.value(loan.end)) * expected


@measure(Repo, MONEY)
def purchase_price(loan: RepoLoan | None, face: Face) -> float:
    """The cash that is lent: the bond's dirty value, less the haircut."""
    return face * _running(loan).lent


@measure(Repo, MONEY)
def repurchase_price(loan: RepoLoan | None, rate: float, face: Face) -> float:
    """The cash that is owed at maturity."""
    return face * _running(loan).owed(rate)


@measure(Repo, PERCENT, headline=True)
def par_rate(loan: RepoLoan | None, discount: BondDiscount) -> float:
    """The fair repo rate, at which the repayment is worth the cash that is lent."""
    loan = _running(loan)
    owed = loan.lent * float(discount.value(loan.start) / discount.value(loan.end))
    if owed > loan.recovered:
        if loan.share_lost >= 1:
            raise Fault("no-fit", "no rate makes up for a certain default", "raise the haircut", "haircut")
        owed = (owed - loan.share_lost * loan.recovered) / (1 - loan.share_lost)
    return (owed / loan.lent - 1) / loan.periods.years(loan.start, loan.end)


@measure(Repo, PERCENT)
def forward_price(
    loan: RepoLoan | None,
    rate: float,
    flows: BondFlows,
    contractual_flows: Annotated[ContractualFlows, From("bond.contractual_flows")],
) -> float:
    """The clean price at maturity at which holding the bond, financed at the repo rate, breaks even."""
    loan, flows = _running(loan), flows.bought
    if not (left := flows.after(loan.end).face):
        raise Fault(
            "undefined",
            "the bond is repaid by then, so it has no forward price",
            "shorten the repo",
            "maturity",
        )
    held = [(loan.start, loan.collateral), *zip(flows.times, -flows.cash, strict=True)]
    cost = sum(
        amount * (1 + rate * loan.periods.years(time, loan.end)) for time, amount in held if time <= loan.end
    )
    return float(cost - contractual_flows.accrued(loan.end)) / left


bond_risks(Repo, "counterparty")
