"""Sensitivities of products whose value may follow a quoted index level as well as the names' spreads."""

from __future__ import annotations

import functools
from typing import Any

from credit_dsl.pricing.cds.index_basis import BumpedCurve
from credit_dsl.pricing.market.risk import PORTFOLIO_ISSUERS, bump_spreads, market_risks


@functools.wraps(bump_spreads)
def bump_spreads_and_level(old: Any, shift: float, *needs: Any, **arguments: Any) -> Any:
    new = bump_spreads(old, shift, *needs, **arguments)
    is_parallel = all(each is None for each in arguments.values())
    return new and BumpedCurve(
        times=new.times, rates=new.rates, before=old, parallel=shift if is_parallel else None
    )


def portfolio_risks(
    owner: type, issuers: tuple[str, ...] = (), *, through: str = "", headline: bool = False
) -> None:
    """`market_risks` for a kind with a `portfolio`. Held to its index spreads, it would show no cs01."""
    issuers = (*(through + path for path in PORTFOLIO_ISSUERS), *issuers)
    curves = (f"{through}portfolio.discount",)
    market_risks(
        owner, issuers, curves=curves, through=through, headline=headline, move=bump_spreads_and_level
    )
