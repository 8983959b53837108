"""The value and unit of a literal's text."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from datetime import date

from credit_dsl.base.errors import Diagnostic, Fault, Location, suggest
from credit_dsl.base.units import (
    BASIS_POINTS,
    BOOLEAN,
    CURRENCIES,
    DATE,
    MONEY,
    PERCENT,
    TENOR,
    TEXT,
    Bare,
    Dimension,
    Tenor,
    Unit,
)
from credit_dsl.language.parsing.syntax import Invalid, Literal

_POWERS = {"": 0, "%": -2, "bp": -4, "bps": -4, "k": 3, "m": 6, "mm": 6, "bn": 9}
_TENORS = {"y": Tenor(months=12), "m": Tenor(months=1), "w": Tenor(days=7), "d": Tenor(days=1)}
_PARTS = re.compile(r"([-+]?[\d.]+)(?:e([-+]?\d+))?([a-z%]*)")
_DASHES = str.maketrans("\u2010\u2011\u2013\u2212", "----")
_COMMON_CURRENCIES = ("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD")
_EARLIEST_YEAR, _LATEST_YEAR = 1900, 2400


def _quantity(text: str) -> tuple[float, str]:
    parts = _PARTS.fullmatch(re.sub(r"[\s_,]", "", text).translate(_DASHES).lower())
    assert parts
    digits, exponent, suffix = parts[1], parts[2] or "0", parts[3]
    # Scaled as text, so that 130bp is the same float as 0.013.
    value = float(f"{digits}e{int(exponent) + _POWERS[suffix]}") if len(exponent) < 6 else math.inf
    if not math.isfinite(value):
        raise Fault("overflow", "this number is out of range", "check its digits")
    return value + 0.0, suffix


def plain_number(value: float, *, whole: bool) -> Unit:
    bare = Bare.ABOVE_ONE if abs(value) > 1 else Bare.UP_TO_ONE if value else Bare.NO
    return Unit(Dimension.NUMBER, whole=whole, bare=bare)


def _number(text: str) -> tuple[float, Unit]:
    if re.match(r"0\d", text):
        hint = "write 1_000 for a thousand: a comma separates entries, except in money"
        raise Fault("number", f"{text} starts with a zero", hint)
    value, suffix = _quantity(text)
    if suffix:
        return value, PERCENT if suffix == "%" else BASIS_POINTS
    return value, plain_number(value, whole="." not in text and value == round(value))


def currency_fault(code: str) -> Fault:
    hint = suggest(code, [code.upper()] if code.upper() in CURRENCIES else [])
    near = [each for each in _COMMON_CURRENCIES if len(set(each) & set(code.upper())) >= 2]
    hint = hint or (f"did you mean {near[0]}?" if near else "write an ISO code such as USD or EUR")
    return Fault("currency", f"{code} is not a currency", hint)


def _money(text: str) -> tuple[float, Unit]:
    if text[:3] not in CURRENCIES:
        fault = currency_fault(text[:3])
        raise (
            Fault(fault.code, fault.message, "to subtract, put a space after the sign")
            if "-" in text[:5]
            else fault
        )
    return _quantity(text[3:])[0], MONEY.in_currency(text[:3])


def _date(text: str) -> tuple[date, Unit]:
    try:
        day = date(*map(int, text.translate(_DASHES).split("-")))
    except ValueError:
        raise Fault(
            "date", f"{text} is not a date", "write year-month-day, with a day the month has"
        ) from None
    if not _EARLIEST_YEAR <= day.year <= _LATEST_YEAR:
        raise Fault(
            "date", f"the date {text} is out of range", f"years run from {_EARLIEST_YEAR} to {_LATEST_YEAR}"
        )
    return day, DATE


def _tenor(text: str) -> tuple[Tenor, Unit]:
    return _TENORS[text[-1].lower()] * _quantity(text[:-1])[0], TENOR


def _string(text: str) -> tuple[str, Unit]:
    # Only a quote or a backslash is escaped, so a Windows path reads as it was typed.
    return re.sub(r'\\(["\\])', r"\1", text[1:-1]), TEXT


_READERS: dict[str, Callable[[str], tuple[object, Unit]]] = {
    "NUMBER": _number,
    "MONEY": _money,
    "DATE": _date,
    "TENOR": _tenor,
    "STRING": _string,
    "TRUE": lambda _: (True, BOOLEAN),
    "FALSE": lambda _: (False, BOOLEAN),
}


def read_literal(
    token_type: str, text: str, location: Location, errors: list[Diagnostic]
) -> Literal | Invalid:
    try:
        return Literal(location, *_READERS[token_type](text))
    except Fault as fault:
        errors.append(fault.at(location))
        return Invalid(location, errors[-1])
