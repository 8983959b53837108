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
from credit_dsl.terms.swaps import Cds
from credit_dsl.units import FLOWS

Reference = Annotated[Credit, From("reference.credit")]


@step(Cds)
def legs(reference: Reference, schedule: Schedule, discount: Discount) -> Legs:
    return cds_legs(schedule, discount, reference.survival, 1 - reference.recovery)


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
