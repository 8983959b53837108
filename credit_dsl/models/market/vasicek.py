"""Vasicek's short rate: dr = speed (mean - r) dt + volatility dW."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

# Below this speed times time, the closed forms cancel and their series take over.
_SLOW = 0.05
_FIRST = [(-1) ** n / math.factorial(n + 2) for n in range(9)][::-1]
_SECOND = [(-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(9)][::-1]


class ShortRate(NamedTuple):
    initial: float
    mean: float
    speed: float
    volatility: float

    def duration(self, time: Any) -> Any:
        """B(t): how far the log of a zero-coupon bond falls as the short rate rises."""
        return -np.expm1(-self.speed * time) / self.speed if self.speed else time

    def duration_integrals(self, time: Any) -> tuple[Any, Any]:
        """The integrals of B and of its square, from today."""
        decay = self.speed * time
        safe = np.maximum(decay, _SLOW)
        once, twice = -np.expm1(-safe), -np.expm1(-2 * safe)
        first = np.where(decay < _SLOW, np.polyval(_FIRST, decay), (safe - once) / safe**2)
        second = np.where(decay < _SLOW, np.polyval(_SECOND, decay), (safe - 2 * once + twice / 2) / safe**3)
        return first * time**2, second * time**3

    def expected_integral(self, time: Any) -> Any:
        return self.mean * time + (self.initial - self.mean) * self.duration(time)

    def integral(self, time: Any) -> Any:
        """Minus the log of the discount factor."""
        return self.expected_integral(time) - self.volatility**2 * self.duration_integrals(time)[1] / 2
