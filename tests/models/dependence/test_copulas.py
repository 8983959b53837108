"""Each copula against its own sampler, its marginals and its limits."""

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence import losses
from credit_dsl.models.dependence.base import Label, Marginals
from credit_dsl.models.dependence.copulas.clayton import ClaytonCopula
from credit_dsl.models.dependence.copulas.double_t import DoubleTCopula
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from credit_dsl.models.dependence.copulas.large_pool import LargePoolLimit
from credit_dsl.models.dependence.copulas.multi_factor import ManyFactorGaussian, MatrixGaussian, SectorLosses
from credit_dsl.models.dependence.copulas.student_t import StudentTCopula
from credit_dsl.models.dependence.losses import Distribution
from credit_dsl.models.dependence.random_recovery import two_outcomes
from credit_dsl.models.dependence.simulated_losses import simulated_losses
from credit_dsl.models.numerics.correlation_matrices import nearest_correlations

TRANCHES = [(0, 0.03), (0.03, 0.1), (0.1, 0.3), (0.3, 1)]


def by_name(*rows, kind=ManyFactorGaussian):
    return kind(tuple("ABCD"), rows, 20_000, 1)


SECTORS = by_name((0.4, 0.5, 0, 0, 0), (0.5, 0, 0.3, 0, 0), (0.3, 0, 0, 0.6, 0), (0.6, 0, 0, 0, 0.2))
MODELS = [
    *map(OneFactorGaussian, (0, 0.3, 0.99, 1)),
    DoubleTCopula(0.3, 5, 5),
    DoubleTCopula(0.01, 2.1, None),
    DoubleTCopula(0.99, None, 3),
    DoubleTCopula(1, 4, 4),
    StudentTCopula(0.3, 4),
    StudentTCopula(0, 1),
    StudentTCopula(0.9, 10),
    *map(ClaytonCopula, (1e-4, 0.5, 200)),
    by_name((0.2,), (-0.5,), (1,), (0,)),
    by_name((0.5, 0.3), (0.5, -0.3), (0.1, 0.7), (0.4, 0)),
    by_name((0.4, 0.2, 0.1), (0.4, -0.2, 0.2), (0.1, 0.4, 0.1), (0.4, 0.1, -0.3)),
]


def pool(chances=(0.02, 0.1, 0.3, 0.6), counts=(5, 3, 1, 1), recoveries=(0.4, 0.2, 0.6, 0.4), deviation=0.0):
    size = len(chances)
    return Marginals(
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


def standard_error(drawn, low, high):
    shares = (np.clip(drawn.loss.levels, low, high) - low) / (high - low)
    variance = (drawn.loss.mass * (shares - drawn.loss.tranche_loss(low, high)[:, None]) ** 2).sum(axis=1)
    return np.sqrt(variance / (drawn.paths - 1))


@pytest.mark.parametrize("model", [*MODELS, SECTORS], ids=repr)
def test_losses_agree_with_the_sampler(model):
    exact, drawn = model.losses(pool()), simulated_losses(model, pool(), 100_000, 1)
    for tranche in TRANCHES:
        gap = np.abs(exact.loss.tranche_loss(*tranche) - drawn.loss.tranche_loss(*tranche))
        assert (gap < 4 * standard_error(drawn, *tranche) + 1e-5).all()
    assert exact.amortised(0.6, 1) == pytest.approx(drawn.amortised(0.6, 1), abs=3e-3)


def test_large_pool_of_o_kane_and_schlogl():
    loss = LargePoolLimit(0.55**2).losses(pool([0.0717], [100], [0.0])).loss
    found = [loss.tranche_loss(*each)[1] for each in [(0, 0.02), (0.02, 0.15), (0.15, 1)]]
    assert found == pytest.approx([0.818560, 0.320130, 0.016132], abs=1e-6)
    assert loss.quantile(0.99)[1] == pytest.approx(0.41292684, abs=5e-8)
    assert Distribution(*loss).tranche_loss(0.02, 0.15) == pytest.approx(
        loss.tranche_loss(0.02, 0.15), abs=1e-6
    )


def test_quantile_allows_for_rounding_and_any_order():
    loss = Distribution(np.array([0, 2.0, 1, 3]), np.array([[0.7, 0.2, 0.1, 0]]))
    assert [loss.quantile(level)[0] for level in (0.5, 0.7, 0.8, 0.800001, 1)] == [0, 0, 1, 2, 2]


@pytest.mark.parametrize("model", [*MODELS, SECTORS, *map(LargePoolLimit, (0, 0.3, 0.999, 1))], ids=repr)
@settings(max_examples=3, deadline=None)
@given(
    chances=st.lists(st.floats(1e-5, 1) | st.just(0.0), min_size=4, max_size=4),
    recoveries=st.lists(st.sampled_from([0, 0.25, 0.4, 1.0]), min_size=4, max_size=4),
)
def test_any_distribution_is_whole_and_its_tranches_add_up(model, chances, recoveries):
    names = pool(chances, recoveries=recoveries)
    loss = model.losses(names).loss
    assert loss.mass.min() >= 0
    assert loss.mass.sum(axis=1) == pytest.approx(1, abs=1e-11)
    total = sum((high - low) * loss.tranche_loss(low, high) for low, high in TRANCHES)
    expected = names.probabilities @ (names.counts * names.weights * (1 - names.recoveries))
    assert total == pytest.approx(expected, abs=1e-7)


def slices(model, names):
    loss = model.losses(names).loss
    return np.array([loss.tranche_loss(*each) for each in TRANCHES])


@pytest.mark.parametrize(
    ("model", "error"),
    [
        (StudentTCopula(0.25, 1e6), 2e-6),
        (DoubleTCopula(0.25, 1e6, 1e6), 2e-6),
        (DoubleTCopula(0.25, None, None), 1e-8),
        (by_name(*[(0.3, 0.4)] * 4), 1e-8),
        (by_name(*[(0.25,) * 4] * 4, kind=MatrixGaussian), 1e-8),
    ],
)
def test_limits_that_are_the_gaussian(model, error):
    assert slices(model, pool()) == pytest.approx(slices(OneFactorGaussian(0.25), pool()), abs=error)


def test_many_names_approach_the_large_pool():
    names = pool([0.05], [100_000], [0.4])
    assert slices(OneFactorGaussian(0.3), names) == pytest.approx(
        slices(LargePoolLimit(0.3), names), abs=5e-5
    )


def test_pairs_have_the_copulas_closed_forms():
    names = pool((0.1, 0.3), (1, 1), (0, 0))
    both = ClaytonCopula(2).losses(names).loss.mass[1, -1]
    assert both == pytest.approx((0.1**-2 + 0.3**-2 - 1) ** -0.5, abs=1e-10)
    # At the medians, every elliptical copula has Sheppard's orthant probability.
    both = StudentTCopula(0.4, 3).losses(pool((0.5, 0.5), (1, 1), (0, 0))).loss.mass[1, -1]
    assert both == pytest.approx(0.25 + np.arcsin(0.4) / (2 * np.pi), abs=1e-9)


def test_nested_sectors_agree_with_the_grid():
    rows = np.array([(0.4, 0.4, 0), (0.5, 0, 0.3), (0.3, 0.2, 0), (0.5, 0, 0)])
    turned = rows @ np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    nested, grid = by_name(*map(tuple, rows)), by_name(*map(tuple, turned))
    assert isinstance(nested.losses(pool()), SectorLosses)
    assert not isinstance(grid.losses(pool()), SectorLosses)
    assert slices(nested, pool()) == pytest.approx(slices(grid, pool()), abs=1e-8)


def test_many_factors_are_simulated_and_refuse_a_random_recovery():
    rows = np.array(SECTORS.rows)
    model = by_name(*map(tuple, rows @ rows.T), kind=MatrixGaussian)
    drawn = model.losses(pool())
    assert drawn.paths == 20_000
    assert model.given_factors(pool()) is None
    for tranche in TRANCHES:
        gap = drawn.loss.tranche_loss(*tranche) - SECTORS.losses(pool()).loss.tranche_loss(*tranche)
        assert (np.abs(gap) < 4 * standard_error(drawn, *tranche)).all()
    for each in (model, LargePoolLimit(0.3)):
        with pytest.raises(Fault, match="random recovery"):
            each.losses(pool(deviation=0.1))


def test_nearest_matrix_is_stationary():
    # With a = x12 = x23 and b = x13, the boundary is b = 2a² - 1, and the distance is least at this root.
    a = max(np.roots([4, 0, -1, -1]).real)
    nearest = nearest_correlations(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[0] == pytest.approx([1, a, 2 * a * a - 1], abs=1e-8)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_random_recovery_keeps_expected_loss_and_recoveries(model):
    names = evolve(pool(), deviations=np.array([0.2, 0.4, 0.2, 0]))
    found, sizes = model.losses(names), names.counts * names.weights
    assert found.loss.mass.sum(axis=1) == pytest.approx(1)
    assert found.loss.tranche_loss(0, 1) == pytest.approx(
        names.probabilities @ (sizes * (1 - names.recoveries)), 1e-6
    )
    assert found.amortised(0, 1) == pytest.approx(names.probabilities @ (sizes * names.recoveries), 1e-6)


def test_random_recovery_agrees_with_drawn_recoveries():
    names, random = pool(deviation=0.23), np.random.default_rng(1)
    nothing, rate = two_outcomes(names)
    assert rate * np.sqrt(nothing * (1 - nothing)) == pytest.approx(names.deviations)
    name_groups = np.repeat(range(4), names.counts)
    draws = ndtr(0.8 * random.normal(size=(200_000, 1)) + 0.6 * random.normal(size=(200_000, 10)))
    chances = names.probabilities[1, name_groups]
    recovered = ((draws < chances) * (draws >= chances * nothing[name_groups]) * rate[name_groups]).mean(
        axis=1
    )
    lost = (draws < chances).mean(axis=1) - recovered
    found = OneFactorGaussian(0.64).losses(names)
    pairs = [(found.loss.tranche_loss(*each)[1], lost, *each) for each in [*TRANCHES, (0.7, 1)]]
    for exact, totals, low, high in [*pairs, (found.amortised(0.6, 0.9)[1], recovered, 0.1, 0.4)]:
        shares = (totals.clip(low, high) - low) / (high - low)
        assert exact == pytest.approx(shares.mean(), abs=4 * shares.std() / len(shares) ** 0.5)


def test_at_factor_averages_to_each_probability():
    scores = ndtri((np.arange(2000) + 0.5) / 2000)
    for model in (OneFactorGaussian(0.3), ClaytonCopula(1), by_name((0.2,), (0.5,), (0.7,), (0.1,))):
        found = np.array([model.at_factor(pool(), each) for each in scores])
        assert (np.diff(found, axis=0) <= 0).all()
        with pytest.raises(Fault, match="random recovery"):
            model.at_factor(pool(deviation=0.1), 0.0)
        assert found.mean(axis=0) == pytest.approx(pool().probabilities, abs=1e-4)


@pytest.mark.parametrize("correlation", [0, 0.3])
def test_expansion_of_many_names_agrees_with_the_recursion(correlation, monkeypatch):
    random = np.random.default_rng(1)
    sizes = np.append(random.integers(1, 4, 1498), [40, 90])
    names = pool(random.uniform(0.05, 0.3, 1500), [1] * 1500, [0.4] * 1500)
    names = evolve(names, weights=sizes / sizes.sum())
    expanded = OneFactorGaussian(correlation).losses(names).loss
    monkeypatch.setattr(losses, "_MOST_EXACT_GROUPS", 2000)
    exact = OneFactorGaussian(correlation).losses(names).loss
    assert 0 < np.abs(expanded.capped(exact.levels) - exact.capped(exact.levels)).max() < 1e-7
    assert expanded.quantile(0.999) == pytest.approx(exact.quantile(0.999))
