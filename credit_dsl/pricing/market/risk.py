"""Sensitivities. Each function here bumps one input, and the graph reprices with it bumped up and down."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from datetime import date
from typing import Annotated, TypeVar

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import BASIS_POINT, INTERNAL, MONEY, Tenor
from credit_dsl.dates.arithmetic import curve_time
from credit_dsl.models.market.curves import Curve, rates_at
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.schedules import contract_time
from credit_dsl.pricing.market.issuer_quotes import QuoteSource, maturity_at
from credit_dsl.pricing.market.issuers import Quotes
from credit_dsl.pricing.market.portfolios import ISSUER_PATHS
from credit_dsl.pricing.market.quoting import CdsMarket
from credit_dsl.schema.field_types import Maturity
from credit_dsl.schema.members import Buckets, Bump, From, sensitivity
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import IssuerPath
from credit_dsl.terms.market.recoveries import Recovery
from credit_dsl.terms.positions import Position

_FLAT_CURVE_TENOR = Tenor(60)
# A curve that only just fits may need a negative hazard rate after a bump. That is allowed, because the
# difference is still the derivative.
_LOWEST_BUMPED_HAZARD = -1.0
_STANDARD_TENORS = tuple(Tenor(months) for months in (6, 12, 24, 36, 48, 60, 84, 120, 180, 240, 360))
# If survival to a period is below this, the period's hazard rate can hardly change a spread.
_LEAST_SURVIVAL = 0.001
_QUOTE_FIELDS = ("spreads", "upfronts", "quoted_spreads", "bond_prices", "defaults_with")

PORTFOLIO_ISSUERS = tuple(f"portfolio.{path}" for path in ISSUER_PATHS)

QuoteKey = TypeVar("QuoteKey")


def _par_spreads(survival: Curve, source: QuoteSource, market: CdsMarket) -> Quotes:
    """The par spreads, one at each pillar, that bootstrap to this curve."""
    maturities = list(source.pillars.values())
    if not maturities:
        at_pillars = [maturity_at(source.contracts.valuation_date, time) for time in survival.times.tolist()]
        maturities = at_pillars if len(at_pillars) > 1 else [_FLAT_CURVE_TENOR]
    return {each: market.par_spread(each, survival) for each in maturities}


def _bumped_model_curve(survival: Curve, shift: float, market: CdsMarket) -> Curve:
    """A model's curve, with its par spread at each standard tenor bumped by `shift`.

    The curve has too many pillars to bootstrap, and flat hazard rates may not fit its spreads at all. So a
    hazard rate that is flat between the standard tenors is added to it.
    """
    ends = [contract_time(market.contracts.valuation_date, tenor) for tenor in _STANDARD_TENORS]
    times, loss = np.union1d(survival.times, ends), 1 - market.recovery
    rates = rates_at(survival, times)
    # If the model has too little hazard to bump down, use a forward difference: both sides go up by half the
    # bump.
    if rates.min() < 4 * abs(shift) / loss:
        shift += abs(shift)
    before, trial = Curve(times, rates), BASIS_POINT / loss
    for tenor, start in zip(_STANDARD_TENORS, [0.0, *ends], strict=False):
        if not shift or before.value(start) < _LEAST_SURVIVAL:
            break
        later, target = times > start, market.par_spread(tenor, before) + shift
        spread = market.par_spread(tenor, Curve(times, rates))
        slope = (market.par_spread(tenor, Curve(times, rates + trial * later)) - spread) / trial
        # The spread is almost linear in so small a bump, so two Newton steps are enough.
        rates = rates + later * (target - spread) / slope
        rates = rates + later * (target - market.par_spread(tenor, Curve(times, rates))) / slope
    return Curve(times, rates)


def bump_spreads(
    survival: Curve | None,
    shift: float,
    source: Annotated[QuoteSource, From("quote_source")],
    trade_discount: Annotated[Curve, From("trade.discount.curve")],
    *,
    quote: Maturity | None = None,
    issuer: IssuerPath | None = None,
) -> Curve | None:
    """The change in pv for 1bp on all par spreads, or on one quote. Curves are rebuilt."""
    if survival is None:
        return None
    name, pillars = source.name, source.pillars
    if quote is not None and quote not in pillars:
        hint = (
            f"its quotes are {listed(pillars, 'and')}" if pillars else "it has no spreads: ask for cs01 alone"
        )
        raise Fault("unknown-entry", f"{name} has no {quote} spread to move", hint, *_QUOTE_FIELDS)
    if not source.spreads and source.recovery == 1:
        raise Fault("undefined", f"{name} recovers 100%, so it has no spread to move", "lower it", "recovery")
    market = CdsMarket(source.contracts, source.recovery, source.discount or trade_discount)
    if source.modelled:
        return _bumped_model_curve(survival, shift, market)
    spreads = source.spreads or _par_spreads(survival, source, market)
    bumped = {
        key: spread + shift * (quote is None or pillars[quote] == key) for key, spread in spreads.items()
    }
    return market.from_spreads(bumped, _LOWEST_BUMPED_HAZARD)


def bump_rates(curve: DiscountCurve, shift: float, valuation_date: date | None) -> DiscountCurve:
    """The change in pv for 1bp on every quote of the discount curves. Curves are rebuilt."""
    if curve.flat is not None:
        return evolve(curve, flat=curve.flat + shift)

    def bumped(quotes: dict[QuoteKey, float] | None) -> dict[QuoteKey, float] | None:
        return quotes and {key: rate + shift for key, rate in quotes.items()}

    factors = curve.discount_factors
    return evolve(
        curve,
        zero_rates=bumped(curve.zero_rates),
        deposits=bumped(curve.deposits),
        swaps=bumped(curve.swaps),
        ois=bumped(curve.ois),
        forward_rates=bumped(curve.forward_rates),
        # Discount factors move as their continuous zero rates do.
        discount_factors=factors
        and {key: each * math.exp(-shift * curve_time(valuation_date, key)) for key, each in factors.items()},
    )


def bump_recovery(recovery: Recovery, shift: float, *, issuer: IssuerPath | None = None) -> Recovery:
    """The change in pv for one point more of recovery. The issuer's curve is rebuilt."""
    return evolve(recovery, rate=recovery.rate + shift)


@frozen(eq=False)
class BucketedCs01:
    """cs01, with a row for each trade and a column for each quote. A quote of None is the parallel bump."""

    quotes: tuple[Hashable, ...]
    cs01: Floats


def by_quote(quotes: tuple[Hashable, ...], *cs01: float) -> BucketedCs01:
    return BucketedCs01(quotes, np.array([cs01]))


_QUOTES = Buckets(
    ("spreads", "upfronts", "quoted_spreads", "bond_prices.maturity"), "defaults_with", by_quote
)


def market_risks(
    owner: type,
    issuers: tuple[str, ...],
    *,
    curves: tuple[str, ...] = (),
    through: str = "",
    headline: bool = False,
    move: Callable[..., Curve | None] = bump_spreads,
) -> None:
    """Give a kind that has `pv` its cs01, ir01 and recovery01.

    `issuers` and `curves` are the paths from it to every issuer and further discount curve that it reads.
    `through` is the path, with its last dot, to the block that has `discount`, if not the kind itself.
    """
    survival, recoveries = (tuple(f"{path}.{last}" for path in issuers) for last in ("curve", "recovery"))
    issuer_curves = (
        f"{path}.{last}"
        for path in issuers
        for last in ("discount", "model.discount", "defaults_with.discount", "defaults_with.model.discount")
    )
    spreads = Bump("pv", survival, BASIS_POINT, through)
    sensitivity(owner, "cs01", MONEY, spreads, headline=headline)(move)
    if issubclass(owner, Position):
        sensitivity(owner, "bucketed_cs01", INTERNAL, evolve(spreads, label="cs01", buckets=_QUOTES))(move)
    sensitivity(
        owner, "ir01", MONEY, Bump("pv", (f"{through}discount", *curves, *issuer_curves), BASIS_POINT)
    )(bump_rates)
    sensitivity(owner, "recovery01", MONEY, Bump("pv", recoveries, 0.01))(bump_recovery)
