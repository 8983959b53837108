"""Discount and survival curves. Each has a rate that is constant between its pillars."""

from __future__ import annotations

from collections.abc import Sequence
from typing import overload

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from credit_dsl.models.numerics.arrays import Floats, Integers, array_field


@frozen
class Curve:
    """`rates[i]` holds from the previous pillar up to `times[i]`. The last rate holds for ever."""

    times: Floats = array_field()
    rates: Floats = array_field()

    @classmethod
    def flat(cls, rate: float) -> Curve:
        return cls(np.array([1.0]), np.array([float(rate)]))

    @classmethod
    def through(cls, times: ArrayLike, integrals: ArrayLike) -> Curve:
        """The curve whose value at each time is exp(-integral)."""
        times = np.asarray(times, dtype=float)
        return cls(times, np.diff(integrals, prepend=0.0) / np.diff(times, prepend=0.0))

    def _segment(self, time: float | Floats) -> np.intp | Integers:
        return self.times[:-1].searchsorted(time)

    def rate(self, time: float) -> float:
        return float(self.rates[self._segment(time)])

    @overload
    def integral(self, time: float) -> float: ...
    @overload
    def integral(self, time: Floats) -> Floats: ...
    def integral(self, time: float | Floats) -> float | Floats:
        """The integral of the rate from today: for a survival curve, the cumulative hazard."""
        if isinstance(time, float):
            # For one time, plain Python is quicker than numpy. It adds in the same order, so the bits agree.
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

    @overload
    def value(self, time: float) -> float: ...
    @overload
    def value(self, time: Floats) -> Floats: ...
    def value(self, time: float | Floats) -> float | Floats:
        """The discount factor, or the probability of survival."""
        exponent = -self.integral(time)
        if isinstance(exponent, float) and exponent < 700:
            factor: float = np.exp(exponent)
            return factor
        with np.errstate(over="ignore"):
            return np.exp(exponent)

    @overload
    def complement(self, time: float) -> float: ...
    @overload
    def complement(self, time: Floats) -> Floats: ...
    def complement(self, time: float | Floats) -> float | Floats:
        """The probability of default, without the rounding of 1 - survival."""
        return -np.expm1(-self.integral(time))


def rates_at(curve: Curve, times: Floats) -> Floats:
    """The rate that holds up to each time. With it, two curves can be put on one set of pillars."""
    return curve.rates[np.searchsorted(curve.times[:-1], times)]


def complements(curves: Sequence[Curve], times: Floats) -> Floats:
    """Default probabilities, by time and curve. A few curves are not worth loading a kernel for."""
    # A model's curve has a formula between its pillars, which the kernel does not know.
    if len(curves) < 16 or any(type(each).integral is not Curve.integral for each in curves):
        return np.column_stack([each.complement(times) for each in curves])
    from credit_dsl.models.market.cds_kernel import default_probabilities

    pillars = [each.times for each in curves]
    hazards = np.concatenate([each.rates for each in curves], dtype=float)
    ends = np.cumsum(list(map(len, pillars)))
    return default_probabilities(np.concatenate(pillars, dtype=float), hazards, ends, np.array(times, float))
