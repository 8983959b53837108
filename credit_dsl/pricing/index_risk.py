"""Sensitivities of products whose value may follow a quoted index level as well as the names' spreads."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Annotated, Any, get_args, get_type_hints

from credit_dsl.pricing.index_levels import MovedCurve
from credit_dsl.pricing.risk import PORTFOLIO_ISSUERS, market_risks, move_spreads
from credit_dsl.schema.members import Bump, From, sensitivity
from credit_dsl.units import BASIS_POINT, MONEY


@functools.cache
def _move_with_levels(through: str) -> Callable[..., Any]:
    """`move_spreads`, but index levels follow it. The trade's discount curve is found along `through`."""

    @functools.wraps(move_spreads)
    def move(old: Any, shift: float, *needs: Any, **arguments: Any) -> Any:
        new = move_spreads(old, shift, *needs, **arguments)
        is_parallel = all(each is None for each in arguments.values())
        return new and MovedCurve(
            times=new.times, rates=new.rates, before=old, parallel=shift if is_parallel else None
        )

    move.__annotations__ = hints = get_type_hints(move_spreads, include_extras=True)
    for name, hint in hints.items():
        for source in get_args(hint)[1:]:
            if isinstance(source, From) and source.path.startswith("trade."):
                hints[name] = Annotated[Any, From(source.path.replace("trade.", f"trade.{through}", 1))]
    return move


def portfolio_risks(owner: type, *, through: str = "", headline: bool = False) -> None:
    """`market_risks` for a kind with a `portfolio`. Held to its index spreads, it would show no cs01.

    `through` is the path to the swap, with its last dot, where that is not the kind itself.
    """
    issuers = tuple(through + path for path in (*PORTFOLIO_ISSUERS, "reference"))
    market_risks(owner, issuers, curves=(f"{through}discount", f"{through}portfolio.discount"))
    bump = Bump("pv", tuple(f"{path}.curve" for path in issuers), BASIS_POINT)
    sensitivity(owner, "cs01", MONEY, bump, headline=headline)(_move_with_levels(through))
