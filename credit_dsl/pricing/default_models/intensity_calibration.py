"""An intensity's parameters from CDS quotes, by least squares on par spreads."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from credit_dsl.base.display import basis_points
from credit_dsl.base.errors import Fault
from credit_dsl.models.default_models.cox import Cox
from credit_dsl.models.default_models.intensities import GRID
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.credit import shifted
from credit_dsl.pricing.legs.schedules import contract_time
from credit_dsl.pricing.market.issuer_quotes import QuoteSource
from credit_dsl.pricing.market.issuers import Quotes
from credit_dsl.pricing.market.quoting import CdsMarket

_MOST_STEPS = 40


class FreeParameter(NamedTuple):
    guess: float
    lowest: float
    highest: float


class CalibrationQuotes(NamedTuple):
    market: CdsMarket
    spreads: Quotes

    @classmethod
    def of(cls, source: QuoteSource, curve: Curve) -> CalibrationQuotes | None:
        """An issuer's quotes of any form, as par spreads. None if it has no quotes."""
        if not source.pillars or source.discount is None:
            return None
        market = CdsMarket(source.contracts, source.recovery, source.discount)
        return cls(market, {each: market.par_spread(each, curve) for each in source.pillars.values()})

    def under(self, rate_shift: Curve | None) -> CdsMarket:
        return self.market._replace(discount=shifted(self.market.discount, rate_shift))

    def misses(self, model: Cox) -> Floats:
        last = max(contract_time(self.market.contracts.valuation_date, each) for each in self.spreads)
        times = GRID[last + 0.5 >= GRID]
        curve = Curve.through(times, np.maximum.accumulate(np.clip(model.priced(times), 0.0, 700.0)))
        market = self.under(model.rate_shift())
        return np.array([market.par_spread(each, curve) - spread for each, spread in self.spreads.items()])


def calibrate(
    build: Callable[[list[float]], Cox],
    unknowns: list[FreeParameter],
    quoted: CalibrationQuotes,
    tolerance: float,
) -> tuple[list[float], float]:
    """The fitted values of the free parameters, and the largest error in a par spread."""
    from scipy.optimize import least_squares

    if len(unknowns) > len(quoted.spreads):
        message = (
            f"{len(unknowns)} parameters cannot be implied from {len(quoted.spreads)} of the issuer's quotes"
        )
        raise Fault("no-fit", message, "give more of the parameters, or more quotes", "calibrated_to")

    def misses(values: Floats) -> Floats:
        return 1e4 * quoted.misses(build(values.tolist()))

    values = np.empty(0)
    if unknowns:
        guess, lowest, highest = np.array(unknowns).T
        start = np.clip(guess, lowest + 1e-6, highest / 2)
        values = least_squares(misses, start, bounds=(lowest, highest), x_scale=start, max_nfev=_MOST_STEPS).x
    gaps = np.abs(quoted.misses(build(values.tolist())))
    if gaps.max() > tolerance:
        worst = list(quoted.spreads)[gaps.argmax()]
        message = f"the best fit found misses the {worst} spread by {basis_points(round(gaps.max(), 7))}"
        hint = "leave out more parameters, raise tolerance, or use fitted_to for an exact fit"
        raise Fault("no-fit", message, hint, "calibrated_to")
    return values.tolist(), float(gaps.max())
