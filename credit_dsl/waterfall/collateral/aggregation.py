"""Aggregate the flows of several pools and notes into one deal's periods."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from attrs import evolve

from credit_dsl.waterfall.collateral.flows import SERIES, AtCutoff, PoolFlows

T = TypeVar("T")


def each_of(collateral: T | tuple[T, ...]) -> tuple[T, ...]:
    """What was read through `collateral`, which may or may not be a list."""
    return collateral if isinstance(collateral, tuple) else (collateral,)


def in_periods(
    collateral: Sequence[PoolFlows], first: int, months: int, periods: int | None
) -> list[PoolFlows]:
    """A row for each period. The first collects `first` months. With no `periods`, all is collected."""
    if periods is None:
        longest = max(len(flows.balance) * flows.months for flows in collateral)
        periods = 1 + max(math.ceil((longest - first) / months), 0)
    cut_offs = first + months * np.arange(periods)
    return [flows.resampled(cut_offs // flows.months, months) for flows in collateral]


def added(parts: Sequence[PoolFlows]) -> PoolFlows:
    if len(parts) == 1:
        return parts[0]
    # One path broadcasts against many.
    sums = {name: functools.reduce(np.add, (getattr(part, name) for part in parts)) for name in SERIES}
    at_cutoff = AtCutoff(*map(sum, zip(*(part.at_cutoff for part in parts), strict=True)))
    return evolve(parts[0], at_cutoff=at_cutoff, **sums)


def aggregate(collateral: Sequence[PoolFlows], first: int, months: int, periods: int | None) -> PoolFlows:
    return added(in_periods(collateral, first, months, periods))
