"""CreditPortfolioView: rating matrices that shift each year with a simulated economy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.models.credit_var.asset_returns import blocks
from credit_dsl.models.credit_var.loss_distribution import DiscreteDistribution, LossTally
from credit_dsl.models.numerics.arrays import Floats


def shifted(matrix: Floats, ratios: Floats) -> Floats:
    """A matrix for each ratio r. Defaults and downgrades are r times as likely, and upgrades 2 - r times.

    Where a row would exceed one, default comes first and the other moves share what is left.
    """
    ratio = ratios[:, None, None]
    transitions = np.triu(matrix, 1) * ratio + np.tril(matrix, -1) * np.maximum(2 - ratio, 0.0)
    transitions[:, :, -1] = np.minimum(transitions[:, :, -1], 1.0)
    room, others = 1 - transitions[:, :, -1], transitions[:, :, :-1].sum(axis=2)
    transitions[:, :, :-1] *= np.divide(room, others, out=np.ones(room.shape), where=others > room)[
        :, :, None
    ]
    states = np.arange(len(matrix))
    transitions[:, states, states] = np.maximum(room - others, 0.0)
    return np.asarray(transitions)


@frozen(eq=False, kw_only=True)
class Economy:
    # A row for each factor. Columns go back in time from last year.
    history: Floats
    lags: Floats
    factor_constants: Floats
    # A row for each segment.
    coefficients: Floats
    segment_constants: Floats
    # Turns independent normals into the shocks of the factors, then of the segments.
    mixing: Floats

    def default_rates(self, random: np.random.Generator, paths: int, years: int) -> Iterator[Floats]:
        """For each year: a row for each path, and a column for each segment."""
        from scipy.special import expit

        past, count = np.tile(self.history, (paths, 1, 1)), len(self.history)
        for _ in range(years):
            shocks = random.standard_normal((paths, len(self.mixing))) @ self.mixing.T
            with np.errstate(over="ignore", invalid="ignore"):
                factors = self.factor_constants + (past * self.lags).sum(axis=2) + shocks[:, :count]
                index = self.segment_constants + factors @ self.coefficients.T + shocks[:, count:]
            if not np.isfinite(index).all():
                raise Fault("overflow", "the factors grow without limit", "check their lags")
            past = np.concatenate((factors[:, :, None], past[:, :, :-1]), axis=2)
            yield expit(-index)


@frozen(eq=False, kw_only=True)
class Migrations:
    losses: DiscreteDistribution
    # By segment: the mean matrix to the horizon, and each entry's standard error.
    matrices: Floats
    matrix_errors: Floats
    # By year and segment, likewise.
    rates: Floats
    rate_errors: Floats


def _mean_and_error(sums: Floats, paths: int) -> tuple[Floats, Floats]:
    mean, square = sums / paths
    return mean, np.sqrt(np.maximum(square - mean**2, 0.0) / (paths - 1))


def simulate(
    economy: Economy,
    matrix: Floats,
    averages: Floats,
    at_risk: Floats,
    *,
    size: float,
    years: int,
    paths: int,
    seed: int,
) -> Migrations:
    """`at_risk` is the loss if all default, by segment and state."""
    segments, losses = len(averages), LossTally(size)
    matrix_sums, rate_sums = np.zeros((2, segments, *matrix.shape)), np.zeros((2, years, segments))
    for random, count in blocks(paths, seed, matrix.size + years * segments + economy.history.size):
        rates, loss = np.array(list(economy.default_rates(random, count, years))), np.zeros(count)
        rate_sums += rates.sum(axis=1), (rates**2).sum(axis=1)
        for segment, average in enumerate(averages):
            cumulative = shifted(matrix, rates[0, :, segment] / average)
            for year in rates[1:, :, segment]:
                cumulative = cumulative @ shifted(matrix, year / average)
            loss += cumulative[:, :, -1] @ at_risk[segment]
            matrix_sums[:, segment] += cumulative.sum(axis=0), (cumulative**2).sum(axis=0)
        losses.add(loss)
    matrices, matrix_errors = _mean_and_error(matrix_sums, paths)
    means, errors = _mean_and_error(rate_sums, paths)
    return Migrations(
        losses=losses.distribution(),
        matrices=matrices,
        matrix_errors=matrix_errors,
        rates=means,
        rate_errors=errors,
    )
