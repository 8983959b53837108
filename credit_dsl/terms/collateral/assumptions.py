"""Assumptions about how loans default and prepay."""

from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Tenor
from credit_dsl.schema.field_types import Count, Fraction, Range, Rate, Term
from credit_dsl.schema.kinds import kind, term

# A multiple of a standard curve, as in 150% PSA.
StandardMultiple = Annotated[Rate, Range(at_least=0)]
# A list has a value for each period, and its last value holds from there on.
Shares = Fraction | tuple[Fraction, ...]
StandardMultiples = StandardMultiple | tuple[StandardMultiple, ...]


class DefaultAssumption:
    """An assumption about a pool's defaults."""


class PrepaymentAssumption:
    """An assumption about a pool's prepayments."""


@kind("cdr", shorthand=True)
@frozen(kw_only=True)
class Cdr(DefaultAssumption):
    """A conditional default rate."""

    rate: Shares = term("The share of the performing balance that defaults in a year, or a list by period.")


@kind("mdr")
@frozen(kw_only=True)
class Mdr(DefaultAssumption):
    """A monthly default rate."""

    rate: Shares = term("The share of the performing balance that defaults in a month, or a list by period.")


@kind("sda")
@frozen(kw_only=True)
class Sda(DefaultAssumption):
    """A multiple of the standard default assumption for mortgages, which follows their age."""

    speed: StandardMultiples = term("100% peaks at a CDR of 0.6%, from month 30 to month 60.")


@kind("counts")
@frozen(kw_only=True)
class Counts(DefaultAssumption):
    """A number of defaults in each period, and none after the list ends."""

    loans: tuple[Annotated[Count, Range(at_least=0)], ...] = term("How many loans default, period by period.")


@frozen(kw_only=True)
class Cumulative(DefaultAssumption):
    """A total over the pool's life, spread by a timing curve."""

    total: Fraction = term("The total, as a share of today's balance.")
    timing: tuple[Fraction, ...] = term("The share of it that defaults in each year from now. Sums to 100%.")
    each: Term = term("The time that each entry of the timing covers.", default=Tenor(12))


@kind("cumulative_default")
@frozen(kw_only=True)
class CumulativeDefault(Cumulative):
    """The balance that defaults over the pool's life, with a timing curve."""


@kind("cumulative_loss")
@frozen(kw_only=True)
class CumulativeLoss(Cumulative):
    """Defaults net of recoveries over the pool's life, with a timing curve."""


@kind("cpr", shorthand=True)
@frozen(kw_only=True)
class Cpr(PrepaymentAssumption):
    """A conditional prepayment rate."""

    rate: Shares = term("The share of the balance that is prepaid in a year, or a list by period.")


@kind("smm")
@frozen(kw_only=True)
class Smm(PrepaymentAssumption):
    """A single monthly mortality."""

    rate: Shares = term("The share of the balance that is prepaid in a month, or a list by period.")


@kind("psa")
@frozen(kw_only=True)
class Psa(PrepaymentAssumption):
    """A multiple of the standard prepayment curve for mortgages, which follows their age."""

    speed: StandardMultiples = term("100% is a CPR that rises by 0.2% a month, to 6% in month 30.")


@kind("abs_speed")
@frozen(kw_only=True)
class AbsSpeed(PrepaymentAssumption):
    """The absolute prepayment speed of auto loans."""

    speed: Shares = term("The share of the original number of loans that prepays in each month.")
