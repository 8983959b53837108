"""What some lines would pay with no defaults, and what a default in each period would leave."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, Integers


def shifted(series: Floats, periods: int, fill: float = 0.0) -> Floats:
    """The same values, that many columns later."""
    moved: Floats = np.full_like(series, fill)
    moved[:, periods:] = series[:, : max(series.shape[1] - periods, 0)]
    return moved


@frozen(eq=False)
class AmortisationSchedule:
    """Each array has a row for each line and a column for each period, as the pool kernel fills them in."""

    opening: Floats
    net_coupons: Floats
    rates: Floats
    repaying: Floats
    prepaying: Floats
    defaulting: Floats
    recovering: Floats
    owed: Floats

    @property
    def interest(self) -> Floats:
        return self.opening * self.rates

    @property
    def scheduled(self) -> Floats:
        return self.opening * self.repaying

    @property
    def prepayments(self) -> Floats:
        return self.opening * (1 - self.repaying) * self.prepaying

    @property
    def balance(self) -> Floats:
        return self.opening * ((1 - self.repaying) * (1 - self.prepaying))

    def liquidation(self, lags: Integers) -> tuple[Floats, Floats]:
        """The shares of each period's defaults that are later recovered, and lost. Advances are the rest."""
        periods = self.owed.shape[1]
        later = np.take_along_axis(
            self.owed, np.minimum(np.arange(periods) + lags[:, None], periods - 1), axis=1
        )
        left = np.divide(later, self.owed, out=np.ones_like(later), where=self.owed > 0)
        recovered = np.maximum(self.recovering - (1 - left), 0.0)
        return recovered, left - recovered
