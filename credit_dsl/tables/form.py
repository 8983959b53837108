"""Settings that say how to read a table's file, where the file itself is ambiguous."""

from __future__ import annotations

from enum import StrEnum, auto
from typing import NamedTuple


class DecimalMark(StrEnum):
    POINT = auto()
    COMMA = auto()


class DateOrder(StrEnum):
    DAY_FIRST = auto()
    MONTH_FIRST = auto()


class Headings(StrEnum):
    FIRST_ROW = auto()
    NONE = auto()


class RateUnit(StrEnum):
    """The unit of rates and spreads whose cells have no % or bp."""

    BP = auto()
    PERCENT = auto()
    FRACTION = auto()


class TableSettings(NamedTuple):
    """The table settings of one block. None leaves a setting to be worked out from the file."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    missing: tuple[str, ...] | str | None = None
    headings: Headings | None = None
    row_element: str | None = None


def setting_hint(form: TableSettings | None, setting: str, otherwise: str) -> str:
    """A hint to add a setting, or else to change the file.

    A file that is named on the command line has no block to hold settings, so it gets only `otherwise`.
    """
    return otherwise if form is None else f"add {setting} beside the file's name, or {otherwise}"
