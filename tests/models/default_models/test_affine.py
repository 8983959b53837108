import numpy as np
import pytest
from scipy.integrate import solve_ivp

from credit_dsl.models.default_models.affine import AffineProcess, integral_states

PROCESSES = [
    AffineProcess(initial=0.01, mean=0.02, speed=speed, volatility=volatility, jump_rate=rate, jump_mean=0.1)
    for speed, volatility, rate in [
        (0.6, 0.14, 0.2),
        (0, 0.3, 0.1),
        (0.5, 0, 0.2),
        (0, 0, 0.1),
        (3, 0.02, 0),
        (1, 0, 0),
    ]
]


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("u", [0.0, 1.0, 300j, 2 - 40j])
def test_the_transform_solves_its_riccati_equations(process, u):
    def slopes(_, state):
        b = state[1]
        jumps = process.jump_rate * (1 / (1 + process.jump_mean * b) - 1)
        return [
            jumps - process.speed * process.mean * b,
            u - process.speed * b - (process.volatility * b) ** 2 / 2,
        ]

    a, b = solve_ivp(slopes, (0, 7), [0j, 0j], "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    assert process.transform(u, 7.0) == pytest.approx(np.exp(a - b * process.initial), abs=1e-7)


@pytest.mark.parametrize("process", PROCESSES)
def test_the_inverted_distribution_has_the_transform(process):
    values, weights = integral_states(process, 5.0, 0.02)
    u = np.array([1.0, 5.0, 25.0])
    assert weights @ np.exp(-np.outer(values, u)) == pytest.approx(process.transform(u, 5.0), abs=2e-5)
