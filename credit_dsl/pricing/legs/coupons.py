"""Project a floating coupon."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.market.coupons import Floating


@frozen
class Projection:
    """A floating coupon, with its index's curve built."""

    index: Curve | float
    margin: float
    floor: float | None
    cap: float | None

    def index_rates(self, starts: Floats, ends: Floats, accruals: Floats) -> Floats:
        """Simple forward rates between curve times, on the periods' own accruals, floored and capped."""
        if isinstance(self.index, Curve):
            rates = np.expm1(self.index.integral(ends) - self.index.integral(starts)) / accruals
        else:
            rates = np.full(len(starts), self.index)
        return np.asarray(np.clip(rates, -np.inf if self.floor is None else self.floor, self.cap))

    def rates(self, starts: Floats, ends: Floats, accruals: Floats) -> Floats:
        return self.index_rates(starts, ends, accruals) + self.margin


@validator(Floating)
def floor_below_cap(floor: float | None, cap: float | None) -> None:
    if floor is not None and cap is not None and cap < floor:
        message = f"the cap ({percent(cap)}) is below the floor ({percent(floor)})"
        raise Fault("out-of-range", message, "swap them", "cap", "floor")


@step(Floating)
def projection(terms: Floating, curve: Annotated[Curve | None, From("index.curve")]) -> Projection:
    index = terms.index if isinstance(terms.index, float) else curve
    assert index is not None
    return Projection(index, terms.margin, terms.floor, terms.cap)
