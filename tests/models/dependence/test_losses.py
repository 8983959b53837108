"""The loss distribution, against methods that share neither its lattice nor its quadrature."""

import functools
import math

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.special import gammaln, ndtr, ndtri, xlog1py, xlogy

from credit_dsl.models.dependence.copulas.gaussian import factor_states
from credit_dsl.models.dependence.losses import PortfolioLosses

STANDARD = [(0, 0.03), (0.03, 0.07), (0.07, 0.1), (0.15, 0.3), (0.3, 0.6), (0.57, 0.6), (0.6, 0.63), (0, 1)]
THIN = [(0, 0.0001), (0.03, 0.031), (0.12, 0.1201), (0.4, 0.401)]
CORRELATIONS = [0, 0.001, 0.05, 0.3, 0.6, 0.9, 0.99, 0.9999]


def payoffs(levels, tranches):
    return np.array([(np.clip(levels, low, high) - low) / (high - low) for low, high in tranches])


def computed(probabilities, amounts, correlation, tranches, count=1):
    states = functools.partial(factor_states, correlation=correlation)
    losses = PortfolioLosses(probabilities[None], np.full(len(amounts), count), amounts, amounts, states)
    return np.array([losses.loss.tranche_loss(*tranche)[0] for tranche in tranches])


def integrated(given, probabilities, correlation):
    """Adaptive quadrature over the factor of a function of the conditional probabilities."""
    if correlation == 0:
        return given(probabilities)
    thresholds, loading, rest = ndtri(probabilities), math.sqrt(correlation), math.sqrt(1 - correlation)

    def weighted(factor):
        return given(ndtr((thresholds - loading * factor) / rest)) * math.exp(-(factor**2) / 2)

    turns = (np.array([thresholds.min() - 6 * rest, thresholds.max() + 6 * rest]) / loading).clip(-7, 7)
    return quad_vec(weighted, -8, 8, epsabs=1e-8, points=turns)[0] / math.sqrt(2 * math.pi)


def enumerated(probabilities, amounts, correlation, tranches):
    paid = payoffs(functools.reduce(np.add.outer, [[0, each] for each in amounts]), tranches)
    paid = paid.reshape(len(tranches), -1)

    def given(chances):
        return paid @ np.ravel(functools.reduce(np.multiply.outer, [[1 - p, p] for p in chances]))

    return integrated(given, probabilities, correlation)


def recursed(probabilities, steps, correlation, tranches):
    paid = payoffs(np.linspace(0, 0.6, steps.sum() + 1), tranches)

    def given(chances):
        mass, top = np.zeros(steps.sum() + 1), 1
        mass[0] = 1
        for p, step in zip(chances, steps, strict=True):
            moved = p * mass[:top]
            mass[:top] -= moved
            mass[step : step + top] += moved
            top += step
        return paid @ mass

    return integrated(given, probabilities, correlation)


def pool(names):
    rng = np.random.default_rng(names)
    sizes = rng.uniform(0.3, 2, names)
    return rng.uniform(0.01, 0.3, names), 0.6 * sizes / sizes.sum()


def assert_close(found, expected, tolerance):
    assert np.abs(found - expected).max() < tolerance


@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize("names", [1, 2, 5, 10])
def test_a_few_irregular_names_match_enumeration(names, correlation):
    terms = *pool(names), correlation, STANDARD + THIN
    assert_close(computed(*terms), enumerated(*terms), 1e-6)


@pytest.mark.parametrize("correlation", CORRELATIONS)
@pytest.mark.parametrize(("names", "probability"), [(25, 0.5), (125, 0.03), (1000, 0.12)])
def test_names_that_are_alike_match_the_binomial(names, probability, correlation):
    k, probabilities = np.arange(names + 1), np.array([probability])
    paid = payoffs(0.6 * k / names, STANDARD + THIN)
    ways = gammaln(names + 1) - gammaln(k + 1) - gammaln(names - k + 1)
    expected = integrated(
        lambda p: paid @ np.exp(ways + xlogy(k, p) + xlog1py(names - k, -p)), probabilities, correlation
    )
    found = computed(probabilities, np.array([0.6 / names]), correlation, STANDARD + THIN, names)
    assert_close(found, expected, 1e-6)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.9])
def test_unequal_names_with_a_common_unit_match_a_plain_recursion(correlation):
    probabilities, steps = pool(125)[0], np.random.default_rng(0).integers(2, 9, 125)
    found = computed(probabilities, 0.6 * steps / steps.sum(), correlation, STANDARD + THIN)
    assert_close(found, recursed(probabilities, steps, correlation, STANDARD + THIN), 1e-6)


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_irregular_names_with_no_common_unit_match_enumeration(correlation):
    terms = *pool(17), correlation, STANDARD
    assert_close(computed(*terms), enumerated(*terms), 1e-5)


@pytest.mark.parametrize(("names", "size"), [(30, 30_000), (125, 5000)])
def test_nearly_equal_names_are_right_where_their_losses_cluster(names, size):
    steps = size + np.random.default_rng(0).integers(-6, 7, names)
    probabilities = np.full(names, 0.02)
    tranches = [(0.6 * k / names, 0.6 * k / names + 0.03) for k in (1, 2, 3)]
    found = computed(probabilities, 0.6 * steps / steps.sum(), 0, tranches)
    assert_close(found, recursed(probabilities, steps, 0, tranches), 1e-5)


@pytest.mark.parametrize("names", [1, 8, 40, 1000])
def test_at_full_correlation_names_default_in_order_of_risk(names):
    probabilities, amounts = pool(names)
    order = np.argsort(-probabilities)
    levels = np.cumsum(amounts[order])
    tranches = STANDARD + THIN + [(levels[names // 2], levels[names // 2] + 1e-4)]
    expected = payoffs(levels, tranches) @ -np.diff(probabilities[order], append=0)
    assert_close(computed(probabilities, amounts, 1, tranches), expected, 1e-11)


def test_nothing_is_lost_above_the_largest_loss():
    assert computed(*pool(40), 0.9, [(0.6, 0.61)])[0] < 1e-12
