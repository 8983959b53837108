"""What the buyer of a note or a pool is paid, and what that is worth at a yield."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.terms.conventions import Compounding
from credit_dsl.waterfall.series import by_path, continuous_return, total

BOND_EQUIVALENT = Compounding.SEMIANNUAL


def finite(values: Floats, what: str) -> Any:
    if not np.isfinite(values).all():
        raise Fault("overflow", f"the {what} is too large to compute", "check the argument")
    return by_path(values)


@frozen(eq=False)
class InvestorFlows:
    name: str
    # For a face of 1: periods by paths.
    cash: Floats
    # Years from settlement.
    times: Floats
    # Interest that the buyer pays for on top of the price.
    accrued: float = 0.0

    def require_cash(self, what: str) -> None:
        if not (total(self.cash) > 0).all():
            raise Fault(
                "undefined", f"{self.name} is paid nothing, so it has no {what}", "look at its cash flows"
            )

    def price(self, rate: float, compounding: Compounding) -> Any:
        interval = compounding.interval
        continuous = np.log1p(rate * interval) / interval if interval else rate
        with np.errstate(all="ignore"):
            return finite(
                total(self.cash * np.exp(-continuous * self.times)[:, None]) - self.accrued, "price"
            )

    def _return(self, price: float, what: str) -> Floats:
        self.require_cash(what)
        return continuous_return(self.cash, self.times, price + self.accrued)

    def _mean(self, values: Floats, rate: Floats) -> Floats:
        """The mean of a value for each payment, weighted by present value."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.cash) - self.times[:, None] * rate
        weights = np.exp(logs - logs.max(axis=0))
        return total(weights * values[:, None]) / total(weights)

    def yield_at(self, price: float, compounding: Compounding) -> Any:
        rate, interval = self._return(price, "yield"), compounding.interval
        with np.errstate(over="ignore"):
            return finite(np.expm1(rate * interval) / interval if interval else rate, "yield")

    def duration(self, price: float, compounding: Compounding = Compounding.CONTINUOUS) -> Any:
        """Modified duration. Under continuous compounding that is Macaulay's."""
        rate = self._return(price, "duration")
        return by_path(self._mean(self.times, rate) * np.exp(-rate * compounding.interval))

    def convexity(self, price: float, compounding: Compounding) -> Any:
        rate, interval = self._return(price, "convexity"), compounding.interval
        return by_path(self._mean(self.times * (self.times + interval), rate) * np.exp(-2 * rate * interval))
