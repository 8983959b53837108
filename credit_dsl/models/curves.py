"""Discount and survival curves: both are a rate that is constant between nodes."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.models.arrays import Floats, array_field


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
        return np.searchsorted(self.times[:-1], time)

    def rate(self, time: float) -> float:
        return float(self.rates[self._segment(time)])

    def integral(self, time: Any) -> Any:
        starts = np.concatenate(([0.0], self.times[:-1]))
        so_far = np.concatenate(([0.0], np.cumsum(self.rates[:-1] * np.diff(starts))))
        segment = self._segment(time)
        return so_far[segment] + self.rates[segment] * (time - starts[segment])

    def value(self, time: Any) -> Any:
        """The discount factor, or the probability of survival."""
        with np.errstate(over="ignore"):
            return np.exp(-self.integral(time))

    def complement(self, time: Any) -> Any:
        """The probability of default, without the rounding of 1 - survival."""
        return -np.expm1(-self.integral(time))
