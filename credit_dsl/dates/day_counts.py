"""Year fractions between two dates."""

from datetime import date


def actual_360(start: date, end: date) -> float:
    return (end - start).days / 360


def thirty_360(start: date, end: date) -> float:
    """The bond basis: 2006 ISDA Definitions, section 4.16(f)."""
    first = min(start.day, 30)
    last = 30 if end.day == 31 and first == 30 else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
