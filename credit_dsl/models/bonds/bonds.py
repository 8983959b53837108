"""A bond's payments in curve time, and integrals over the time of default."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats, array_field


@frozen
class Flows:
    """The payments after today, one for each period. Amounts are for an original face of 1."""

    # Curve times of payment.
    times: Floats = array_field()
    coupons: Floats = array_field()
    principal: Floats = array_field()
    # Curve times that bound each period's accrual, and its year fraction. The first start may be negative.
    starts: Floats = array_field()
    ends: Floats = array_field()
    fractions: Floats = array_field()
    # The curve time of settlement, and the interest accrued by then.
    settlement: float = 0.0
    accrued: float = 0.0

    @property
    def cash(self) -> Floats:
        return self.coupons + self.principal

    @property
    def outstanding(self) -> Floats:
        """The face that is owed up to each payment."""
        return np.cumsum(self.principal[::-1])[::-1]

    @property
    def face(self) -> float:
        """The face that is owed before the first of these payments."""
        return float(self.principal.sum())

    def after(self, time: float) -> Flows:
        kept = self.times > time
        columns = ("times", "coupons", "principal", "starts", "ends", "fractions")
        return evolve(self, **{name: getattr(self, name)[kept] for name in columns})

    @property
    def bought(self) -> Flows:
        """The payments that go to someone who buys today."""
        return self.after(self.settlement)


def paid_at_default(discount: Curve, survival: Curve, times: Floats) -> Floats:
    """For each time, the exact value today of 1 paid at a default since the previous time, or since today."""
    pillars = np.concatenate(([0.0], times, discount.times, survival.times))
    grid = np.unique(pillars[pillars <= times[-1]])
    hazard = survival.integral(grid)
    both = hazard + discount.integral(grid)
    decay = np.diff(both)
    mean = np.divide(-np.expm1(-decay), decay, out=np.ones_like(decay), where=decay != 0)
    pieces = np.diff(hazard) * np.exp(-both[:-1]) * mean
    return np.asarray(np.bincount(np.searchsorted(times, grid[1:]), pieces, len(times)), dtype=float)
