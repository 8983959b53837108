"""Discount curves."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Currency, Maturity, Number, Range, Rate, Term
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.conventions import Compounding, Frequency


class OvernightIndex(StrEnum):
    SOFR = auto()
    ESTR = auto()
    SONIA = auto()
    TONA = auto()


@kind(
    "discount_curve",
    one_of=(
        ("flat",),
        ("zero_rates",),
        ("deposits", "swaps"),
        ("ois",),
        ("forward_rates",),
        ("discount_factors",),
    ),
    shorthand=True,
)
@frozen(kw_only=True)
class DiscountCurve:
    """Risk-free discount factors, with a constant forward rate between nodes."""

    flat: Rate | None = term("One rate for all maturities.", default=None)
    zero_rates: dict[Maturity, Rate] | None = term("Zero rates, by tenor or date.", default=None)
    deposits: dict[Term, Rate] | None = term("Deposit rates from spot: simple, ACT/360.", default=None)
    swaps: dict[Term, Rate] | None = term("Par swap rates from spot: fixed leg on 30/360.", default=None)
    ois: dict[Term, Rate] | None = term("Par rates of overnight-index swaps from spot.", default=None)
    forward_rates: dict[Maturity, Rate] | None = term(
        "Forward rates, each from the key before it up to its own tenor or date.", default=None
    )
    discount_factors: dict[Maturity, Annotated[Number, Range(above=0, at_most=2)]] | None = term(
        "The value today of 1 paid at each tenor or date.", default=None
    )
    index: OvernightIndex | None = term(
        "The overnight rate, which sets the swaps' conventions. Left out, the currency's.",
        default=None,
        only_with=("ois",),
    )
    currency: Currency | None = term("The currency it discounts. Without one it fits any.", default=None)
    compounding: Compounding = term(
        "How the rates compound.",
        default=Compounding.CONTINUOUS,
        only_with=("flat", "zero_rates", "forward_rates"),
    )
    swap_frequency: Frequency | None = term(
        "Payments of the fixed leg. Left out, semiannual for USD and annual for EUR.",
        default=None,
        only_with=("swaps",),
    )
