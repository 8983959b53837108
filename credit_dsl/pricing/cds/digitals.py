"""A fixed payment on default."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.units import MONEY, PERCENT, Tenor
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import PremiumSchedule
from credit_dsl.pricing.legs.bootstrap import cds_legs
from credit_dsl.pricing.legs.credit import shifted
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.legs.maturity import matured, years_left
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.members import From, measure, warning
from credit_dsl.terms.cds.digitals import DefaultDigital
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.market.recoveries import RecoveryTiming

warning(DefaultDigital)(matured)


def paid_on_default(discount: Curve, survival: Curve, years: float, paid: RecoveryTiming) -> float:
    """The value of 1, if the name defaults within so many years."""
    if paid is RecoveryTiming.AT_MATURITY:
        return float(discount.value(years) * survival.complement(years))
    schedule = PremiumSchedule(0.0, 0.0, 0.0, np.array([[0.0, years, years, 0.0, 0.0]]))
    return cds_legs(schedule, discount, survival, 1.0).protection


@measure(DefaultDigital, PERCENT, headline=True)
def price(
    survival: Annotated[Curve, From("reference.survival_curve")],
    forward_survival: Annotated[Curve, From("reference.curve")],
    rate_shift: Annotated[Curve | None, From("reference.rate_shift")],
    discount: Discount,
    maturity: Tenor | date,
    paid: RecoveryTiming,
    valuation_date: date | None,
) -> float:
    """The fair premium up front, as a share of the notional."""
    years, joint = years_left(maturity, valuation_date), shifted(discount, rate_shift)
    # A payment at maturity is a riskless bond less a risky one, and only the risky one takes the rate shift.
    gap = discount.value(years) - joint.value(years) if paid is RecoveryTiming.AT_MATURITY else 0.0
    # A rate shift must be used with survival under the forward measures, not with the plain probabilities.
    return paid_on_default(joint, forward_survival if rate_shift else survival, years, paid) + float(gap)


@measure(DefaultDigital, MONEY, headline=True)
def pv(price: float, notional: float, protection: Protection) -> float:
    """The holder's value, once the premium has been paid."""
    return (notional if protection is Protection.BUY else -notional) * price + 0.0


market_risks(DefaultDigital, ("reference",))
