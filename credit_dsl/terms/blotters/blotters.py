"""A desk's positions, from a file."""

from attrs import frozen

from credit_dsl.schema.field_types import Currency
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.tables.form import RateUnit
from credit_dsl.terms.blotters.blotter_reader import read_trades
from credit_dsl.terms.market.portfolios import Portfolio
from credit_dsl.terms.positions import Position
from credit_dsl.terms.tables import ReadsFile


@kind("blotter")
@frozen(kw_only=True)
class Blotter(ReadsFile):
    """CDS and bond positions. Each row is an instrument of its own, named by its id."""

    file: str = term("A table with a row for each trade.")
    rates_in: RateUnit | None = term(
        "The unit of the file's coupons, where its cells have none.", default=None
    )
    currency: Currency | None = term("The currency of rows that state none, and of the totals.", default=None)
    issuers: Portfolio | None = term(
        "The portfolio whose rows the file names. Left out, it names the book's own issuers.", default=None
    )
    trades: dict[str, Position] = nested("The file's trades.", from_rows=read_trades, stands_alone=True)
