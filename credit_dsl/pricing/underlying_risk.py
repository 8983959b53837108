"""Sensitivities of a contract that is discounted on the curve of the contract it names."""

from __future__ import annotations

import functools
from typing import Annotated, Any

from credit_dsl.models.curves import Curve
from credit_dsl.pricing.risk import market_risks, move_spreads
from credit_dsl.schema.members import From, members_of, sensitivity
from credit_dsl.units import MONEY


def market_risks_through(
    owner: type, discount: str, issuers: tuple[str, ...], curves: tuple[str, ...] = ()
) -> None:
    """As `market_risks`, for a kind whose discount curve is at the path `discount`."""
    market_risks(owner, issuers, curves=(discount, *curves))

    @functools.wraps(move_spreads)
    def move(*values: Any, **arguments: Any) -> Curve | None:
        return move_spreads(*values, **arguments)

    source = Annotated[Curve, From(f"trade.{discount}.curve")]
    move.__annotations__ = {**move_spreads.__annotations__, "trade_discount": source}
    bump = members_of(owner)["cs01"].bump
    assert bump
    sensitivity(owner, "cs01", MONEY, bump)(move)
