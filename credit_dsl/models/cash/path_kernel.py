"""A pool's flows on each path: the flows with no defaults, less what each default takes away."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel

# The rows of `totals`. Those before DEFAULTS also index the last axis of `performing`.
INTEREST, SCHEDULED, PREPAYMENTS, BALANCE, CCC_BALANCE, ANNUAL_INTEREST = range(6)
DEFAULTS, RECOVERIES, LOSSES, DEFAULTED, PENDING = range(6, 11)
# The last axis of `defaulted`, for a loan that defaults in a period: its par, the amounts recovered and lost,
# the share still owed after advances, and its interest rate.
PAR, RECOVERED, LOST, OWED, RATE = range(5)
# When every loan has defaulted, a total this small beside its no-default value is only rounding.
ROUNDING = 1e-12


@kernel
def totals_by_path(
    no_defaults: Floats,
    performing: Floats,
    defaulted: Floats,
    lag: int,
    advancing: bool,
    columns: Integers,
    path: Integers,
    line: Integers,
    period: Integers,
    totals: Floats,
) -> bool:
    """Fill `totals`, by series, period and column. False if the events are out of order or out of range."""
    series, periods, _ = totals.shape
    forgone, added = np.zeros((periods, DEFAULTS)), np.zeros((periods, series))
    tally, event, events, last = np.zeros(periods), 0, len(path), periods - 1
    if len(line) != events or len(period) != events:
        return False
    for own, column in enumerate(columns):
        while event < events and path[event] == own:
            # Neighbouring defaults in one line are counted first, so that like loans cost one pass.
            row, first = line[event], periods
            while event < events and path[event] == own and line[event] == row:
                if not (0 <= row < len(performing) and 0 <= period[event] < periods):
                    return False
                tally[period[event]] += 1
                first = min(first, period[event])
                event += 1
            defaults_so_far = 0.0
            for now in range(first, periods):
                count, tally[now] = tally[now], 0.0
                defaults_so_far += count
                for item in range(DEFAULTS):
                    forgone[now, item] += defaults_so_far * performing[row, now, item]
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
                left = no_defaults[item, now] - forgone[now, item]
                if abs(left) > ROUNDING * abs(no_defaults[item, now]):
                    added[now, item] += left
                forgone[now, item] = 0.0
            for item in range(series):
                totals[item, now, column], added[now, item] = added[now, item], 0.0
    return event == events
