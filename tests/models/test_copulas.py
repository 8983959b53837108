"""Each copula against its own sampler, its marginals and its limits."""

import numpy as np
import pytest

from credit_dsl.models.copulas import OneFactorGaussian
from credit_dsl.models.dependence import Label, Names
from credit_dsl.models.double_t import DoubleTCopula
from credit_dsl.models.large_pool import LargePoolLimit
from credit_dsl.models.losses import Distribution
from credit_dsl.models.simulated_losses import simulated_losses

TRANCHES = [(0, 0.03), (0.03, 0.1), (0.1, 0.3), (0.3, 1)]
MODELS = [
    *map(OneFactorGaussian, (0, 0.3, 0.99, 1)),
    DoubleTCopula(0.3, 5, 5),
    DoubleTCopula(0.01, 2.1, None),
    DoubleTCopula(0.99, None, 3),
    DoubleTCopula(1, 4, 4),
]


def pool(chances=(0.02, 0.1, 0.3, 0.6), counts=(5, 3, 1, 1), recoveries=(0.4, 0.2, 0.6, 0.4), deviation=0.0):
    size = len(chances)
    return Names(
        times=np.array([1.0, 5.0]),
        probabilities=np.outer([0.2, 1], chances),
        counts=np.array(counts),
        weights=np.full(size, 1 / sum(counts)),
        recoveries=np.array(recoveries),
        deviations=np.full(size, deviation),
        labels=tuple(Label(name) for name in "ABCD"[:size]),
    )


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_states_keep_each_probability(model):
    names = pool((0, 1e-6, 0.3, 1))
    conditional, weights = model.given_factors(names)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1, abs=1e-13)
    assert np.tensordot(weights, conditional, 1) == pytest.approx(names.probabilities, rel=1e-6, abs=2e-11)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_losses_agree_with_the_sampler(model):
    exact, drawn = model.losses(pool()), simulated_losses(model, pool(), 100_000, 1)
    for tranche in TRANCHES:
        gap = np.abs(exact.loss.slice(*tranche) - drawn.loss.slice(*tranche))
        assert (gap < 4 * drawn.standard_error(*tranche) + 1e-5).all()
    assert exact.amortised(0.6, 1) == pytest.approx(drawn.amortised(0.6, 1), abs=3e-3)


def test_large_pool_of_o_kane_and_schlogl():
    loss = LargePoolLimit(0.55**2).losses(pool([0.0717], [100], [0.0])).loss
    found = [loss.slice(*each)[1] for each in [(0, 0.02), (0.02, 0.15), (0.15, 1)]]
    assert found == pytest.approx([0.818560, 0.320130, 0.016132], abs=1e-6)
    assert loss.quantile(0.99)[1] == pytest.approx(0.41292684, abs=5e-8)
    assert Distribution(*loss).slice(0.02, 0.15) == pytest.approx(loss.slice(0.02, 0.15), abs=1e-6)


def test_quantile_allows_for_rounding_and_any_order():
    loss = Distribution(np.array([0, 2.0, 1, 3]), np.array([[0.7, 0.2, 0.1, 0]]))
    assert [loss.quantile(level)[0] for level in (0.5, 0.7, 0.8, 0.800001, 1)] == [0, 0, 1, 2, 2]
