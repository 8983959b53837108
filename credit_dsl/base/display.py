"""Format values: as text for people, and as JSON data for programs."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import Any

import attrs

from credit_dsl.base.units import NUMBER, Dimension, Style, Tenor, Unit


def percent(fraction: float) -> str:
    return f"{fraction * 100:.8g}%"


def basis_points(fraction: float) -> str:
    return f"{fraction * 1e4:.8g}bp"


def _fixed(value: float, places: int, exact: bool) -> str:
    if exact:
        return f"{value + 0.0:,.12g}"
    # A small figure keeps three significant digits, because 0.00% would read as zero.
    if 0 < abs(value) < 10.0 ** (1 - places):
        return f"{value:.3g}"
    return f"{value + 0.0:,.{places}f}"


def _number(value: float, unit: Unit, exact: bool) -> str:
    if unit.style is Style.PERCENT:
        return _fixed(value * 100, 4, exact) + "%"
    if unit.style is Style.BASIS_POINTS:
        return _fixed(value * 1e4, 2, exact) + "bp"
    if unit.style is Style.YEARS:
        return _fixed(value, 4, exact) + " years"
    if value == round(value) and abs(value) < 1e15:
        return f"{round(value):,}"
    return f"{value:,.{12 if exact else 7}g}"


def show(value: Any, unit: Unit, *, exact: bool = False) -> str:
    """Format a value as a deal file would write it. `exact` adds the digits that tell close values apart."""
    if value is None:
        return "undated" if unit.dimension is Dimension.UNDATED else ""
    if unit.dimension is Dimension.FLOWS:
        return "(see: credit-dsl cashflows)"
    if isinstance(value, dict):
        entries = (f"{key}: {show(item, unit.item or NUMBER, exact=exact)}" for key, item in value.items())
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, tuple | list):
        return "[" + ", ".join(show(item, unit.item or NUMBER, exact=exact) for item in value) + "]"
    if isinstance(value, bool):
        return "true" if value else "false"
    if unit.dimension is Dimension.MONEY:
        amount = f"{value + 0.0:,.6f}".rstrip("0") if exact else ""
        if len(amount.partition(".")[2]) <= 2:
            amount = f"{round(value, 2) + 0.0:,.2f}"
        return f"{unit.currency} {amount}" if unit.currency else amount
    if isinstance(value, int | float):
        return _number(value, unit, exact)
    if unit.dimension in (Dimension.BLOCK, Dimension.INTERNAL) and attrs.has(type(value)):
        return show({name: item for name, item in _plain_fields(value).items() if item != {}}, NUMBER)
    return str(value)


def plain(value: object) -> object:
    """Convert a value to JSON data: full precision, rates as fractions, dates in ISO form.

    A value that has no JSON form, such as a function, is returned unchanged.
    """
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, date | Tenor | str):
        return str(value)
    return _plain_fields(value) if attrs.has(type(value)) else value


def _plain_fields(instance: object) -> dict[str, object]:
    """The fields of an attrs instance as JSON data, without those that are None or at their default."""
    cls = type(instance)
    assert attrs.has(cls)
    stated = (
        each for each in attrs.fields(cls) if each.repr and getattr(instance, each.name) is not each.default
    )
    return {each.name: plain(item) for each in stated if (item := getattr(instance, each.name)) is not None}


def unit_name(unit: Unit) -> str:
    """The `unit` of a result in JSON and CSV."""
    if unit.item is not None:
        return unit_name(unit.item)
    if unit.dimension is Dimension.MONEY:
        return unit.currency or "money"
    if unit.dimension is Dimension.NUMBER and unit.style is not Style.PLAIN:
        return "years" if unit.style is Style.YEARS else "fraction"
    return "truth" if unit.dimension is Dimension.BOOLEAN else unit.dimension.name.lower()
