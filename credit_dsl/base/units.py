"""Units, which are known before anything is computed. At run time an amount is a plain float."""

from __future__ import annotations

from collections.abc import Hashable
from datetime import date
from enum import Enum, IntEnum, StrEnum, auto

from attrs import evolve, field, frozen

HALF_CENT = 0.005
BASIS_POINT = 1e-4

# ISO 4217, with offshore yuan (CNH) as the market writes it.
_CURRENCY_CODES = """
    AED AFN ALL AMD AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF
    CHF CLF CLP CNH CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF
    GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP
    LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB
    PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL
    THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XCG XOF XPF YER ZAR ZMW
    ZWG
"""
CURRENCIES = frozenset(_CURRENCY_CODES.split())


@frozen(cache_hash=True, repr=False)
class Tenor:
    """A length of time. Months and days are kept apart, because a month has no fixed number of days."""

    months: float = 0
    days: float = 0

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / 365

    def __add__(self, other: Tenor) -> Tenor:
        return Tenor(self.months + other.months, self.days + other.days)

    def __mul__(self, factor: float) -> Tenor:
        # Rounded, so that 1Y / 3 * 3 is still a whole number of months.
        return Tenor(round(self.months * factor, 10), round(self.days * factor, 10))

    def __repr__(self) -> str:
        months = f"{self.months / 12:.10g}Y" if self.months % 12 == 0 else f"{self.months:.10g}M"
        days = f"{self.days / 7:.10g}W" if self.days in (7, 14, 21) else f"{self.days:.10g}D"
        if self.months and self.days:
            return f"{months} + {days}"
        return months if self.months else days


class Dimension(StrEnum):
    """The type of a value. Only values of one dimension can be added or compared."""

    NUMBER = "a number"
    MONEY = "money"
    DATE = "a date"
    TENOR = "a tenor"
    TEXT = "text"
    BOOLEAN = "true or false"
    CHOICE = "a choice"
    CURRENCY = "a currency"
    TABLE = "a table"
    LIST = "a list"
    BLOCK = "a term sheet"
    FLOWS = "a table of cash flows"
    INTERNAL = "a step of a calculation"
    UNDATED = "undated"
    # The dimension of an expression that already has an error. It fits anywhere, so no more errors follow.
    UNKNOWN = "unknown"


_IN_A_CURRENCY = (Dimension.MONEY, Dimension.FLOWS, Dimension.CURRENCY)


KEYS = (Dimension.TEXT, Dimension.NUMBER, Dimension.MONEY, Dimension.DATE, Dimension.TENOR, Dimension.BOOLEAN)
_KEY_DIMENSIONS = {bool: Dimension.BOOLEAN, Tenor: Dimension.TENOR, str: Dimension.TEXT, date: Dimension.DATE}


def key_dimension(key: Hashable) -> Dimension:
    return next((each for cls, each in _KEY_DIMENSIONS.items() if isinstance(key, cls)), Dimension.NUMBER)


class Style(Enum):
    """How a number is shown."""

    PLAIN = auto()
    PERCENT = auto()
    BASIS_POINTS = auto()
    YEARS = auto()


class Bare(IntEnum):
    """Whether a number was written bare, with no % or bp, and if so how large it is.

    Fields use this to catch 40 written for 40%. Zero never counts as bare.
    """

    NO = 0
    UP_TO_ONE = 1
    ABOVE_ONE = 2


@frozen
class Unit:
    dimension: Dimension
    currency: str | None = None
    style: Style = field(default=Style.PLAIN, eq=False)
    # A whole number by construction, so `==` needs no tolerance.
    whole: bool = False
    bare: Bare = Bare.NO
    # For a table or a list: the unit of its entries, and its keys if loading settles them.
    item: Unit | None = None
    keys: tuple[Hashable, ...] = ()
    # The class of a choice or a term sheet.
    of: type | None = None
    # The unit of a table's keys, where the keys themselves do not show it.
    key: Unit | None = None

    @property
    def is_open(self) -> bool:
        """A list or table whose keys are known only when it is computed."""
        return self.item is not None and not self.keys

    @property
    def key_unit(self) -> Unit:
        return self.key or Unit(key_dimension(self.keys[0]) if self.keys else Dimension.NUMBER)

    @property
    def has_like_keys(self) -> bool:
        return len(set(map(key_dimension, self.keys))) <= 1

    @property
    def is_unknown(self) -> bool:
        return self.dimension is Dimension.UNKNOWN

    def mixes_with(self, other: Unit) -> bool:
        """Whether values in the two units can be added or compared."""
        if self.is_unknown or other.is_unknown:
            return True
        if self.item and other.item and not self.item.mixes_with(other.item):
            return False
        same_currency = self.currency == other.currency or self.dimension is Dimension.CURRENCY
        return same_currency and (self.dimension, self.of) == (other.dimension, other.of)

    def in_currency(self, currency: str | None) -> Unit:
        return evolve(self, currency=currency) if self.dimension in _IN_A_CURRENCY else self

    def __str__(self) -> str:
        if self.dimension is Dimension.MONEY and self.currency:
            return f"money in {self.currency}"
        if self.dimension is Dimension.NUMBER and self.style is Style.PERCENT:
            return "a percentage"
        return self.dimension.value


NUMBER = Unit(Dimension.NUMBER)
COUNT = Unit(Dimension.NUMBER, whole=True)
PERCENT = Unit(Dimension.NUMBER, style=Style.PERCENT)
BASIS_POINTS = Unit(Dimension.NUMBER, style=Style.BASIS_POINTS)
YEARS = Unit(Dimension.NUMBER, style=Style.YEARS)
# In a measure's declaration this means money in its block's currency.
MONEY = Unit(Dimension.MONEY)
DATE = Unit(Dimension.DATE)
TENOR = Unit(Dimension.TENOR)
TEXT = Unit(Dimension.TEXT)
BOOLEAN = Unit(Dimension.BOOLEAN)
CURRENCY = Unit(Dimension.CURRENCY)
FLOWS = Unit(Dimension.FLOWS)
INTERNAL = Unit(Dimension.INTERNAL)
UNDATED = Unit(Dimension.UNDATED)
UNKNOWN = Unit(Dimension.UNKNOWN)
