"""A premium schedule in curve time, and the two legs of any swap of premium for protection."""

from __future__ import annotations

from typing import NamedTuple

from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, array_field

# The columns of `PremiumSchedule.periods`. A period is at risk from FROM to TO, and the next starts where it
# ends. Its premium is FRACTION of a year's, accrues from ORIGIN, and is paid at PAYMENT.
FROM, TO, PAYMENT, FRACTION, ORIGIN = range(5)


@frozen
class PremiumSchedule:
    """On a default at time t, `accrual_rate * (t - ORIGIN)` of a year's premium is owed."""

    accrual_rate: float
    # The year fraction that has already accrued, and the time at which the seller hands it back.
    accrued: float
    settlement: float
    periods: Floats = array_field()
    # The premium is paid as it accrues, at `accrual_rate`.
    continuous: bool = False
    # Protection and accrued premium are paid on the payment date of the period of default.
    settled_at_end: bool = False

    @property
    def covers_today(self) -> bool:
        return len(self.periods) > 0 and bool(self.periods[0, FROM] == 0)


class Legs(NamedTuple):
    """Values for a notional of 1."""

    protection: float
    # The dirty value of a coupon of 1 a year: it includes the whole first period, and accrual on default.
    annuity: float
    accrued: float
    settlement_discount: float

    @property
    def clean_annuity(self) -> float:
        return self.annuity - self.accrued * self.settlement_discount
