"""Default times, in continuous time, where defaults raise the survivors' intensities."""

import numpy as np

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.models.numerics.compiled import kernel


@kernel
def contagious_periods(
    thresholds: Floats,
    idiosyncratic: Floats,
    lengths: Floats,
    jumps: Floats,
    contagious: Integers,
    group: Integers,
) -> Integers:
    """The period of default, by path and name.

    `idiosyncratic` is the intensity before contagion, by period and group. A name defaults when its
    cumulative intensity reaches its threshold. `contagious` is 1 for a group whose defaults raise the
    intensities.
    """
    periods = np.full(thresholds.shape, len(lengths), dtype=np.int64)
    for path in range(len(thresholds)):
        left, defaulted = thresholds[path].copy(), 0
        for period in range(len(lengths)):
            time_left = lengths[period]
            while True:
                wait, first = time_left, -1
                for name in range(len(group)):
                    rate = idiosyncratic[period, group[name]] + defaulted * jumps[group[name]]
                    if left[name] < rate * wait and rate > 0:
                        wait, first = left[name] / rate, name
                for name in range(len(group)):
                    left[name] -= wait * (idiosyncratic[period, group[name]] + defaulted * jumps[group[name]])
                if first < 0:
                    break
                periods[path, first], left[first] = period, np.inf
                defaulted += contagious[group[first]]
                time_left -= wait
    return periods
