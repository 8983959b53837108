"""Fit a discount curve to deposits, swaps and overnight-index swaps."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.models.numerics.roots import first_root

_FORWARD_RATE_RANGES = tuple((-limit, limit) for limit in (0.25, 1.0, 4.0, 16.0))


@frozen(eq=False)
class ParInstrument:
    """A deposit or swap, as a loan of 1 at `start`. The last of its `payments` includes the principal."""

    start: float
    times: Floats
    payments: Floats


def fit_next(curve: Curve | None, instrument: ParInstrument) -> Curve | None:
    """Extend a curve by the one forward rate that prices the instrument at par. None if no rate does."""
    times = np.concatenate(([instrument.start], instrument.times))
    flows = np.concatenate(([-1.0], instrument.payments))
    last_pillar = curve.times[-1] if curve else 0.0
    known = flows * (curve.value(np.minimum(times, last_pillar)) if curve else 1.0)
    beyond = np.maximum(times - last_pillar, 0.0)
    # Times are measured from the start, so that the value is monotone in the first forward rate too.
    beyond -= beyond[0]
    rate = 0.0
    with np.errstate(all="ignore"):
        for _ in range(100):
            values = known * np.exp(-rate * beyond)
            change = values.sum() / (values @ beyond)
            if not np.isfinite(change):
                return None
            rate += min(max(change, -0.25), 0.25)
            if abs(change) * beyond[-1] < 1e-14:
                before = (curve.times, curve.rates) if curve else (np.empty(0), np.empty(0))
                return Curve(np.append(before[0], times[-1]), np.append(before[1], rate))
    return None


@frozen(eq=False)
class OvernightSwap:
    """A swap of `fixed` for the overnight rate compounded between `bounds`. Both legs pay at `times`."""

    bounds: Floats
    times: Floats
    fixed: Floats


def fit_overnight(curve: Curve | None, swap: OvernightSwap) -> Curve | None:
    """Extend a curve by the one forward rate that makes the swap worth nothing. None if no rate does.

    A payment lag keeps the floating leg from being worth par, so that leg is projected period by period.
    """
    times, rates = (curve.times, curve.rates) if curve else (np.empty(0), np.empty(0))

    def extended(rate: float) -> Curve:
        return Curve(np.append(times, swap.times[-1]), np.append(rates, rate))

    def value(rate: float) -> float:
        trial = extended(rate)
        return float((np.expm1(np.diff(trial.integral(swap.bounds))) - swap.fixed) @ trial.value(swap.times))

    with np.errstate(all="ignore"):
        rate = first_root(value, _FORWARD_RATE_RANGES, xtol=1e-16, rtol=1e-15, strict=True)
    return None if rate is None else extended(rate)
