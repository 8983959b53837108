"""A pool's flows on each path: those with no defaults, less what each default takes away."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel

# Rows of the totals. Those before DEFAULTS are also the items of a performing loan.
INTEREST, SCHEDULED, DEFAULTS, RECOVERIES, LOSSES, DEFAULTED, PENDING = 0, 1, 5, 6, 7, 8, 9
# Items of a loan that defaults in a period: three amounts, the share still owed after advances, the rate.
PAR, RECOVERED, LOST, OWED, RATE = range(5)
# What is left of a total, as a share of it, when every loan has gone and only rounding remains.
ROUNDING = 1e-12


@kernel
def totals_by_path(
    whole: Floats,
    performing: Floats,
    defaulted: Floats,
    lag: int,
    advancing: bool,
    path: Integers,
    line: Integers,
    period: Integers,
    totals: Floats,
) -> bool:
    """Fill `totals`, by series, period and path. False if the events are out of order or out of range."""
    series, periods, paths = totals.shape
    gone, added = np.zeros((periods, DEFAULTS)), np.zeros((periods, series))
    tally, event, events, last = np.zeros(periods), 0, len(path), periods - 1
    if len(line) != events or len(period) != events:
        return False
    for column in range(paths):
        while event < events and path[event] == column:
            # Neighbouring defaults in one line are counted first, so that like loans cost one pass.
            row, first = line[event], periods
            while event < events and path[event] == column and line[event] == row:
                if not (0 <= row < len(performing) and 0 <= period[event] < periods):
                    return False
                tally[period[event]] += 1
                first = min(first, period[event])
                event += 1
            dead = 0.0
            for now in range(first, periods):
                count, tally[now] = tally[now], 0.0
                dead += count
                for item in range(DEFAULTS):
                    gone[now, item] += dead * performing[row, now, item]
                if count == 0:
                    continue
                par, recovered = count * defaulted[row, now, PAR], count * defaulted[row, now, RECOVERED]
                sold = min(now + lag, last)
                added[now, DEFAULTS] += par
                added[sold, RECOVERIES] += recovered
                added[sold, LOSSES] += count * defaulted[row, now, LOST]
                original = par / defaulted[row, now, OWED]
                for later in range(now, sold):
                    closing = original * defaulted[row, later + 1, OWED]
                    added[later, DEFAULTED] += closing
                    added[later, PENDING] += recovered
                    added[later, SCHEDULED] += original * defaulted[row, later, OWED] - closing
                if advancing and lag:
                    for later in range(now, sold + 1):
                        owed = original * defaulted[row, later, OWED]
                        added[later, INTEREST] += owed * defaulted[row, later, RATE]
        for now in range(periods):
            for item in range(DEFAULTS):
                left = whole[item, now] - gone[now, item]
                if abs(left) > ROUNDING * abs(whole[item, now]):
                    added[now, item] += left
                gone[now, item] = 0.0
            for item in range(series):
                totals[item, now, column], added[now, item] = added[now, item], 0.0
    return event == events
