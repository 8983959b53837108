"""A premium schedule in curve time, and the two legs of any swap of premium for protection."""

from __future__ import annotations

from typing import NamedTuple

from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, array_field

# Columns of Schedule.periods. A period is at risk from FROM to TO; the next one starts where it ends.
FROM, TO, PAYMENT, FRACTION, ORIGIN = range(5)


@frozen
class PremiumSchedule:
    """On a default at time t, `accrual_rate * (t - ORIGIN)` of a year's premium is owed."""

    accrual_rate: float
    # The year fraction already accrued, and when it is handed back.
    accrued: float
    settlement: float
    periods: Floats = array_field()
    # The premium is paid as it accrues, at `accrual_rate`.
    continuous: bool = False
    # What a default makes due is paid on its period's payment date.
    settled_at_end: bool = False

    @property
    def covers_today(self) -> bool:
        return len(self.periods) > 0 and bool(self.periods[0, FROM] == 0)


class Legs(NamedTuple):
    """Values for a notional of 1."""

    protection: float
    # A coupon of 1 a year, the whole first period and accrual on default included.
    annuity: float
    accrued: float
    settlement_discount: float

    @property
    def clean_annuity(self) -> float:
        return self.annuity - self.accrued * self.settlement_discount
