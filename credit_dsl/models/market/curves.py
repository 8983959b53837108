"""Discount and survival curves: both are a rate that is constant between nodes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, array_field


@frozen
class Curve:
    """`rates[i]` holds from the node before up to `times[i]`. The last rate holds for ever."""

    times: Floats = array_field()
    rates: Floats = array_field()

    @classmethod
    def flat(cls, rate: float) -> Curve:
        return cls(np.array([1.0]), np.array([float(rate)]))

    @classmethod
    def through(cls, times: Any, integrals: Any) -> Curve:
        """The curve whose value at each time is exp(-integral)."""
        times = np.asarray(times, dtype=float)
        return cls(times, np.diff(integrals, prepend=0.0) / np.diff(times, prepend=0.0))

    def _segment(self, time: Any) -> Any:
        return self.times[:-1].searchsorted(time)

    def rate(self, time: float) -> float:
        return float(self.rates[self._segment(time)])

    def integral(self, time: Any) -> Any:
        if isinstance(time, float):
            # The same sums in the same order, without numpy's cost for each call.
            total, start, rates = 0.0, 0.0, self.rates.tolist()
            for end, rate in zip(self.times.tolist(), rates[:-1], strict=False):
                if end >= time:
                    return np.float64(total + rate * (time - start))
                total, start = total + rate * (end - start), end
            return np.float64(total + rates[-1] * (time - start))
        starts, so_far = np.zeros(len(self.times)), np.zeros(len(self.times))
        starts[1:] = self.times[:-1]
        so_far[1:] = (self.rates[:-1] * (starts[1:] - starts[:-1])).cumsum()
        segment = self._segment(time)
        return so_far[segment] + self.rates[segment] * (time - starts[segment])

    def value(self, time: Any) -> Any:
        """The discount factor, or the probability of survival."""
        exponent = -self.integral(time)
        if isinstance(exponent, float) and exponent < 700:
            return np.exp(exponent)
        with np.errstate(over="ignore"):
            return np.exp(exponent)

    def complement(self, time: Any) -> Any:
        """The probability of default, without the rounding of 1 - survival."""
        return -np.expm1(-self.integral(time))


def rates_at(curve: Curve, times: Floats) -> Floats:
    """The rate that holds up to each time. With it, two curves can be put on one set of pillars."""
    return curve.rates[np.searchsorted(curve.times[:-1], times)]


def complements(curves: Sequence[Curve], times: Floats) -> Floats:
    """Default probabilities, by time and curve. A few curves are not worth loading a kernel for."""
    # A model's curve has a formula between its nodes, which the kernel does not know.
    if len(curves) < 16 or any(type(each).integral is not Curve.integral for each in curves):
        return np.column_stack([each.complement(times) for each in curves])
    from credit_dsl.models.market.cds_kernel import default_probabilities

    pillars = [each.times for each in curves]
    hazards = np.concatenate([each.rates for each in curves], dtype=float)
    ends = np.cumsum(list(map(len, pillars)))
    return default_probabilities(np.concatenate(pillars, dtype=float), hazards, ends, np.array(times, float))
