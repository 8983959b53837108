"""The vectorised kernels, against the plain recursion and against moving one name at a time."""

import numpy as np
import pytest
from attrs import evolve
from scipy.special import ndtr

from credit_dsl.models.dependence.base import Label, Marginals
from credit_dsl.models.dependence.copulas.factor_copula import FactorCopula, OneFactorGaussian
from credit_dsl.models.market.curves import Curve, complements
from credit_dsl.models.market.survival import ModelCurve
from credit_dsl.models.numerics.normal_kernel import to_probabilities
from credit_dsl.models.tranches.deltas import tranche_loss_changes


def portfolio(groups, recoveries, most=1):
    random = np.random.default_rng(groups)
    counts = random.integers(1, most + 1, groups)
    probabilities = np.sort(random.uniform(0.01, 0.9, (3, groups)) ** 3, axis=0)
    return Marginals(
        times=np.arange(1.0, 4.0),
        probabilities=probabilities,
        counts=counts,
        weights=np.full(groups, 1 / counts.sum()),
        recoveries=np.resize(recoveries, groups),
        deviations=np.zeros(groups),
        labels=(Label("name"),) * groups,
    )


def test_the_normal_distribution_agrees_with_scipy():
    points = np.append(np.linspace(-12, 12, 20001), [-np.inf, np.inf])
    found = points.copy()
    to_probabilities(found)
    assert np.abs(found - ndtr(points)).max() < 1e-14
    assert found[points > -8.9] == pytest.approx(ndtr(points[points > -8.9]), rel=1e-11, abs=0)
    assert found[-2:].tolist() == [0, 1]


@pytest.mark.parametrize("correlation", [1e-6, 0.3, 0.97])
@pytest.mark.parametrize(
    ("groups", "recoveries", "most"),
    [(125, [0.4], 1), (17, [0.4], 5), (43, [0.4, 0.25, 1, 0], 2), (16, [0.4, 0.3712345], 1), (16, [1.0], 1)],
)
def test_blocks_agree_with_one_name_at_a_time(groups, recoveries, most, correlation):
    names, model = portfolio(groups, recoveries, most), OneFactorGaussian(correlation)
    names.probabilities[:, :2] = 0.0, 1.0
    ours, plain = model.losses(names), FactorCopula.losses(model, names)
    assert type(ours) is not type(plain)
    assert np.abs(ours.loss.mass - plain.loss.mass).max() < 1e-11
    assert ours.amortised(0.5, 1) == pytest.approx(plain.amortised(0.5, 1), abs=1e-11)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.9999])
@pytest.mark.parametrize(("low", "high"), [(0, 0.03), (0.07, 0.2), (0.3, 1), (0, 1), (0.9, 1)])
@pytest.mark.parametrize("recoveries", [[0.4, 0.2, 1], [0.4, 0.3712345]], ids=["unit", "enumerated"])
def test_changes_agree_with_moving_one_name(recoveries, low, high, correlation):
    names, model = portfolio(18, recoveries), OneFactorGaussian(correlation)
    up, down = (evolve(names, probabilities=names.probabilities * each) for each in (1.01, 0.99))
    found = tranche_loss_changes(
        names, up, down, names.weights * (1 - names.recoveries), correlation, low, high
    )

    def expected(side, group):
        bumped = np.where(np.arange(18) == group, side.probabilities, names.probabilities)
        return (high - low) * model.losses(evolve(names, probabilities=bumped)).loss.tranche_loss(low, high)

    for group in (0, 2, 17):
        assert found[:, group] == pytest.approx(expected(up, group) - expected(down, group), abs=1e-11)


def test_many_curves_give_each_its_own_probabilities():
    times = np.array([0.0, 0.5, 1.0, 2.5, 9.0])
    curves = [Curve(np.arange(1.0, n + 2), np.linspace(0.01, 0.2, n + 1)) for n in range(20)]
    modelled = ModelCurve(np.array([10.0]), np.array([0.1]), exact=lambda time: time**2 / 100)
    for each in (curves, [*curves, modelled]):
        expected = [[curve.complement(float(time)) for curve in each] for time in times]
        assert complements(each, times) == pytest.approx(np.array(expected), rel=1e-14, abs=0)
