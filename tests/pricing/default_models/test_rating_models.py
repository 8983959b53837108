"""Models of ratings and their products, against a simulation of the chain."""

import numpy as np
import pytest

import credit_dsl
from tests.support import ROOT, refusal

EXAMPLE = (ROOT / "library/examples/rating_products.credit").read_text()
PATHS, STEP = 60_000, 1 / 2


def simulated(generator, paces):
    """Each path's rating every half year from A, and when it first left A. Moves within a step are exact."""
    random, state, left = np.random.default_rng(1), np.zeros(PATHS, int), np.full(PATHS, np.inf)
    leaving = -np.diag(generator)
    onward = (np.maximum(generator, 0) / np.maximum(leaving, 1e-300)[:, None]).cumsum(axis=1)
    clock, states = random.exponential(size=PATHS), [state.copy()]
    for step in range(10):
        pace, remaining = paces(step), np.full(PATHS, STEP)
        at = np.arange(PATHS)
        while len(at):
            rate = leaving[state[at]] * pace(at, state[at])
            moves = clock[at] < rate * remaining[at]
            clock[at[~moves]] -= (rate * remaining[at])[~moves]
            at = at[moves]
            remaining[at] -= clock[at] / rate[moves]
            left[at] = np.minimum(left[at], (step + 1) * STEP - remaining[at])
            state[at] = (random.random(len(at))[:, None] > onward[state[at]]).sum(axis=1)
            clock[at] = random.exponential(size=len(at))
        states.append(state.copy())
    return np.array(states), left


def paces_of(model, book):
    if model == "history":
        return lambda step: lambda at, state: 1.0
    if model == "market":
        premia = [[book[f'market.risk_premium("{r}", {t}Y)'] for r in "ABC"] + [0] for t in range(1, 6)]
        return lambda step: lambda at, state: np.array(premia[step // 2])[state]
    from credit_dsl.models.default_models.affine import AffineProcess

    factor = AffineProcess(initial=1, mean=1.5, speed=0.3, volatility=1.2, jump_rate=0.2, jump_mean=2)
    # Integrals by half-year are enough for ratings, and nearly so for the discounting of a first passage.
    spent = np.diff(
        factor.integrals(np.random.default_rng(2), PATHS, np.arange(1, 11) / 2), axis=0, prepend=0
    )
    return lambda step: lambda at, state: 2 * spent[step, at]


@pytest.mark.parametrize("model", ["history", "market", "stormy"])
def test_products_match_a_simulation_of_the_chain(model):
    book = credit_dsl.loads(
        EXAMPLE
        + f"""
        lando stormy like calm {{ mean: 1.5, speed: 0.3, volatility: 120%, jump_rate: 0.2, jump_mean: 2 }}
        issuer X {{ rating: "A", recovery: 40%, model: {model} }}
        bond base like plain {{ issuer: X }}
        bond steps like stepped {{ issuer: X }}
        downgrade_protection first like cover {{ reference: X }}
        downgrade_protection last like at_end {{ reference: X }}
        """
    )
    names = ["A", "B", "C", "default"]
    generator = np.array([[book[f'history.intensity("{a}", "{b}")'] for b in names] for a in names])
    states, left = simulated(generator, paces_of(model, book))
    rate = -np.log(book["rates.discount_factor(1Y)"])
    factors = np.exp(-rate * np.arange(1, 11) / 2)
    draws = {
        "X.default_probability(5Y)": states[-1] == 3,
        "first.price": np.exp(-rate * left) * (left <= 5),
        "last.price": factors[-1] * (states[-1] > 0),
        "steps.price - base.price": factors
        @ (np.array([0, 0.005, 0.01, 0])[states[:-1]] / 2 * (states[1:] < 3)),
    }
    for expression, drawn in draws.items():
        assert book[expression] == pytest.approx(drawn.mean(), abs=4 * drawn.std() / PATHS**0.5)


def test_a_rating_that_never_defaults_needs_a_floor():
    book = credit_dsl.loads("""
        valuation_date 2025-03-14
        jarrow_lando_turnbull bare {
          matrix: rating_matrix(rows: { A: [99%, 1%, 0%], B: [5%, 94%, 1%] }, repair: jlt)
          recovery: 40%, discount: 3%, spreads: { A: { 1Y: 90bp }, B: { 1Y: 60bp } }
        }
        jarrow_lando_turnbull floored like bare { default_floor: 1% }
        issuer X { rating: "A", recovery: 40%, discount: 3%, model: floored }
    """)
    [problem] = refusal(book.__getitem__, 'bare.risk_premium("A", 1Y)')
    assert (problem.code, "default_floor" in problem.hint) == ("no-fit", True)
    assert book["X.par_spread(1Y)"] == pytest.approx(0.009, abs=1e-9)
