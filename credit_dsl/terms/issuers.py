"""Issuers, and what their creditors recover."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.shapes import Currency, Fraction, Intensity, Maturity, Reading, Shape, Spread
from credit_dsl.terms.curves import DiscountCurve
from credit_dsl.terms.recoveries import Recovery
from credit_dsl.units import Family


@kind("issuer", one_of=(("spreads",), ("hazard",), ("default_probabilities",), ("final_price",)))
@frozen(kw_only=True)
class Issuer:
    """A name that may default, with a constant hazard rate between nodes."""

    spreads: dict[Maturity, Spread] | None = term(
        "Par CDS spreads, by the standard contract's tenor or by maturity date.", default=None
    )
    hazard: Intensity | dict[Maturity, Intensity] | None = term(
        "One hazard rate, or a table in which each rate holds up to its tenor or date.", default=None
    )
    default_probabilities: dict[Maturity, Fraction] | None = term(
        "Cumulative default probabilities, by tenor or date.", default=None
    )
    final_price: Fraction | None = term("For a name that has defaulted, the auction's price.", default=None)
    recovery: Recovery = term("What a creditor gets back on default.")
    discount: DiscountCurve | None = term(
        "The curve that the spreads are bootstrapped on.",
        default=None,
        found=True,
        needed_with=("spreads",),
        same_currency=True,
    )
    currency: Currency | None = term("The currency that the spreads are quoted in.", default=None)


# An argument that names an issuer. The function gets that issuer's `path`.
IssuerPath = Annotated[str, Shape((Family.BLOCK,), "ACME", of=Issuer, reading=Reading.BLOCK)]
