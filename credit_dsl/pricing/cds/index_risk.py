"""Sensitivities of products whose value may follow a quoted index level as well as the names' spreads."""

from __future__ import annotations

import functools
from datetime import date

from credit_dsl.base.units import Tenor
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.cds.index_basis import BumpedCurve
from credit_dsl.pricing.market.issuer_quotes import QuoteSource
from credit_dsl.pricing.market.risk import PORTFOLIO_ISSUERS, bump_spreads, market_risks


# The schema reads the dependencies, the arguments and the help from the wrapped function.
@functools.wraps(bump_spreads)
def bump_spreads_and_level(
    survival: Curve | None,
    shift: float,
    source: QuoteSource,
    trade_discount: Curve,
    *,
    quote: Tenor | date | None = None,
    issuer: str | None = None,
) -> BumpedCurve | None:
    bumped = bump_spreads(survival, shift, source, trade_discount, quote=quote, issuer=issuer)
    if survival is None or bumped is None:
        return None
    parallel = shift if quote is None and issuer is None else None
    return BumpedCurve(times=bumped.times, rates=bumped.rates, before=survival, parallel=parallel)


def portfolio_risks(
    owner: type, issuers: tuple[str, ...] = (), *, through: str = "", headline: bool = False
) -> None:
    """`market_risks` for a kind that has a `portfolio`.

    Its cs01 bumps the index spreads along with the names. If they were held fixed, the cs01 would be zero.
    """
    issuers = (*(through + path for path in PORTFOLIO_ISSUERS), *issuers)
    curves = (f"{through}portfolio.discount",)
    market_risks(
        owner, issuers, curves=curves, through=through, headline=headline, move=bump_spreads_and_level
    )
