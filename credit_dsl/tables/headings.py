"""What a heading says beside its name: a unit, as in `Floor (%)`, or a scale, as in `Balance ($000)`."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from credit_dsl.base.units import CURRENCIES
from credit_dsl.tables.form import RateUnit

_WORD = re.compile(
    r"[A-Z]{2,}(?=(?:s|k|mm?|mn|bn)\b)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+s?|[%$\u20ac\u00a3\u00a5]"
)
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_RATES = {"%": RateUnit.PERCENT, "pct": RateUnit.PERCENT, "bp": RateUnit.BP, "bps": RateUnit.BP}
# These count only in brackets. ABS-EE's `interestRatePercentage` holds fractions, and `M` may be months.
_BRACKETED_RATES = {"percent": RateUnit.PERCENT, "basis": RateUnit.BP, "decimal": RateUnit.FRACTION}
_BRACKETED_RATES |= {"fraction": RateUnit.FRACTION}
_SCALES = {
    "000": 3,
    "000s": 3,
    "thousands": 3,
    "mm": 6,
    "mn": 6,
    "mio": 6,
    "millions": 6,
    "bn": 9,
    "billions": 9,
}
_SHORT_SCALES = {"k": 3, "m": 6, "thousand": 3, "million": 6, "billion": 9}
_MONTHS = {"years": 12.0, "year": 12.0, "yrs": 12.0, "yr": 12.0, "weeks": 84 / 365.25, "days": 12 / 365.25}
_MONTHS |= dict.fromkeys(("months", "month", "mths", "mos"), 1.0)
_SYMBOLS = "$\u20ac\u00a3\u00a5"
_FILLERS = {"in", "of", "points", "p", "a", "s"}
_OTHER_UNITS = re.compile(r"date|text|number|count|code|#|-|[dmy]{2,4}([-/. ][dmy]{2,4})+", re.IGNORECASE)


class HeadingUnit(NamedTuple):
    rate: RateUnit | None = None
    # A power of ten, for amounts.
    scale: int = 0
    # The length of one unit of time.
    months: float | None = None
    currency: str | None = None


def heading_key(heading: str) -> str:
    """Normalise a heading, so that headings match whatever their case and spacing."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def words_of(heading: str) -> list[str]:
    """In lower case. `YearsToMaturity` has three."""
    return [each.lower() for each in _WORD.findall(heading)]


def _is_currency(word: str) -> bool:
    return word in _SYMBOLS or word.upper() in CURRENCIES


def _is_unit(text: str) -> bool:
    known = (_RATES, _BRACKETED_RATES, _SCALES, _SHORT_SCALES, _MONTHS)
    words = [each for each in words_of(text) if each not in _FILLERS]
    return bool(words) and all(_is_currency(word) or any(word in each for each in known) for word in words)


@functools.lru_cache(maxsize=4096)
def without_unit(heading: str) -> str:
    """The key of a heading, less any brackets that hold only a unit."""
    bare = _BRACKETS.sub(lambda found: "" if _is_unit(found[1]) else found[0], heading)
    return heading_key(re.sub(r"(?i)[\s_]*%$|[\s_]+(bps?|pct)$", "", bare))


@functools.lru_cache(maxsize=4096)
def unit_in(heading: str) -> HeadingUnit:
    words = words_of(heading)
    bracketed = [word for each in _BRACKETS.findall(heading) if _is_unit(each) for word in words_of(each)]
    # A letter is a scale only in brackets or after a currency, as in `Notional EURm`.
    after_currency = words[-1:] if len(words) > 1 and _is_currency(words[-2]) else []
    rates = [*(_RATES.get(each) for each in words), *(_BRACKETED_RATES.get(each) for each in bracketed)]
    scales = [*map(_SCALES.get, words), *map(_SHORT_SCALES.get, bracketed + after_currency)]
    return HeadingUnit(
        next(filter(None, rates), None),
        6 if words.count("000") == 2 else next(filter(None, scales), 0),
        next(filter(None, map(_MONTHS.get, words)), None),
        next((each.upper() for each in bracketed if each.upper() in CURRENCIES), None),
    )


def is_row_of_units(cells: Sequence[str], headings: Sequence[str]) -> bool:
    """A heading that is merged over two rows repeats itself in the second."""
    own = [
        cell.strip("()[]") for cell, heading in zip(cells, headings, strict=False) if cell and cell != heading
    ]
    is_plain = all(_is_unit(each) or _OTHER_UNITS.fullmatch(each) for each in own)
    return is_plain and (not own or any(unit_in(f"({each})")[:3] != (None, 0, None) for each in own))
