"""The normal distribution function."""

import math

import pytest

from credit_dsl.models.numerics.normal import log_normal_cdf, normal_cdf


def test_known_values():
    assert [normal_cdf(x) for x in (-math.inf, 0.0, math.inf)] == [0, 0.5, 1]
    assert normal_cdf(1.959963984540054) == pytest.approx(0.975, abs=1e-15)


def test_the_lower_tail_follows_its_asymptotic_series():
    x = 30.0
    log_tail = -x * x / 2 - math.log(x * math.sqrt(2 * math.pi)) + math.log1p(-(x**-2) + 3 / x**4 - 15 / x**6)
    assert math.log(normal_cdf(-x)) == pytest.approx(log_tail, abs=1e-9)
    assert log_normal_cdf(-x) == pytest.approx(log_tail, abs=1e-9)
