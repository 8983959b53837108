"""Portfolios of names."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Count, Currency, Maturity, Number, Range, Size, Spread
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.tables.form import RateUnit
from credit_dsl.terms.field_types import FractionBelowOne
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.portfolio_reader import read_names
from credit_dsl.terms.market.recoveries import Recovery
from credit_dsl.terms.tables import ReadsFile


@kind("holding")
@frozen(kw_only=True)
class Holding:
    """One name in a portfolio, or several that are alike but default separately."""

    issuer: Issuer = term("The name, or the pattern for the names.")
    count: Count = term("How many names.", default=1)
    notional: Size | None = term("The total for all of them.", default=None)


@kind("name", written=False)
@frozen(kw_only=True)
class ListedName(Issuer):
    """An issuer that is a row of a portfolio's file."""

    notional: Size | None = term("Its notional, where the portfolio has a currency.", default=None)
    weight: Annotated[Number, Range(above=0)] | None = term("Its size beside the others.", default=None)


class Exposures:
    """The portfolio of a loss distribution. Each such kind has the steps `constituents` and `size`."""


@kind("portfolio", one_of=(("file",), ("issuers",), ("holdings",), ("count", "each")))
@frozen(kw_only=True)
class Portfolio(Exposures, ReadsFile):
    """The names that an index or a tranche refers to. With no notionals they are equally weighted."""

    file: str | None = term("A table with a row for each name.", default=None)
    spreads_in: RateUnit | None = term(
        "The unit of the file's spreads, where its cells have none.", default=None, only_with=("file",)
    )
    recovery: Recovery | None = term(
        "Every name's recovery, where the file has no such column.", default=None, only_with=("file",)
    )
    rows: dict[str, ListedName] = nested("The file's names.", from_rows=read_names)
    issuers: tuple[Issuer, ...] | None = term("A list of issuers.", default=None)
    holdings: dict[str, Holding] = nested("Names with their own counts and notionals.")
    count: Count | None = term("How many names.", default=None, needed_with=("each",))
    each: Issuer | None = term("The pattern for every name.", default=None, needed_with=("count",))
    notional: Size | None = term("The total for all the names.", default=None)
    currency: Currency | None = term("The currency of the notionals and spreads.", default=None)
    discount: DiscountCurve | None = term(
        "The curve for the names that the portfolio itself defines, and for its index spreads.",
        default=None,
        inferred=True,
        needed_with=("index_spreads",),
        same_currency=True,
    )
    index_spreads: dict[Maturity, Spread] | None = term(
        "The index's quoted spreads. The names' hazard rates are scaled to match them.", default=None
    )
    index_coupon: Spread = term(
        "The coupon of the contracts that those spreads quote.", default=0.01, only_with=("index_spreads",)
    )
    conventional_recovery: FractionBelowOne = term(
        "The conventional recovery with which an index on these names is quoted.", default=0.4
    )
