"""A single-name CDS."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.cashflows import Cashflows
from credit_dsl.models.premium import TO, Legs, Schedule
from credit_dsl.pricing.bootstrap import cds_legs
from credit_dsl.pricing.credit import Credit
from credit_dsl.pricing.risk import market_risks
from credit_dsl.pricing.swaps import Discount, premium_table
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.swaps import Cds
from credit_dsl.units import FLOWS, MONEY

Reference = Annotated[Credit, From("reference.credit")]


@step(Cds)
def legs(reference: Reference, schedule: Schedule, discount: Discount) -> Legs:
    return cds_legs(schedule, discount, reference.survival, 1 - reference.recovery)


@measure(Cds, MONEY)
def jump_to_default(
    reference: Reference,
    schedule: Schedule,
    pv: float,
    coupon: float,
    notional: float,
    protection: Protection,
) -> float:
    """The holder's value if the name defaults now, accrued premium included, less pv."""
    settled = 1 - reference.recovery - coupon * schedule.accrued if len(schedule.periods) else 0.0
    return (notional if protection is Protection.BUY else -notional) * settled - pv + 0.0


@measure(Cds, FLOWS)
def cashflows(
    terms: Cds,
    reference: Reference,
    schedule: Schedule,
    discount: Discount,
    currency: str,
    valuation_date: date | None,
) -> Cashflows:
    """Each period's premium and expected payments, signed for the holder."""
    survival = reference.survival.value(schedule.periods[:, TO])
    lost = (1 - reference.recovery) * -np.diff(survival, prepend=1.0)
    return premium_table(terms, schedule, discount, currency, valuation_date, ("survival", survival), lost)


market_risks(Cds, ("reference",), headline=True)
