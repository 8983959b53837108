"""The Gaussian correlations at which a tranche or basket is worth its quote."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from itertools import pairwise
from typing import NamedTuple

from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import PERCENT
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.market.premium import Legs
from credit_dsl.models.numerics.roots import find_root
from credit_dsl.pricing.cds.credit_swaps import par_spread
from credit_dsl.pricing.tranches.loss_swaps import upfront_share
from credit_dsl.pricing.tranches.repricing import Repricer
from credit_dsl.pricing.tranches.seasoning import Surviving
from credit_dsl.schema.members import measure, step
from credit_dsl.terms.tranches.loss_swaps import PortfolioSwap

_TRIALS = (0.0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97, 1.0)
_ROUNDING = 1e-11


class Root(StrEnum):
    LOWER = auto()
    HIGHER = auto()


class TranchePrice(NamedTuple):
    coupon: float
    upfront: float
    factor: float

    def miss(self, legs: Legs) -> float:
        if self.upfront:
            return upfront_share(legs, self.coupon, self.factor) - self.upfront
        # With no upfront, the error is in spread, so that its turning points are the spread's. A base tranche
        # may have no annuity, and then the error is in value.
        value = upfront_share(legs, self.coupon, self.factor)
        return par_spread(legs) - self.coupon if legs.clean_annuity > 0 else value

    def shown(self, miss: float) -> str:
        return f"{self.upfront + miss:.2%}" if self.upfront else f"{(self.coupon + miss) * 1e4:,.2f}bp"


def implied_correlations(
    legs: Callable[[float], Legs], quote: TranchePrice, trials: Sequence[float], noun: str, *blame: str
) -> list[float]:
    """Every correlation that fits the quote, in rising order. If there is none, it raises a Fault."""
    from scipy.optimize import minimize_scalar

    @functools.cache
    def miss(correlation: float) -> float:
        return quote.miss(legs(correlation))

    if max(map(miss, trials)) - min(map(miss, trials)) < 1e-7:
        message = f"correlation makes no difference to this price, so it implies no {noun}"
        raise Fault("no-fit", message, "use the quote of a tranche that covers only some of the loss", *blame)
    # Two roots may lie between the same trials, one on each side of a turning point, so add those points.
    points = set(trials)
    for before, at, after in zip(trials, trials[1:], trials[2:], strict=False):
        rise, then = miss(at) - miss(before), miss(after) - miss(at)
        if rise * then < 0 and min(abs(rise), abs(then)) > _ROUNDING:
            sign = -1 if rise > 0 else 1
            turn = minimize_scalar(lambda x, s=sign: s * miss(x), bounds=(before, after), method="bounded")
            points.add(float(turn.x))
    misses = {each: miss(each) if abs(miss(each)) > _ROUNDING else 0.0 for each in sorted(points)}
    roots = [each for each in misses if not misses[each]]
    roots += [find_root(miss, a, b, xtol=1e-12) for a, b in pairwise(misses) if misses[a] * misses[b] < 0]
    if not roots:
        message = f"no {noun} gives {'an upfront' if quote.upfront else 'a spread'} of {quote.shown(0.0)}"
        low, high = (quote.shown(end(misses.values())) for end in (min, max))
        raise Fault("no-fit", message, f"correlations from 0% to 100% give between {low} and {high}", *blame)
    return sorted(roots)


@step(PortfolioSwap)
def compound_roots(repricer: Repricer, pool: Surviving, coupon: float, quoted_upfront: float) -> list[float]:
    quote = TranchePrice(coupon, quoted_upfront, repricer.writedowns(pool, OneFactorGaussian(0.0)).factor)
    blame = "quoted_upfront" if quoted_upfront else "coupon"
    return implied_correlations(
        lambda each: repricer.legs(pool, OneFactorGaussian(each)),
        quote,
        _TRIALS,
        "compound correlation",
        blame,
    )


@measure(PortfolioSwap, PERCENT)
def compound_correlation(compound_roots: list[float], *, root: Root | None = None) -> float:
    """The one Gaussian correlation at which coupon and quoted_upfront are fair, whatever the model."""
    if root is None and len(compound_roots) > 1:
        message = f"correlations of {listed([f'{each:.2%}' for each in compound_roots], 'and')} fit the quote"
        raise Fault(
            "ambiguous", message, "ask for compound_correlation(lower) or compound_correlation(higher)"
        )
    return compound_roots[-1 if root is Root.HIGHER else 0]
