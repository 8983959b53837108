"""Pairs of defaults, against other methods."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ive, ndtr, ndtri
from support import refusal

import credit_dsl
from credit_dsl.models.default_models.first_passage_pair import joint_passage_probability
from credit_dsl.models.numerics.bivariate import bivariate_normal
from credit_dsl.pricing.credit_var import joint_default


@pytest.mark.parametrize("correlation", [-0.9, -0.3, 0, 0.2, 0.7, 0.99])
@pytest.mark.parametrize("chances", [(1e-8, 1e-8), (1e-12, 0.01), (0.3, 0.9), (0.5, 0.5), (1e-8, 0.999)])
def test_the_bivariate_normal_is_relatively_accurate(chances, correlation):
    h, k = ndtri(chances)

    def given_first(x):
        return math.exp(-x * x / 2) * ndtr((k - correlation * x) / math.sqrt(1 - correlation**2))

    expected = quad(given_first, h - 12, h, epsabs=0, epsrel=1e-13, limit=200)[0] / math.sqrt(2 * math.pi)
    assert bivariate_normal(h, k, correlation) == pytest.approx(expected, rel=1e-11, abs=0)


# Zhou's Bessel series, summed with mpmath to 90 digits.
@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ((1e-8, 1e-8, 0.4), 1.6071183681887e-12),
        ((1e-8, 1e-3, 0.9), 9.9999794591942e-9),
        ((1e-8, 1e-6, -0.5), 2.3453647235454e-26),
        ((1e-12, 1e-12, 0.1), 1.0680456433901e-22),
    ],
)
def test_first_passage_of_rare_defaults(terms, expected):
    assert joint_passage_probability(*terms) == pytest.approx(expected, rel=1e-12, abs=0)


@given(st.floats(1e-3, 0.99), st.floats(1e-3, 0.99), st.floats(-0.99, 0.99))
def test_first_passage_agrees_with_the_bessel_series(first, second, correlation):
    one, two = -ndtri([first / 2, second / 2])
    angle = math.atan2(one * math.sqrt(1 - correlation**2), two - correlation * one)
    radius, odd = one / math.sin(angle), np.arange(1, 601, 2)
    orders = odd * math.pi / math.acos(-correlation)
    bessels = ive((orders + 1) / 2, radius**2 / 4) + ive((orders - 1) / 2, radius**2 / 4)
    neither = radius * math.sqrt(2 / math.pi) * np.sum(np.sin(orders * angle) / odd * bessels)
    assert joint_passage_probability(first, second, correlation) == pytest.approx(
        first + second - 1 + neither, abs=1e-11
    )


def test_first_passage_agrees_with_simulated_paths():
    random, steps, paths = np.random.default_rng(1), 100, 50_000
    gaps = np.tile(-ndtri([0.1, 0.15]), (paths, 1))
    alive, mixing = np.ones((paths, 2)), np.linalg.cholesky([[1, 0.5], [0.5, 1]])
    for _ in range(steps):
        later = gaps + random.standard_normal((paths, 2)) @ mixing.T / math.sqrt(steps)
        alive *= -np.expm1(-2 * steps * np.maximum(gaps, 0) * np.maximum(later, 0))
        gaps = later
    both = (1 - alive).prod(axis=1)
    assert joint_passage_probability(0.2, 0.3, 0.5) == pytest.approx(
        both.mean(), abs=3 * both.std() / math.sqrt(paths)
    )


@given(st.floats(-9, -0.1), st.floats(-9, -0.1), st.floats(-1, 1))
def test_conversions_undo_each_other_within_the_bounds(first, second, correlation):
    both = {"first": 10**first, "second": 10**second}
    found = joint_default.default_correlation(**both, asset_correlation=correlation)
    low, high = (
        joint_default.lowest_default_correlation(**both),
        joint_default.highest_default_correlation(**both),
    )
    assert low * (1 + 1e-12) <= found <= high * (1 + 1e-12)
    back = joint_default.asset_correlation(**both, default_correlation=found)
    assert joint_default.default_correlation(**both, asset_correlation=back) == pytest.approx(
        found, 1e-6, 1e-20
    )


def test_rank_correlation_agrees_with_a_sample():
    sample = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 400_000)
    found = np.corrcoef(ndtr(sample).T)[0, 1]
    assert joint_default.rank_correlation(gaussian_correlation=0.6) == pytest.approx(found, abs=3e-3)


@pytest.mark.parametrize(
    ("expression", "code"),
    [
        ("default_correlation(1%, 2%)", "arguments"),
        ("default_correlation(1%, 2%, joint: 0.1%, asset_correlation: 5%)", "arguments"),
        ("default_correlation(1%, 2%, joint: 3%)", "out-of-range"),
        ("default_correlation(0%, 2%, joint: 0%)", "out-of-range"),
        ("asset_correlation(1%, 20%, default_correlation: 50%)", "out-of-range"),
        ("joint_default_probability(0%, 2%, default_correlation: 5%)", "undefined"),
    ],
)
def test_what_cannot_be_is_refused(expression, code):
    assert [each.code for each in refusal(credit_dsl.loads("").__getitem__, expression)] == [code]
