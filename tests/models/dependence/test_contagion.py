"""Properties that the shock, contagion, intensity and whole-pool models share, and checks on each."""

import itertools

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from credit_dsl.base.errors import Fault
from credit_dsl.models.default_models.affine import AffineProcess
from credit_dsl.models.dependence.base import Label, Marginals
from credit_dsl.models.dependence.contagion.binomial_expansion import BinomialExpansionModel
from credit_dsl.models.dependence.contagion.common_shocks import CommonShocksModel
from credit_dsl.models.dependence.contagion.correlated_intensities import CorrelatedIntensitiesModel
from credit_dsl.models.dependence.contagion.infection import InfectionModel
from credit_dsl.models.dependence.contagion.jarrow_yu import ContagionModel
from credit_dsl.models.dependence.contagion.self_exciting import SelfExcitingModel
from credit_dsl.models.dependence.simulated_losses import simulated_losses

TIMES = np.array([0.5, 2.0, 5.0])
PATHS = 100_000
FACTOR = AffineProcess(initial=0.004, mean=0.004, speed=0.6, volatility=0.14, jump_rate=0.05, jump_mean=0.1)
# From a strength between 0 and 1.
NAMED = {
    "shocks": lambda x: CommonShocksModel(
        (0.02 * x, 0.003 * x), ({"A": 0.5, "B": 0.2, "C": 0.1}, 1.0), PATHS, 1
    ),
    "infection": lambda x: InfectionModel(0.08 * x, PATHS, 1),
    "symmetric": lambda x: ContagionModel(0.004 * x, None, PATHS, 1),
    "one primary": lambda x: ContagionModel(0.06 * x, ("A",), PATHS, 1),
    "primaries": lambda x: ContagionModel(0.015 * x, ("B",), PATHS, 1),
    "intensities": lambda x: CorrelatedIntensitiesModel(FACTOR, {"A": x, "B": 1.4 * x, "C": x}),
}
NAMELESS = {
    "expansion": lambda x: BinomialExpansionModel(None, 0.3 * x),
    "excitation": lambda x: SelfExcitingModel(
        initial=0.5, mean=0.3, speed=1.0, jump=1.5 * x, match_expected_loss=True
    ),
}
ALL = NAMED | NAMELESS


def pool(hazards=(0.03, 0.03, 0.03), recoveries=(0.4, 0.4, 0.4), counts=(1, 3, 4)):
    return Marginals(
        times=TIMES,
        probabilities=-np.expm1(-np.outer(TIMES, hazards)),
        counts=np.array(counts),
        weights=np.full(3, 1 / sum(counts)),
        recoveries=np.array(recoveries),
        deviations=np.zeros(3),
        labels=tuple(map(Label, "ABC")),
    )


UNEVEN = pool((0.025, 0.03, 0.04), (0.2, 0.4, 0.5))


def frequencies(model, names):
    _, group, period = model.sampler(names)(np.random.default_rng(3), PATHS)
    found = np.zeros_like(names.probabilities)
    np.add.at(found, (period, group), 1)
    return found.cumsum(axis=0) / names.counts / PATHS


def assert_near(drawn, exact):
    assert (np.abs(drawn - exact) <= 4 * np.sqrt(exact * (1 - exact) / PATHS) + 1e-9).all()


@pytest.mark.parametrize("name", ALL)
@settings(max_examples=4, deadline=None)
@given(
    strength=st.floats(0.01, 1),
    hazard=st.floats(0.025, 0.035),
    recovery=st.floats(0, 0.9),
    even=st.booleans(),
)
def test_tranches_add_up_to_the_pool(name, strength, hazard, recovery, even):
    names = pool((hazard,) * 3, (recovery,) * 3) if even else pool((hazard, 0.03, 0.04), (recovery, 0.4, 0.5))
    losses = ALL[name](strength).losses(names)
    assert losses.loss.mass.min() >= 0
    assert losses.loss.mass.sum(axis=1) == pytest.approx(1, abs=1e-10)
    total = sum(
        (b - a) * losses.loss.tranche_loss(a, b) for a, b in itertools.pairwise((0, 0.03, 0.1, 0.3, 1))
    )
    sizes = names.counts * names.weights
    expected = names.probabilities @ (sizes * (1 - names.recoveries))
    if hasattr(losses, "paths"):
        assert_near(total, expected)
    else:
        assert total == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize("names", [pool(), UNEVEN])
def test_each_name_keeps_its_default_probability(name, names):
    model = NAMED[name](1)
    assert_near(frequencies(model, names), names.probabilities)
    for each in (names, evolve(names, times=TIMES[-1:], probabilities=names.probabilities[-1:])):
        if states := model.given_factors(each):
            assert np.tensordot(states[1], states[0], 1) == pytest.approx(each.probabilities, abs=1e-10)


@pytest.mark.parametrize("name", [each for each in NAMED if each != "primaries"])
def test_the_exact_method_agrees_with_the_sampler(name):
    model, names = NAMED[name](1), pool() if name == "symmetric" else pool((0.025, 0.03, 0.04))
    exact, drawn = model.losses(names), simulated_losses(model, names, PATHS, 5)
    assert not hasattr(exact, "paths")
    for low, high in itertools.pairwise((0, 0.075, 0.15, 0.3, 0.6)):
        assert_near(drawn.loss.tranche_loss(low, high), exact.loss.tranche_loss(low, high))


@pytest.mark.parametrize("name", ALL)
def test_no_dependence_is_independence(name):
    names = pool()
    loss = ALL[name](0).losses(names).loss
    mass, levels = binom.pmf(np.arange(9), 8, names.probabilities[:, :1]), np.arange(9) * 0.075
    for cap in levels[1:]:
        assert loss.tranche_loss(0, cap) == pytest.approx(mass @ np.minimum(levels / cap, 1), abs=1e-8)


@pytest.mark.parametrize("name", ALL)
def test_random_recovery_is_refused(name):
    with pytest.raises(Fault, match="random"):
        ALL[name](1).losses(evolve(pool(), deviations=np.full(3, 0.1)))


@pytest.mark.parametrize("name", NAMED)
def test_a_name_that_is_too_safe_is_refused(name):
    names = pool((0.03, 0.03, 0.0001))
    for use in (NAMED[name](1).losses, NAMED[name](1).sampler):
        with pytest.raises(Fault, match=" C "):
            use(names)


@pytest.mark.parametrize("name", NAMED)
def test_loans_may_end_early_and_pay_at_different_frequencies(name):
    months = np.arange(1, 25)
    exposed = np.column_stack([months, np.minimum(months, 9), -(-months // 6) * 6]) / 12
    names = evolve(pool(), times=months / 12, probabilities=-np.expm1(-0.03 * exposed))
    assert_near(frequencies(NAMED[name](1), names), names.probabilities)


def test_infection_against_every_outcome():
    names = evolve(
        pool((0.025, 0.03, 0.04), counts=(1, 1, 1)), labels=tuple(Label(a, b) for a, b in ("Ax", "Bx", "Cy"))
    )
    model = InfectionModel(0.3, PATHS, 1)
    a, b, c = model.direct_probabilities(names)[-1]
    assert [a + (1 - a) * b * 0.3, b + (1 - b) * a * 0.3, c] == pytest.approx(names.probabilities[-1])
    one, neither = (a * (1 - b) + b * (1 - a)) * 0.7, (1 - a) * (1 - b)
    assert model.losses(names).loss.mass[-1] == pytest.approx(
        np.convolve([neither, one, 1 - one - neither], [1 - c, c])
    )


def test_self_excitation_against_a_simulation_by_thinning():
    model = SelfExcitingModel(initial=1.0, mean=0.3, speed=1.0, jump=1.3, match_expected_loss=False)
    generator, size = np.random.default_rng(2), 8
    time, level, fallen = np.zeros(PATHS), np.ones(PATHS), np.zeros(PATHS, dtype=int)
    while len(live := np.flatnonzero((time < 5) & (fallen < size))):
        wait = generator.exponential(1 / level[live])
        decayed = 0.3 + (level[live] - 0.3) * np.exp(-wait)
        time[live] += wait
        event = (generator.random(len(live)) * level[live] < decayed) & (time[live] < 5)
        fallen[live] += event & (generator.random(len(live)) * size >= fallen[live])
        level[live] = decayed + 1.3 * event
    assert_near(np.bincount(fallen) / PATHS, model.losses(pool()).loss.mass[-1])
