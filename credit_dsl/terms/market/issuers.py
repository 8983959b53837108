"""Issuers, and the quotes that their credit curves are built from."""

from typing import Annotated

from attrs import frozen

from credit_dsl.base.units import Bare, Dimension, Style
from credit_dsl.schema.field_types import (
    Count,
    Currency,
    EvalMode,
    FieldType,
    Fraction,
    Intensity,
    Maturity,
    Range,
    Rate,
    Spread,
)
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.conventions import DayCount, DefaultTiming, Frequency
from credit_dsl.terms.field_types import FractionBelowOne
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.default_models import IssuerModel
from credit_dsl.terms.market.recoveries import Recovery

# A number above 1 needs its %, because a bare 3 could be 3 points or three times the notional.
Upfront = Annotated[
    float,
    FieldType((Dimension.NUMBER,), "2.5%", Style.PERCENT, Range(at_most=1), largest_bare=Bare.UP_TO_ONE),
]


@kind("bond_quote")
@frozen(kw_only=True)
class BondQuote:
    """The price of a bullet bond with a fixed coupon, for an issuer's curve."""

    maturity: Maturity = term("A date, or a tenor from the valuation date.")
    coupon: Annotated[Rate, Range(at_least=0)] = term("A rate a year.")
    # The upper limit catches 99.5 written for 99.5%.
    price: Annotated[Fraction, Range(above=0, at_most=10)] = term("The clean price, as a fraction of face.")
    frequency: Frequency = term("How often the coupon is paid.", default=Frequency.SEMIANNUAL)
    day_count: DayCount | None = term("Left out, thirty_360.", default=None)
    settlement_days: Annotated[Count, Range(at_least=0, at_most=30)] = term(
        "Weekdays from the valuation date to settlement.", default=0
    )


_FIXED_COUPON_QUOTES = ("upfronts", "quoted_spreads")
_QUOTES = ("spreads", *_FIXED_COUPON_QUOTES, "bond_prices")
_CURVE_SOURCES = (*_QUOTES, "hazard", "default_probabilities", "model")


@frozen(kw_only=True)
class Issuer:
    """A name that may default, with a constant hazard rate between nodes."""

    spreads: dict[Maturity, Spread] | None = term(
        "Par CDS spreads, by the standard contract's tenor or by maturity date.", default=None
    )
    upfronts: dict[Maturity, Upfront] | None = term(
        "Clean upfronts that a buyer pays beside the coupon, as shares of notional.", default=None
    )
    quoted_spreads: dict[Maturity, Spread] | None = term(
        "Spreads that each stand for an upfront, by way of a flat curve.", default=None
    )
    bond_prices: tuple[BondQuote, ...] | None = term("A list of bond_quote(...).", default=None)
    hazard: Intensity | dict[Maturity, Intensity] | None = term(
        "One hazard rate, or a table in which each rate holds up to its tenor or date.", default=None
    )
    default_probabilities: dict[Maturity, Fraction] | None = term(
        "Cumulative default probabilities, by tenor or date.", default=None
    )
    model: IssuerModel | None = term(
        "A structural, intensity or rating model that gives the curve.", default=None
    )
    defaults_with: "Issuer | None" = term(
        "The issuer whose default is this one's too, as senior debt's is for subordinated.",
        default=None,
        same_currency=True,
    )
    final_price: Fraction | None = term("For a name that has defaulted, the auction's price.", default=None)
    recovery: Recovery = term("What a creditor gets back on default.")
    discount: DiscountCurve | None = term(
        "The curve that the quotes are bootstrapped on.",
        default=None,
        inferred=True,
        needed_with=_QUOTES,
        same_currency=True,
    )
    sector: str | None = term("A label that a portfolio model's parameters can be keyed by.", default=None)
    rating: str | None = term('A rating, such as "BBB".', default=None)
    currency: Currency | None = term("The currency that the spreads are quoted in.", default=None)
    coupon: Spread | None = term(
        "The running coupon of the quoted contracts.", default=None, needed_with=_FIXED_COUPON_QUOTES
    )
    conventional_recovery: FractionBelowOne | None = term(
        "The recovery that quoted spreads are converted at. Left out, that of recovery.", default=None
    )
    frequency: Frequency = term(
        "How often the quoted contracts pay.", default=Frequency.QUARTERLY, only_with=_CURVE_SOURCES
    )
    default_timing: DefaultTiming = term(
        "When the quoted contracts settle a default.",
        default=DefaultTiming.AT_DEFAULT,
        only_with=_CURVE_SOURCES,
    )
    accrual_on_default: bool = term(
        "The quoted contracts pay the premium accrued up to a default.",
        default=True,
        only_with=_CURVE_SOURCES,
    )


# `kind` resolves annotations, and one of them names Issuer, so it cannot be applied as a decorator.
kind("issuer", one_of=tuple((source,) for source in (*_CURVE_SOURCES, "defaults_with", "final_price")))(
    Issuer
)


# The type of a measure's argument that names an issuer. The measure receives that issuer's `path`.
IssuerPath = Annotated[str, FieldType((Dimension.BLOCK,), "ACME", of=Issuer, mode=EvalMode.BLOCK)]
