"""Functions of two names' default probabilities, to one horizon."""

from __future__ import annotations

import math
from typing import Annotated

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import PERCENT
from credit_dsl.models.default_models.first_passage_pair import joint_passage_probability
from credit_dsl.models.numerics.bivariate import bivariate_normal, indicator_covariance
from credit_dsl.models.numerics.roots import find_root
from credit_dsl.schema.field_types import Fraction, Range
from credit_dsl.schema.members import function

Correlation = Annotated[Fraction, Range(at_least=-1, at_most=1)]
NotOpposed = Annotated[Fraction, Range(above=-1, at_most=1)]
# A default that is certain or impossible has no variance, and so no correlation.
Uncertain = Annotated[Fraction, Range(above=0, below=1)]

_ROUNDING = 1e-12


def _thresholds(first: float, second: float) -> tuple[float, float]:
    from scipy.special import ndtri

    return float(ndtri(first)), float(ndtri(second))


def _deviations(first: float, second: float) -> float:
    return math.sqrt(first * (1 - first)) * math.sqrt(second * (1 - second))


def _one_of(**ways: float | None) -> None:
    if sum(value is not None for value in ways.values()) != 1:
        one, other = ways
        message = f"this needs exactly one of {one} and {other}"
        raise Fault("arguments", message, f"after the two probabilities, write {one}: or {other}:")


def _within(name: str, value: float, low: float, high: float) -> float:
    if not low - _ROUNDING * abs(low) <= value <= high + _ROUNDING * abs(high):
        message = f"with these default probabilities, {name} cannot be {100 * value:.8g}%"
        raise Fault("out-of-range", message, f"it lies between {100 * low:.8g}% and {100 * high:.8g}%")
    return min(max(value, low), high)


def _joint_bounds(first: float, second: float) -> tuple[float, float]:
    return max(min(first, second) - (1 - max(first, second)), 0.0), min(first, second)


@function(PERCENT)
def lowest_default_correlation(*, first: Uncertain, second: Uncertain) -> float:
    """The default correlation when the two default together as seldom as they can."""
    return -min(first * second, (1 - first) * (1 - second)) / _deviations(first, second)


@function(PERCENT)
def highest_default_correlation(*, first: Uncertain, second: Uncertain) -> float:
    """The default correlation when the safer name never defaults alone."""
    safer, riskier = sorted((first, second))
    return math.sqrt(safer * (1 - riskier) / (riskier * (1 - safer)))


def _joint_from(first: float, second: float, correlation: float) -> float:
    if not _deviations(first, second):
        message = "a default that is certain or impossible has no default correlation"
        raise Fault("undefined", message, "give probabilities above 0% and below 100%")
    lowest = lowest_default_correlation(first=first, second=second)
    highest = highest_default_correlation(first=first, second=second)
    correlation = _within("default_correlation", correlation, lowest, highest)
    low, high = _joint_bounds(first, second)
    if correlation in (lowest, highest):
        return low if correlation == lowest else high
    return min(max(first * second + correlation * _deviations(first, second), low), high)


@function(PERCENT)
def joint_default_probability(
    *,
    first: Fraction,
    second: Fraction,
    asset_correlation: Correlation | None = None,
    default_correlation: Correlation | None = None,
) -> float:
    """The chance that both default, from a Gaussian asset correlation or from a default correlation."""
    _one_of(asset_correlation=asset_correlation, default_correlation=default_correlation)
    if asset_correlation is None:
        return _joint_from(first, second, default_correlation or 0.0)
    low, high = _joint_bounds(first, second)
    return min(max(bivariate_normal(*_thresholds(first, second), asset_correlation), low), high)


@function(PERCENT)
def default_correlation(
    *,
    first: Uncertain,
    second: Uncertain,
    joint: Fraction | None = None,
    asset_correlation: Correlation | None = None,
) -> float:
    """The correlation of two default events, from their joint probability or a Gaussian asset correlation."""
    _one_of(joint=joint, asset_correlation=asset_correlation)
    if joint is None:
        covariance = indicator_covariance(*_thresholds(first, second), asset_correlation or 0.0)
    else:
        covariance = _within("joint", joint, *_joint_bounds(first, second)) - first * second
    return min(max(covariance / _deviations(first, second), -1.0), 1.0)


@function(PERCENT)
def asset_correlation(
    *,
    first: Uncertain,
    second: Uncertain,
    default_correlation: Correlation | None = None,
    joint: Fraction | None = None,
) -> float:
    """The Gaussian asset correlation that gives a default correlation, or a joint default probability."""
    _one_of(default_correlation=default_correlation, joint=joint)
    (low, high), limits = _joint_bounds(first, second), _thresholds(first, second)
    if joint is None:
        joint = _joint_from(first, second, default_correlation or 0.0)
    target = _within("joint", joint, low, high)

    def miss(correlation: float) -> float:
        return bivariate_normal(*limits, correlation) - target

    if target == low or miss(-1.0) >= 0:
        return -1.0
    if target == high or miss(1.0) <= 0:
        return 1.0
    return 0.0 if target == first * second else find_root(miss, -1.0, 1.0, xtol=1e-14)


@function(PERCENT)
def rank_correlation(*, gaussian_correlation: Correlation) -> float:
    """Spearman's rank correlation of a Gaussian copula."""
    return math.asin(gaussian_correlation / 2) / math.asin(0.5)


@function(PERCENT)
def gaussian_correlation(*, rank_correlation: Correlation) -> float:
    """The correlation of the Gaussian copula that has this Spearman's rank correlation."""
    return 2 * math.sin(math.pi * rank_correlation / 6) if abs(rank_correlation) < 1 else rank_correlation


@function(PERCENT)
def first_passage_joint_probability(
    *, first: Fraction, second: Fraction, asset_correlation: NotOpposed
) -> float:
    """The chance that both default, where each does so when its assets first touch a barrier (Zhou)."""
    low, high = _joint_bounds(first, second)
    return min(max(joint_passage_probability(first, second, asset_correlation), low), high)


@function(PERCENT)
def first_passage_default_correlation(
    *, first: Uncertain, second: Uncertain, asset_correlation: NotOpposed
) -> float:
    """The default correlation, where each name defaults when its assets first touch a barrier (Zhou)."""
    joint = first_passage_joint_probability(first=first, second=second, asset_correlation=asset_correlation)
    return default_correlation(first=first, second=second, joint=joint)
