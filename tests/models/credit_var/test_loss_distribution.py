import numpy as np
import pytest
from scipy import stats

from credit_dsl.base.errors import Fault
from credit_dsl.models.credit_var.loss_distribution import sampled, tabulated


def test_a_table_with_a_gain_and_a_repeated_loss():
    found = tabulated(np.array([10.0, -1.0, 0.0, 10.0]), np.array([0.01, 0.08, 0.9, 0.01]), 100.0)
    assert found.mean() == pytest.approx(0.12)
    assert [found.quantile(level) for level in (0.05, 0.98, 0.981)] == [-1, 0, 10]
    assert found.shortfall(0.96) == pytest.approx(5)
    assert found.exceedance(0) == pytest.approx(0.02)
    assert found.quantile_error(0.9) == 0


def test_standard_errors_of_a_normal_sample():
    found = sampled([np.random.default_rng(1).standard_normal(100_000)], 1.0)
    assert found.error(found.levels) == pytest.approx(100_000**-0.5, rel=0.01)
    expected = (0.95 * 0.05 / 100_000) ** 0.5 / stats.norm.pdf(stats.norm.ppf(0.95))
    assert found.quantile_error(0.95) == pytest.approx(expected, rel=0.15)
    with pytest.raises(Fault):
        found.quantile(0.99999)


def test_a_long_run_keeps_a_bounded_number_of_levels():
    losses = np.random.default_rng(1).standard_normal(1_000_000)
    found = sampled(losses.reshape(100, -1), 1.0)
    assert len(found.levels) <= 2**18
    assert found.mean() == pytest.approx(losses.mean(), abs=1e-12)
    assert found.quantile(0.999) == pytest.approx(np.quantile(losses, 0.999, method="inverted_cdf"), abs=1e-4)
