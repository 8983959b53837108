"""The first-passage models, each against a second method and a simpler model."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

import credit_dsl
from credit_dsl.models.default_models.first_passage import passage
from credit_dsl.models.default_models.first_passage import tested_passage as with_test
from credit_dsl.models.default_models.first_passage_pde import AssetProcess, Jumps, grid_defaults, on_curve
from credit_dsl.models.default_models.incomplete_information import after_report, unobserved
from credit_dsl.models.default_models.stochastic_rates import (
    FirmDynamics,
    bond_barrier_defaults,
    flat_barrier_defaults,
)
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.vasicek import ShortRate
from tests.support import assert_holds, refusal

DISTANCE = math.log(100 / 70)
TIMES = np.array([0.1, 0.5, 1, 3, 5, 5.5, 10, 30])
PLAIN = AssetProcess(np.array([DISTANCE]), np.ones(1), Curve.flat(0.06), 0.0, (0.2,))
EXACT = passage(DISTANCE, 0.04 * TIMES, 0.04 * TIMES)
RATES = ShortRate(0.04, 0.06, 0.2, 0.03)
PATHS = 60_000


def untouched(start, end, variance):
    """The chance that a Brownian bridge stays above zero."""
    return -np.expm1(-2 * np.maximum(start, 0) * np.maximum(end, 0) / variance)


def agrees(value, draws):
    assert value == pytest.approx(draws.mean(), abs=3.5 * draws.std() / math.sqrt(len(draws)))


@pytest.mark.parametrize(
    "change",
    [{}, {"jumps": Jumps(0, 0, 0.3)}, {"volatilities": (0.2, 0.2), "switching": ((0, 1), (3, 0))}],
)
def test_the_grid_reduces_to_the_closed_form(change):
    assert grid_defaults(PLAIN._replace(**change))(TIMES) == pytest.approx(EXACT, abs=5e-6)


def test_the_grid_agrees_on_a_test_at_maturity():
    expected = with_test(TIMES, DISTANCE, 0.04, 0.2, 5, 0.3)
    assert grid_defaults(PLAIN._replace(test=(5, 0.3)))(TIMES) == pytest.approx(expected, abs=1e-4)


def test_a_sloping_curve_against_simulation():
    rates, random = Curve(np.array([2.0, 5.0]), np.array([0.0, 0.1])), np.random.default_rng(1)
    middle = DISTANCE - 0.04 + math.sqrt(0.08) * random.standard_normal(10 * PATHS)
    alive = untouched(DISTANCE, middle, 0.08) * (1 - passage(np.abs(middle), 0.24, 0.12))
    found = on_curve(PLAIN._replace(rates=rates), lambda t, drift: passage(DISTANCE, drift * t, 0.04 * t))
    agrees(found(np.array([5.0]))[0], 1 - alive)


@pytest.mark.parametrize("jumping", [True, False])
def test_jumps_and_regimes_against_exact_simulation(jumping):
    random, paths = np.random.default_rng(2), 4 * PATHS
    x, left, alive = np.full(paths, DISTANCE), np.full(paths, 3.0), np.ones(paths)
    growth = 0.06 - jumping * 0.5 * math.expm1(-0.1 + 0.02)
    for turn in range(16):
        volatility, rate = (0.4, 1.0) if turn % 2 and not jumping else (0.2, 0.5)
        step = np.minimum(random.exponential(1 / rate, paths), left)
        variance = volatility**2 * step + 1e-300
        end = x + growth * step - variance / 2 + np.sqrt(variance) * random.standard_normal(paths)
        alive *= untouched(x, end, variance)
        left -= step
        x = end + jumping * (left > 0) * random.normal(-0.1, 0.2, paths)
    regimes = {"volatilities": (0.2, 0.4), "switching": ((0, 0.5), (1, 0))}
    assets = PLAIN._replace(**({"jumps": Jumps(0.5, -0.1, 0.2)} if jumping else regimes))
    agrees(grid_defaults(assets)(np.array([3.0]))[0], 1 - alive)


@pytest.mark.parametrize("speed", [0, 0.009, 0.011, 2])
def test_vasicek_integrals_against_quadrature(speed):
    rates = RATES._replace(speed=speed)
    expected = quad(rates.duration, 0, 5)[0], quad(lambda t: rates.duration(t) ** 2, 0, 5)[0]
    assert rates.duration_integrals(5.0) == pytest.approx(expected, rel=1e-11)


def test_fortet_reduces_to_the_closed_form():
    firm = FirmDynamics(ShortRate(0.06, 0.06, 0.2, 0.0), 0.2, 0.5, 0.0)
    assert flat_barrier_defaults(firm, DISTANCE, 5).defaults(TIMES) == pytest.approx(EXACT, abs=2e-5)


@pytest.mark.parametrize("correlation", [-0.6, 0.6])
def test_vasicek_models_against_risk_neutral_simulation(correlation):
    firm, random, step = FirmDynamics(RATES, 0.2, correlation, 0.0), np.random.default_rng(3), 0.05
    rate, x, integral, flat, moving = np.full(PATHS, 0.04), DISTANCE, 0.0, 1.0, 1.0

    def barrier(time, rate):
        return RATES.integral(15.0) - RATES._replace(initial=rate).integral(15 - time)

    paid_at_default = np.zeros((2, PATHS))
    for time in step * np.arange(100):
        before = np.array([flat * np.ones(PATHS), moving * np.ones(PATHS)])
        own, shared = math.sqrt(step) * random.standard_normal((2, PATHS))
        later = rate + (0.2 * (0.06 - rate) * step + 0.03 * shared) / (1 + 0.1 * step)
        earned = (rate + later) / 2 * step
        end = x + earned - 0.02 * step + 0.2 * (correlation * shared + 0.8 * own)
        flat *= untouched(x, end, 0.04 * step)
        variance = firm.variance(15 - time) - firm.variance(15 - time - step)
        moving *= untouched(x - barrier(time, rate), end - barrier(time + step, later), variance)
        paid_at_default += (before - [flat, moving]) * np.exp(-integral - earned / 2)
        rate, x, integral = later, end, integral + earned
    weight, at = np.exp(RATES.integral(5.0) - integral), np.array([5.0])
    agrees(1.0, weight)
    agrees(flat_barrier_defaults(firm, DISTANCE, 5).defaults(at)[0], weight * (1 - flat))
    agrees(bond_barrier_defaults(firm, DISTANCE, 15, 0.0).defaults(at)[0], weight * (1 - moving))
    times = np.linspace(1e-6, 5, 501)
    models = flat_barrier_defaults(firm, DISTANCE, 5), bond_barrier_defaults(firm, DISTANCE, 15, 0.0)
    for model, draws, alive in zip(models, paid_at_default, (flat, moving), strict=True):
        survival = 1 - model.defaults(times)
        risky, hazards = (
            survival * np.exp(-RATES.integral(times)),
            -np.diff(np.log(survival) + model.shift(times)),
        )
        # Less the claim paid at the end, which takes out most of the noise.
        early = hazards @ (risky[1:] + risky[:-1]) / 2 - math.exp(-RATES.integral(5.0)) * (1 - survival[-1])
        agrees(early, draws - np.exp(-integral) * (1 - alive))
    shimko = f"""assets: USD 100, asset_volatility: 20%, debt: USD 90, maturity: 5Y,
        correlation: {correlation}, rates: vasicek(initial: 4%, mean: 6%, speed: 0.2, volatility: 3%)"""
    paid = np.exp(-integral) * np.minimum(70 * np.exp(x), 90)
    assert_holds(
        f"valuation_date undated\nshimko s {{ {shimko} }}\n"
        f"assert s.debt_value == USD {paid.mean():.4f} within USD {3.5 * paid.std() / PATHS**0.5:.4f}"
    )


def test_noisy_accounts_against_weighted_simulation():
    random = np.random.default_rng(4)
    x = 0.3 + 0.04 + 0.2 * random.standard_normal(10 * PATHS)
    weights = untouched(0.3, x, 0.04) * np.exp(-((0.2 - x + 0.02) ** 2) / 0.08)
    density = after_report(0.3, 0.04, 0.04, 0.2, 0.2)
    found = density.weights @ passage(density.distances, 0.04, 0.04)
    agrees(0.0, weights * (passage(np.abs(x), 0.04, 0.04) - found))
    assert density.weights @ passage(density.distances, 4e-10, 4e-10) / 1e-8 == pytest.approx(
        0.02 * density.slope, rel=2e-3
    )


@pytest.mark.parametrize(("nearest", "furthest"), [(0, math.inf), (0.2, 0.7)])
def test_unobserved_assets_against_the_compensator(nearest, furthest):
    def survival(t):
        return quad(lambda y: math.exp(-y) * (1 - passage(y, 0.04 * t, 0.04 * t)), nearest, furthest)[0]

    density = unobserved(nearest, furthest, 0.08, 0.08)
    found = density.weights @ passage(density.distances, 0.12, 0.12)
    assert found == pytest.approx(1 - survival(5) / survival(2), abs=1e-8)
    intensity = math.log(survival(1.999) / survival(2.001)) / 0.002
    assert 0.02 * density.slope == pytest.approx(intensity, rel=1e-5)


def test_equity_against_quadrature():
    def payoff(x):
        density = math.exp(-((x - math.log(2)) ** 2) / 0.4) / math.sqrt(0.4 * math.pi)
        return (50 * math.exp(0.05 + x) - 70) * density * untouched(math.log(2), x, 0.2)

    expected = math.exp(-0.3) * quad(payoff, math.log(1.4) - 0.05, 8)[0]
    assert_holds(f"""valuation_date undated
        first_passage f {{ assets: USD 100, asset_volatility: 20%, barrier: USD 50, barrier_growth: 1%
            debt: USD 70, maturity: 5Y, payout: 3%, discount: 6% }}
        assert f.equity == USD {expected:.9f} within USD 0.0000001""")


FIRM = "assets: USD 100, discount: 5%, asset_volatility:"
REGIMES = f'regime_assets m {{ {FIRM} {{ "a": 10%, "b": 30% }}, barrier: USD 70,'


@pytest.mark.parametrize(
    ("block", "read", "code"),
    [
        (f"first_passage m {{ {FIRM} 20%, barrier: USD 100 }}", "survival(1Y)", "conflict"),
        (f"first_passage m {{ {FIRM} 20%, barrier: USD 70, debt: USD 80 }}", "equity", "missing-field"),
        (f"first_passage m {{ {FIRM} 20%, barrier: USD 70 }}", "spread", "missing-field"),
        (
            f"first_passage m {{ {FIRM} 20%, barrier: USD 7 }}",
            "real_world_default_probability(1Y)",
            "missing-field",
        ),
        (f"unknown_barrier m {{ {FIRM} 20% }}", "hazard_at(0D)", "undefined"),
        (f"unknown_barrier m {{ {FIRM} 20%, lowest_assets: USD 101 }}", "survival(1Y)", "conflict"),
        (f"unknown_barrier m {{ {FIRM} 20%, barrier_floor: USD 100 }}", "survival(1Y)", "conflict"),
        (REGIMES + 'switching: { "a": [0, 1], "b": [1, 0] }, regime: "c" }', "survival(1Y)", "unknown-entry"),
        (REGIMES + 'switching: { "a": [1, 1], "b": [1, 0] }, regime: "a" }', "survival(1Y)", "conflict"),
    ],
)
def test_bad_terms_are_located(block, read, code):
    found = refusal(lambda: credit_dsl.loads(f"valuation_date undated\n{block}")[f"m.{read}"])
    assert [(each.location.line, each.code) for each in found] == [(2, code)]
