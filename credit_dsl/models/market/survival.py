"""A default model's survival curve: exact where it is read, and on a fine grid for the pricing kernels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import overload

import numpy as np
from attrs import field, frozen

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats

# The pillars are closest at the short end, where a structural model's hazard rate changes fastest. They are
# about a week apart out to 10 years.
GRID = np.concatenate(
    (
        np.geomspace(1 / 3650, 1 / 12, 40)[:-1],
        np.arange(4, 480) / 48,
        np.arange(120, 361) / 12,
        np.arange(31, 101),
    )
)
# The cumulative hazard is capped at this, so that it is finite even for a certain default.
_CERTAIN = 700.0
_TIME_STEP, _INSTANT = 1e-5, 1e-22


@frozen
class ModelCurve(Curve):
    _exact: Callable[[Floats], Floats] = field(eq=False, repr=False, kw_only=True)
    # The default time is predictable: it comes only when observed, continuous assets reach a barrier.
    predictable: bool = field(default=False, kw_only=True)

    @overload
    def integral(self, time: float) -> float: ...
    @overload
    def integral(self, time: Floats) -> Floats: ...
    def integral(self, time: float | Floats) -> float | Floats:
        times = np.atleast_1d(np.asarray(time, dtype=float))
        found, inside = super().integral(times), (times > 0) & (times <= self.times[-1])
        found[inside] = self._exact(times[inside]) if inside.any() else 0.0
        return found.reshape(np.shape(time))[()]

    def rate(self, time: float) -> float:
        """The hazard rate just before a time, or just after today."""
        step = _TIME_STEP if time >= 2 * _TIME_STEP else -_TIME_STEP
        at, near, far = self.integral(time - step * np.arange(3.0))
        # A predictable default has no hazard today. Close to the barrier, the hazard rate then rises so fast
        # that the finite difference would miss that.
        if not time and self.predictable and not self.integral(_INSTANT):
            return 0.0
        return max(float(3 * at - 4 * near + far) / (2 * step), 0.0) + 0.0


def model_curve(
    cumulative_hazard: Callable[[Floats], Floats],
    breaks: Iterable[float] = (),
    *,
    exact: bool = True,
    predictable: bool = False,
) -> Curve:
    """The survival curve with this cumulative hazard, which takes times above zero and must never fall.

    Survival may jump at `breaks`, and each jump counts as happening just before its time. For a function that
    is slow or only approximate, pass `exact=False`: it is then called once, on the grid, and interpolated.
    """

    def bounded(times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.clip(cumulative_hazard(times), 0.0, _CERTAIN)

    edges = [edge for time in breaks for edge in (time - 1e-4, time) if edge > 0]
    times = np.unique(np.concatenate((GRID, edges)).round(12))
    integrals = bounded(times)
    if np.isnan(integrals).any():
        raise OverflowError
    # The cumulative hazard can fall only by rounding, which the running maximum removes.
    grid = Curve.through(times, np.maximum.accumulate(integrals))
    return ModelCurve(grid.times, grid.rates, exact=bounded, predictable=predictable) if exact else grid
