"""A put on a bond that can be exercised only on its default."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, PERCENT, Tenor
from credit_dsl.models.bonds.bonds import paid_at_default
from credit_dsl.pricing.bonds.derivatives.underlying import (
    BondDiscount,
    BondFlows,
    BondPeriods,
    Face,
    FaceCredit,
    bond_matured,
    bond_risks,
    end_time,
    require_fixed_recovery,
)
from credit_dsl.pricing.legs.maturity import matured as past_maturity
from credit_dsl.schema.members import measure, warning
from credit_dsl.terms.bonds.derivatives import CreditDefaultPut
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.market.recoveries import RecoveryTiming


@warning(CreditDefaultPut)
def matured(
    maturity: Tenor | date | None, periods: BondPeriods, valuation_date: date | None, name: str
) -> Iterator[Fault]:
    if maturity is not None:
        yield from past_maturity(maturity, valuation_date, name)
    elif periods.payments[-1] <= 0:
        yield from bond_matured(periods, name)


@measure(CreditDefaultPut, PERCENT, headline=True)
def price(
    issuer: FaceCredit,
    flows: BondFlows,
    periods: BondPeriods,
    discount: BondDiscount,
    strike: float,
    maturity: Tenor | date | None,
    paid: RecoveryTiming,
    valuation_date: date | None,
) -> float:
    """The fair premium up front, as a share of the face now outstanding."""
    end = periods.payments[-1] if maturity is None else end_time(maturity, periods, valuation_date)
    if issuer is None or end <= 0 or not flows.face:
        return 0.0
    if strike < 1:
        require_fixed_recovery(issuer)
    ends = np.minimum(flows.times, end)
    if paid is RecoveryTiming.AT_DEFAULT:
        defaults = paid_at_default(discount, issuer.survival, ends)
    else:
        defaults = np.diff(issuer.survival.complement(ends), prepend=0.0) * discount.value(end)
    return max(strike - issuer.recovery, 0) * float(flows.outstanding @ defaults) / flows.face


@measure(CreditDefaultPut, MONEY, headline=True)
def pv(price: float, flows: BondFlows, face: Face, protection: Protection) -> float:
    """The holder's value, once the premium has been paid."""
    return (face if protection is Protection.BUY else -face) * flows.face * price + 0.0


bond_risks(CreditDefaultPut)
