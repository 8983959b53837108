"""Fit a discount curve to deposits and swaps."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.arrays import Floats
from credit_dsl.models.curves import Curve


@frozen(eq=False)
class ParInstrument:
    """Lends 1 at `start` against `payments`, the last of which includes the principal."""

    start: float
    times: Floats
    payments: Floats


def fit_next(curve: Curve | None, instrument: ParInstrument) -> Curve | None:
    """Extend a curve by the one forward rate that prices the instrument at par. None if no rate does."""
    times = np.concatenate(([instrument.start], instrument.times))
    flows = np.concatenate(([-1.0], instrument.payments))
    last_node = curve.times[-1] if curve else 0.0
    known = flows * (curve.value(np.minimum(times, last_node)) if curve else 1.0)
    beyond = np.maximum(times - last_node, 0.0)
    # Measured from the start, so that the sum is monotone on the first segment too.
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
