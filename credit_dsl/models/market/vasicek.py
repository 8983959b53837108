"""Vasicek's short rate: dr = speed (mean - r) dt + volatility dW."""

from __future__ import annotations

import math
from typing import NamedTuple, overload

import numpy as np

from credit_dsl.models.numerics.arrays import FloatOrArray, Floats

# Where speed times time is below this, the closed forms cancel badly, so their series are used.
_SLOW = 0.05
_FIRST = [(-1) ** n / math.factorial(n + 2) for n in range(9)][::-1]
_SECOND = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(9)][::-1]


class ShortRate(NamedTuple):
    initial: float
    mean: float
    speed: float
    volatility: float

    def duration(self, time: FloatOrArray) -> FloatOrArray:
        """B(t): how far the log of a zero-coupon bond falls as the short rate rises."""
        return -np.expm1(-self.speed * time) / self.speed if self.speed else time

    @overload
    def duration_integrals(self, time: float) -> tuple[float, float]: ...
    @overload
    def duration_integrals(self, time: Floats) -> tuple[Floats, Floats]: ...
    def duration_integrals(self, time: float | Floats) -> tuple[float | Floats, float | Floats]:
        """The integrals of B and of its square, from today."""
        decay = self.speed * time
        safe = np.maximum(decay, _SLOW)
        once, twice = -np.expm1(-safe), -np.expm1(-2 * safe)
        first = np.where(decay < _SLOW, np.polyval(_FIRST, decay), (safe - once) / safe**2)
        second = np.where(decay < _SLOW, np.polyval(_SECOND, decay), (safe - 2 * once + twice / 2) / safe**3)
        return first * time**2, second * time**3

    def integral_from(self, initial: float | FloatOrArray, time: FloatOrArray) -> FloatOrArray:
        """Minus the log of the discount factor, if the short rate starts at `initial`."""
        expected = self.mean * time + (initial - self.mean) * self.duration(time)
        return expected - self.volatility**2 * self.duration_integrals(time)[1] / 2

    def integral(self, time: FloatOrArray) -> FloatOrArray:
        """Minus the log of the discount factor."""
        return self.integral_from(self.initial, time)
