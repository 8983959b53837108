"""A curve's pillars: the times of its quotes, in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import curve_time


class Pillar(NamedTuple):
    time: float
    field: str
    key: Tenor | date
    # The quote's position, counted from 1, where the quotes are a list and not a table.
    place: int | None = None

    @property
    def blame(self) -> tuple[str, Tenor | date | int]:
        return self.field, self.key if self.place is None else self.place


def in_order(pillars: Iterable[Pillar]) -> list[Pillar]:
    """The pillars, sorted by time. Each must lie in the future, and no two may fall on the same day."""
    ordered = sorted(pillars, key=lambda pillar: pillar.time)
    if ordered[0].time <= 0:
        message = f"the {ordered[0].key} entry of {ordered[0].field} ends on or before the valuation date"
        raise Fault("in-the-past", message, "remove it, or check valuation_date", ordered[0].blame)
    for first, second in pairwise(ordered):
        if first.time == second.time:
            message = f"{first.field} at {first.key} and {second.field} at {second.key} end on the same day"
            raise Fault("duplicate", message, "keep one of them", second.blame)
    return ordered


def table_pillars(
    field: str,
    keys: Iterable[Tenor | date],
    valuation_date: date | None,
    time_of: Callable[..., float] = curve_time,
) -> list[Pillar]:
    return in_order(Pillar(time_of(valuation_date, key, (field, key)), field, key) for key in keys)
