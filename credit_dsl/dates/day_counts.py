"""Year fractions between two dates."""

import calendar
from collections.abc import Iterable
from datetime import date
from itertools import pairwise


def actual_360(start: date, end: date) -> float:
    return (end - start).days / 360


def thirty_360(start: date, end: date) -> float:
    """The bond basis: 2006 ISDA Definitions, section 4.16(f)."""
    first = min(start.day, 30)
    last = 30 if end.day == 31 and first == 30 else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


def thirty_e_360(start: date, end: date) -> float:
    """The Eurobond basis: the 31st is always the 30th."""
    days = min(end.day, 30) - min(start.day, 30)
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + days) / 360


def actual_365(start: date, end: date) -> float:
    return (end - start).days / 365


def actual_actual(start: date, end: date) -> float:
    """The ISDA version: each day counts as a share of its own year."""

    def year_elapsed(day: date) -> float:
        return (day - date(day.year, 1, 1)).days / (365 + calendar.isleap(day.year))

    return end.year - start.year + year_elapsed(end) - year_elapsed(start)


def actual_actual_icma(start: date, end: date, coupon_dates: Iterable[date], months: int) -> float:
    """The ICMA version: each day counts as a share of its regular coupon period.

    `coupon_dates` are the ends of the regular periods, and must span both `start` and `end`.
    """
    shares = (
        max((min(end, last) - max(start, first)).days, 0) / (last - first).days
        for first, last in pairwise(coupon_dates)
    )
    return sum(shares) * months / 12


# Keyed by the name that a deal file uses. act_act_icma needs a schedule: see Schedule.year_fraction.
DAY_COUNTS = {
    "thirty_360": thirty_360,
    "thirty_e_360": thirty_e_360,
    "act_360": actual_360,
    "act_365": actual_365,
    "act_act": actual_actual,
}
