"""Price, yield, duration and convexity of timed cash flows: those of a bond, a note or a pool.

A `rate` is continuously compounded. A yield compounds every `interval` years, or continuously if the
interval is zero. Prices include accrued interest.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, array_field, column_sums

# Newton's method converges quadratically, so the error that is left after so small a step is only rounding.
_LAST_STEP = 1e-11
# Where nearly all the value is paid at once, rounding in the price alone makes steps larger than that.
_ROUNDING = 1e-15
_MOST_STEPS = 200


def rate_from_yield(yield_: float, interval: float) -> float:
    return float(np.log1p(yield_ * interval)) / interval if interval else yield_


def yield_from_rate(rate: Floats, interval: float) -> Floats:
    """The yield is infinite where it overflows."""
    with np.errstate(over="ignore"):
        return np.expm1(rate * interval) / interval if interval else rate


def _scaled_values(log_amounts: Floats, times: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """Each present value over the largest on its path, which cannot overflow; and that largest's log."""
    log_values = log_amounts - times * rate
    log_largest = log_values.max(axis=0)
    return np.exp(log_values - log_largest), log_largest


def _moments(log_amounts: Floats, times: Floats, rate: Floats) -> tuple[Floats, Floats, Floats]:
    """The log of the present value, then the scaled values' sum, and their sum weighted by time."""
    values, log_largest = _scaled_values(log_amounts, times, rate)
    total = column_sums(values)
    return log_largest + np.log(total), total, column_sums(values * times)


@frozen
class TimedFlows:
    """Each result has an item for each path, and does not depend on the other paths."""

    # A row for each payment and a column for each path. A floating coupon may be negative.
    cash: Floats = array_field()
    # Years from settlement to each payment.
    times: Floats = array_field()

    def price(self, rate: float) -> Floats:
        """The present value, which is not finite where it overflows."""
        with np.errstate(all="ignore"):
            return column_sums(self.cash * np.exp(-rate * self.times)[:, None])

    def rate_at(self, price: float | Floats) -> Floats:
        """The rate at which the flows are worth a positive price. It is NaN where none is found.

        Newton's method solves log(value of inflows) = log(value of outflows), where the outflows are the
        price and any negative payments. With no negative payments the difference is convex and falling in
        the rate, so the method converges from any start.
        """
        times, is_outflow = self.times[:, None], (self.cash < 0).any(axis=1)
        paths = self.cash.shape[1]
        rate, unsettled = np.zeros(paths), np.ones(paths, dtype=bool)
        with np.errstate(all="ignore"):
            inflows = np.log(np.maximum(self.cash, 0.0) / price)
            outflows = np.log(np.vstack((np.ones(paths), np.maximum(-self.cash[is_outflow], 0.0) / price)))
            outflow_times = np.vstack(([0.0], times[is_outflow]))
            for _ in range(_MOST_STEPS):
                log_in, total_in, timed_in = _moments(inflows, times, rate)
                log_out, total_out, timed_out = _moments(outflows, outflow_times, rate)
                step = (log_in - log_out) * total_in / (timed_in - total_in * timed_out / total_out)
                rate = np.where(unsettled, rate + step, rate)
                unsettled &= (np.abs(step) > _LAST_STEP) & (np.abs(log_in - log_out) > _ROUNDING)
                if not unsettled.any():
                    break
        return np.where(unsettled | np.isinf(rate), np.nan, rate)

    def _mean(self, values: Floats, rate: Floats) -> Floats:
        """The mean of a value for each payment, weighted by the payments' present values."""
        with np.errstate(divide="ignore"):
            sizes, _ = _scaled_values(np.log(np.abs(self.cash)), self.times[:, None], rate)
        weights = np.copysign(sizes, self.cash)
        return column_sums(weights * values[:, None]) / column_sums(weights)

    def duration(self, rate: Floats, interval: float = 0.0) -> Floats:
        """Modified duration. With an interval of zero, that is Macaulay's duration."""
        return self._mean(self.times, rate) * np.exp(-rate * interval)

    def convexity(self, rate: Floats, interval: float) -> Floats:
        """The second derivative of the price by the yield, over the price."""
        return self._mean(self.times * (self.times + interval), rate) * np.exp(-2 * rate * interval)
