"""What some lines would pay with no defaults, and what a default in each period would leave."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.waterfall.collateral.rep_lines import RepLines


def shifted(series: Any, periods: int, fill: float = 0.0) -> Floats:
    """The same values, that many columns later."""
    moved: Floats = np.full_like(series, fill)
    moved[:, periods:] = series[:, : max(series.shape[1] - periods, 0)]
    return moved


def repayment_shares(lines: RepLines, rows: Integers, rates: Floats) -> Floats:
    """The share of the performing balance that each period's payment repays. A floating loan is recast."""
    period = np.arange(rates.shape[1])
    left = np.maximum(lines.amortising[rows, None] - period, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        level = rates / np.expm1(left * np.log1p(rates))
    shares = np.where((rates == 0) | lines.linear[rows, None], 1 / left, level)
    shares[period < lines.interest_only[rows, None]] = 0.0
    if (balloon := lines.balloon[rows, None]).any():
        amortising = (1 - balloon) * shifted(np.cumprod(1 - shares, axis=1), 1, 1.0)
        shares *= np.divide(amortising, amortising + balloon, out=np.ones_like(shares), where=balloon > 0)
    shares[period >= lines.periods[rows, None] - 1] = 1.0
    return shares


@frozen(kw_only=True, eq=False)
class AmortisationSchedule:
    """Each array has a row for each line and a column for each period. Amounts are with no defaults."""

    opening: Floats
    # Net of servicing, for the period.
    rates: Floats
    repaying: Floats
    prepaying: Floats
    # The share of today's balance that a defaulted loan still owes as a period opens, after any advances.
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

    @property
    def owed_at_end(self) -> Floats:
        return np.hstack((self.owed[:, 1:], self.owed[:, -1:]))

    def liquidation(self, recovery: Floats, lag: int) -> tuple[Floats, Floats]:
        """The shares of each period's defaults that are later recovered, and lost. Advances are the rest."""
        periods = self.owed.shape[1]
        left = self.owed[:, np.minimum(np.arange(periods) + lag, periods - 1)] / self.owed
        recovered = np.maximum(recovery[:, None] - (1 - left), 0.0)
        return recovered, left - recovered


def schedule(lines: RepLines, rows: Integers, coupons: Floats, prepaying: Floats) -> AmortisationSchedule:
    per_year = lines.pool.frequency.per_year
    repaying = repayment_shares(lines, rows, coupons / per_year)
    to_run = lines.periods[rows, None] - np.arange(coupons.shape[1])
    owed = np.ones_like(repaying)
    if lines.pool.advancing:
        # No servicer advances the payment at maturity.
        owed = shifted(np.cumprod(1 - repaying * (to_run > 1), axis=1), 1, 1.0)
    left: Any = np.cumprod((1 - repaying) * (1 - prepaying), axis=1)
    return AmortisationSchedule(
        opening=lines.size[rows, None] * shifted(left, 1, 1.0),
        rates=(coupons - lines.servicing[rows, None]) / per_year * (to_run > 0),
        repaying=repaying,
        prepaying=prepaying,
        owed=owed,
    )
