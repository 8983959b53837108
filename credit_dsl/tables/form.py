"""The settings that say how a table's file was saved, where the file itself does not."""

from __future__ import annotations

from enum import StrEnum, auto
from typing import NamedTuple


class DecimalMark(StrEnum):
    POINT = auto()
    COMMA = auto()


class DateOrder(StrEnum):
    DAY_FIRST = auto()
    MONTH_FIRST = auto()


class Form(NamedTuple):
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None


def advice(form: Form | None, setting: str, otherwise: str) -> str:
    """A file that is named on the command line has no form, so only a change to the file can help."""
    return otherwise if form is None else f"add {setting} beside the file's name, or {otherwise}"
