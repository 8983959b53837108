"""Spread volatility from a history."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, PERCENT
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.market.histories import check_spacing
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.market.spread_histories import Series, SpreadHistory

FromFile = Annotated[tuple[Series, ...], From("contents.series")]
_FEWEST = 3


@validator(SpreadHistory)
def is_long_and_even(spreads: tuple[float, ...] | None, read: FromFile, observations_per_year: float) -> None:
    if (count := len(read[0].spreads if read else spreads or ())) < _FEWEST:
        message = f"a volatility needs at least {_FEWEST} spreads, and this history has {count}"
        raise Fault("out-of-range", message, "add more", "spreads", "file")
    if read:
        check_spacing(read[0].days, observations_per_year)


@step(SpreadHistory)
def levels(spreads: tuple[float, ...] | None, read: FromFile) -> tuple[float, ...]:
    return spreads or read[0].spreads


def _volatility(changes: Floats, per_year: float, decay: float | None) -> float:
    if decay is None:
        return math.sqrt(per_year * changes.var(ddof=1))
    weights = decay ** np.arange(len(changes))[::-1]
    return math.sqrt(per_year * np.average(changes**2, weights=weights))


@measure(SpreadHistory, BASIS_POINTS, headline=True)
def absolute_volatility(
    levels: tuple[float, ...], observations_per_year: float, decay: float | None
) -> float:
    """The standard deviation of changes in the spread, a year."""
    return _volatility(np.diff(levels), observations_per_year, decay)


@measure(SpreadHistory, PERCENT, headline=True)
def relative_volatility(
    levels: tuple[float, ...], observations_per_year: float, decay: float | None
) -> float:
    """The standard deviation of changes in the spread's logarithm, a year."""
    if 0 in levels:
        message = f"spread {levels.index(0) + 1} of this history is zero, so it has no relative change"
        raise Fault("undefined", message, "ask for absolute_volatility", "spreads", "file")
    return _volatility(np.diff(np.log(levels)), observations_per_year, decay)
