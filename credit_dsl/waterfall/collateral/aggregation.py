"""Aggregate the flows of several pools and notes into one deal's periods."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from attrs import evolve

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.waterfall.collateral.flows import FLOWS, STOCKS, PoolFlows

T = TypeVar("T")


def each_of(collateral: T | tuple[T, ...]) -> tuple[T, ...]:
    """What was read through `collateral`, which may or may not be a list."""
    return collateral if isinstance(collateral, tuple) else (collateral,)


def _added(series: Floats, starts: Integers, ends: Integers) -> Floats:
    sums, filled = np.zeros((len(ends), series.shape[1])), ends > starts
    if filled.any():
        sums[filled] = np.add.reduceat(series[: ends[-1]], starts[filled])
    return sums


def resample(flows: PoolFlows, ends: Integers, months: int) -> PoolFlows:
    """New periods, each of which takes the rows from the end of the one before up to its own end."""
    rows = len(flows.balance)
    if np.array_equal(ends, np.arange(1, rows + 1)):
        return evolve(flows, months=months)
    ends = np.minimum(ends, rows)
    starts = np.append(0, ends[:-1])
    series = {name: _added(getattr(flows, name), starts, ends) for name in FLOWS}
    series |= {name: getattr(flows, name)[np.maximum(ends - 1, 0)] for name in STOCKS}
    # Until the first row, the loans stand as they did at closing.
    series["balance"][ends == 0] = flows.opening_balance[0]
    for name in ("defaulted_balance", "pending_recoveries", "delinquent_balance"):
        series[name][ends == 0] = 0.0
    opening = flows.opening_balance[np.minimum(starts, rows - 1)]
    opening[starts == rows] = flows.balance[-1]
    return evolve(flows, months=months, opening_balance=opening, **series)


def aggregate(collateral: Sequence[PoolFlows], first: int, months: int, periods: int | None) -> PoolFlows:
    """A row for each period. The first collects `first` months. With no `periods`, all is collected."""
    if periods is None:
        longest = max(len(flows.balance) * flows.months for flows in collateral)
        periods = 1 + max(math.ceil((longest - first) / months), 0)
    cut_offs = first + months * np.arange(periods)
    parts = [resample(flows, cut_offs // flows.months, months) for flows in collateral]
    # One path broadcasts against many.
    sums = {
        name: functools.reduce(np.add, (getattr(part, name) for part in parts))
        for name in ("opening_balance", *FLOWS, *STOCKS)
    }
    return evolve(parts[0], **sums)
