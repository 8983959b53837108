"""Choices that several kinds share."""

from enum import StrEnum, auto


class Frequency(StrEnum):
    ANNUAL = auto()
    SEMIANNUAL = auto()
    QUARTERLY = auto()
    MONTHLY = auto()

    @property
    def months(self) -> int:
        return {"annual": 12, "semiannual": 6, "quarterly": 3, "monthly": 1}[self]

    @property
    def per_year(self) -> int:
        return 12 // self.months


class Compounding(StrEnum):
    CONTINUOUS = auto()
    ANNUAL = auto()
    SEMIANNUAL = auto()
    QUARTERLY = auto()
    MONTHLY = auto()

    @property
    def interval(self) -> float:
        """Years between compoundings."""
        return 0.0 if self is Compounding.CONTINUOUS else Frequency(self).months / 12


class Protection(StrEnum):
    BUY = auto()
    SELL = auto()


class DayCount(StrEnum):
    THIRTY_360 = auto()
    THIRTY_E_360 = auto()
    ACT_360 = auto()
    ACT_365 = auto()
    ACT_ACT = auto()
    ACT_ACT_ICMA = auto()


class BusinessDays(StrEnum):
    WEEKENDS = auto()
    NEW_YORK = auto()
    US_GOVERNMENT = auto()
    SOFR = auto()
    LONDON = auto()
    TARGET = auto()
    TOKYO = auto()


class Roll(StrEnum):
    UNADJUSTED = auto()
    FOLLOWING = auto()
    MODIFIED_FOLLOWING = auto()
    PRECEDING = auto()


class DefaultTiming(StrEnum):
    AT_DEFAULT = auto()
    PERIOD_END = auto()


class Side(StrEnum):
    LONG = auto()
    SHORT = auto()

    @property
    def sign(self) -> int:
        return 1 if self is Side.LONG else -1
