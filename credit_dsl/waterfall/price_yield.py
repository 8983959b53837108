"""What the buyer of a note or a pool is paid, and what that is worth at a yield."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.market.yields import TimedFlows, rate_from_yield, yield_from_rate
from credit_dsl.models.numerics.arrays import Floats, column_sums
from credit_dsl.terms.conventions import Compounding
from credit_dsl.waterfall.series import by_path

BOND_EQUIVALENT = Compounding.SEMIANNUAL


def _result(values: Floats) -> float | Floats:
    result: float | Floats = by_path(values)
    return result


def finite(values: Floats, what: str) -> float | Floats:
    if not np.isfinite(values).all():
        raise Fault("overflow", f"the {what} is too large to compute", "check the argument")
    return _result(values)


@frozen(eq=False)
class InvestorFlows:
    """Prices are clean. A result is a float for one scenario, or else an array by path."""

    name: str
    # For a face of 1, with a row for each period and a column for each path.
    cash: Floats
    # Years from settlement.
    times: Floats
    # Interest that the buyer pays for on top of the price.
    accrued: float | Floats = 0.0

    @property
    def _flows(self) -> TimedFlows:
        return TimedFlows(self.cash, self.times)

    def require_cash(self, what: str) -> None:
        if not (column_sums(self.cash) > 0).all():
            raise Fault(
                "undefined", f"{self.name} is paid nothing, so it has no {what}", "look at its cash flows"
            )

    def _rate_at(self, price: float, what: str) -> Floats:
        self.require_cash(what)
        return self._flows.rate_at(price + self.accrued)

    def price(self, yield_: float, compounding: Compounding) -> float | Floats:
        return finite(
            self._flows.price(rate_from_yield(yield_, compounding.interval)) - self.accrued, "price"
        )

    def yield_at(self, price: float, compounding: Compounding) -> float | Floats:
        return finite(yield_from_rate(self._rate_at(price, "yield"), compounding.interval), "yield")

    def duration(self, price: float, compounding: Compounding = Compounding.CONTINUOUS) -> float | Floats:
        """Modified duration. Under continuous compounding that is Macaulay's."""
        return _result(self._flows.duration(self._rate_at(price, "duration"), compounding.interval))

    def convexity(self, price: float, compounding: Compounding) -> float | Floats:
        return _result(self._flows.convexity(self._rate_at(price, "convexity"), compounding.interval))
