"""The one-factor Gaussian copula, as a mixture of states in which names default independently."""

from __future__ import annotations

import math

import numpy as np

from credit_dsl.models.numerics.arrays import Floats

# Standard deviations beyond which a normal variable is taken not to go: 1.3e-12 lies past each end.
_REACH = 7.0
_FINEST_STEP = 1e-5
_FINEST_EVEN_STEP = 0.01


def factor_states(probabilities: Floats, names: int, correlation: float) -> tuple[Floats, Floats]:
    """Conditional default probabilities, with a row for each state, and the weights of the states."""
    from scipy.special import ndtri

    from credit_dsl.models.dependence.loss_kernel import conditional_gaussian

    if correlation == 0:
        return probabilities[None, :], np.ones(1)
    if correlation == 1:
        # One uniform draw decides every name, so they default in order of risk.
        edges = np.unique(np.concatenate(([0.0, 1.0], probabilities)))
        return (probabilities >= edges[1:, None]).astype(float), np.diff(edges)
    thresholds = ndtri(probabilities)
    factors, weights = _quadrature(thresholds, names, correlation)
    return conditional_gaussian(thresholds, factors, correlation), weights


def normal_nodes(step: float) -> tuple[Floats, Floats]:
    """The trapezoid rule for a standard normal variable."""
    reach = math.ceil(_REACH / step)
    nodes: Floats = step * np.arange(-reach, reach + 1, dtype=np.float64)
    weights = np.exp(-0.5 * nodes**2)
    return nodes, weights / weights.sum()


def given_shift(thresholds: Floats, shift: Floats | float, idiosyncratic: Floats | float) -> Floats:
    """The probability that `shift + idiosyncratic * Z` is below each threshold, for a standard normal Z."""
    from scipy.special import ndtr

    found: Floats = ndtr((thresholds - shift) / np.maximum(idiosyncratic, 1e-150))
    return found


def _factor_step(names: int, correlation: float) -> float:
    width = math.sqrt((1 - correlation) / correlation)
    return min(max(width * min(1.3 / math.sqrt(names), 0.5), _FINEST_STEP), 0.5)


def even_nodes(names: int, correlation: float) -> tuple[Floats, Floats] | None:
    """Evenly spaced values of the factor and their weights, which suit any default probabilities.

    The result is None if there would be too many of them.
    """
    if not 0 < correlation < 1 or (step := _factor_step(names, correlation)) < _FINEST_EVEN_STEP:
        return None
    return normal_nodes(step)


def _quadrature(thresholds: Floats, names: int, correlation: float) -> tuple[Floats, Floats]:
    """The trapezoid rule, which converges geometrically once the step resolves the sharpest feature.

    A name's probability turns from 0 to 1 over `width` of the factor, and the portfolio's loss passes an
    attachment point sqrt(names) times faster. Gauss-Hermite nodes are too sparse for that.
    """
    width = math.sqrt((1 - correlation) / correlation)
    step = _factor_step(names, correlation)
    reach = math.ceil(_REACH / step)
    factors: Floats = step * np.arange(-reach, reach + 1, dtype=np.float64)
    weights = np.exp(-0.5 * factors**2)
    # Far from every name's threshold, no probability changes. Each such run of nodes is merged into one.
    turns = np.sort(thresholds) / math.sqrt(correlation)
    begun = np.searchsorted(turns, factors + _REACH * width)
    ended = np.searchsorted(turns, factors - _REACH * width)
    settled = begun == ended
    kept = np.flatnonzero(np.concatenate(([True], ~(settled[1:] & settled[:-1] & (np.diff(begun) == 0)))))
    return factors[kept], np.add.reduceat(weights, kept) / weights.sum()
