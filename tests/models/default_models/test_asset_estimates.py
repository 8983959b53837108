import math

import numpy as np
import pytest
from scipy.special import ndtr

from credit_dsl.models.default_models.asset_estimates import (
    EquityPath,
    filtered,
    kmv,
    most_likely,
    standard_errors,
)


def shares(assets, years=1.0, volatility=0.25):
    width = volatility * np.sqrt(years)
    d1 = (np.log(assets / 80) + 0.02 * years) / width + width / 2
    return assets * np.exp(-0.01 * years) * ndtr(d1) - 80 * np.exp(-0.03 * years) * ndtr(d1 - width)


def simulated(seed, count, noise=0.0, rolling=True):
    random = np.random.default_rng(seed)
    assets = 100 * np.exp(np.cumsum(random.normal((0.08 - 0.25**2 / 2) / 252, 0.25 / math.sqrt(252), count)))
    years = 1 + np.arange(count)[::-1] / 252 * (not rolling)
    prices = shares(assets, years) * np.exp(noise * random.normal(size=count))
    return EquityPath(prices, 80 * np.exp(-0.03 * years), years, 0.01, 1 / 252), assets


@pytest.mark.parametrize("rolling", [True, False])
@pytest.mark.parametrize("method", [kmv, most_likely, filtered])
def test_exact_prices_give_back_the_firm(method, rolling):
    path, assets = simulated(1, 1500, rolling=rolling)
    found = method(path)
    assert found.volatility == pytest.approx(0.25, abs=0.02)
    assert found.assets == pytest.approx(assets[-1], rel=0.02)
    assert found.growth == pytest.approx(0.08, abs=3 * 0.25 / math.sqrt(6))


def test_standard_errors_match_the_scatter_of_estimates():
    scores = []
    for seed in range(40):
        path, _ = simulated(seed, 250)
        found = most_likely(path)
        scores.append(
            (np.array([found.volatility, found.growth]) - [0.25, 0.08]) / standard_errors(path, found)
        )
    assert np.mean(scores, axis=0) == pytest.approx([0, 0], abs=0.5)
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=0.35)


def test_the_filter_sees_through_noise_that_misleads_the_plain_likelihood():
    path, _ = simulated(2, 1500, noise=0.03)
    found = filtered(path)
    errors = standard_errors(path, found)
    assert (
        np.abs(np.array([found.volatility, found.growth, found.noise]) - [0.25, 0.08, 0.03]) < 3 * errors
    ).all()
    assert most_likely(path).volatility > 0.25 + 4 * errors[0]


def test_the_filter_agrees_with_bayes_rule_on_a_grid():
    path, assets = simulated(3, 40, noise=0.02)
    grid = np.linspace(math.log(assets.min()) - 0.1, math.log(assets.max()) + 0.1, 600)
    moves = np.exp(-((grid[:, None] - grid - (0.08 - 0.25**2 / 2) / 252) ** 2) / (2 * 0.25**2 / 252))
    moves *= (grid[1] - grid[0]) / math.sqrt(2 * math.pi * 0.25**2 / 252)
    density, terms = np.ones_like(grid), []
    for n, price in enumerate(path.equity):
        seen = np.exp(-(np.log(price / shares(np.exp(grid))) ** 2) / (2 * 0.02**2)) / (
            0.02 * math.sqrt(2 * math.pi)
        )
        density = (moves @ density if n else density) * seen
        terms.append(math.log(density.sum()))
        density /= density.sum()
    found = path.at(0.25, 0.02, 0.08)
    assert found.log_likelihood == pytest.approx(sum(terms[1:]), abs=0.05)
    assert found.assets == pytest.approx(math.exp(density @ grid), rel=2e-4)
