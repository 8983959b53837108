"""A history of a firm's share price, and the distance to default that it leads to."""

from __future__ import annotations

from datetime import date
from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.base.errors import error
from credit_dsl.base.units import INTERNAL, Dimension, Tenor
from credit_dsl.schema.field_types import (
    FieldType,
    Fraction,
    Maturity,
    Money,
    Number,
    Range,
    Rate,
    Size,
    Term,
)
from credit_dsl.schema.kinds import Datum, RowTerms, WholeTable, kind, nested, term
from credit_dsl.tables.columns import Row
from credit_dsl.tables.numbers import read_amount
from credit_dsl.tables.series import read_series
from credit_dsl.tables.table import Table
from credit_dsl.terms.default_models.merton import AssetVolatility
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.tables import ReadsFile


class Estimator(StrEnum):
    MAXIMUM_LIKELIHOOD = auto()
    KMV = auto()
    FILTER = auto()


@frozen
class Prices:
    """Share prices by date, oldest first."""

    days: tuple[date, ...]
    values: tuple[float, ...]


@kind("price_rows", written=False)
@frozen(kw_only=True)
class PriceRows(WholeTable):
    """All of a file's rows as one block."""

    series: Annotated[Prices, FieldType((Dimension.INTERNAL,))] = term("The dates and prices.")


def read_prices(table: Table, column: str | None, currency: str | None) -> list[RowTerms]:
    def price(row: Row, at: int) -> float:
        number = read_amount(table, row, at, currency)
        if number.suffix or number.value() <= 0:
            message = f"{row.cells[at]} is not a price"
            raise error("out-of-range", message, row.locate(at), "write an amount above zero")
        return number.value()

    series, place = Prices(*read_series(table, column, "price", price)), table.header.span
    return [RowTerms("file contents", place, {"series": Datum(series, INTERNAL, place)})]


@kind("equity_history", one_of=(("prices",), ("file",)))
@frozen(kw_only=True)
class EquityHistory(ReadsFile):
    """Past share prices of a Merton firm, at even intervals up to today."""

    prices: tuple[Size, ...] | None = term("The share prices or market values, oldest first.", default=None)
    file: str | None = term("A table with a row for each date, in any order.", default=None)
    column: str | None = term(
        "The heading of the prices, where there is a choice.", default=None, only_with=("file",)
    )
    contents: dict[str, PriceRows] = nested("The file's rows.", from_rows=read_prices)
    shares: Annotated[Number, Range(above=0)] = term("The number of shares, or 1 for market values.")
    observations_per_year: Annotated[
        Number, FieldType((Dimension.NUMBER,), "252", range=Range(above=0, at_most=366))
    ] = term("As in 252 for trading days, 52 or 12.")
    debt: Size = term("The face value of the debt, or the default point.")
    maturity: Maturity = term("When the debt is due, as seen today.")
    rolling: bool = term("The debt was always that far off. If false, it has drawn nearer.", default=True)
    payout: Fraction = term("The share of the assets that is paid out, a year.", default=0.0)
    method: Estimator = term("How the assets are estimated.", default=Estimator.MAXIMUM_LIKELIHOOD)
    discount: DiscountCurve = term("The risk-free curve, for every date.", inferred=True, same_currency=True)


@kind("distance_to_default")
@frozen(kw_only=True)
class DistanceToDefault:
    """How many standard deviations a firm's assets stand above its default point."""

    assets: Size = term("The market value of the assets.")
    asset_volatility: AssetVolatility = term("The assets' volatility, a year.")
    short_term_debt: Money = term("Debt that counts in full.")
    long_term_debt: Money = term("Debt that counts in part.")
    long_term_weight: Fraction = term("The part of it that counts.", default=0.5)
    drift: Rate | None = term(
        "The assets' expected return. Left out, log assets are not expected to move.", default=None
    )
    payout: Fraction = term("The share of the assets paid out, a year.", default=0.0, only_with=("drift",))
    horizon: Term = term("How far ahead to look.", default=Tenor(12))
    distances: tuple[Number, ...] | None = term(
        "Rising distances at which default frequencies are known.", default=None, needed_with=("frequencies",)
    )
    frequencies: tuple[Annotated[Fraction, Range(above=0, at_most=1)], ...] | None = term(
        "The default frequency over the horizon at each distance.", default=None, needed_with=("distances",)
    )
