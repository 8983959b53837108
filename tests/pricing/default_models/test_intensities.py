"""Intensity models against simulation, a PDE, their limits and their own quotes."""

import numpy as np
import pytest
from scipy.linalg import expm

import credit_dsl
from tests.support import assert_holds, mistakes, refusal

HEAD = "valuation_date undated\ndiscount_curve riskless { flat: 4% }\n"
QUOTES = (
    "issuer market { recovery: 40%, spreads: { 1Y: 80bp, 3Y: 110bp, 5Y: 130bp, 7Y: 142bp, 10Y: 153bp } }\n"
)
REGIMES = 'switching: { calm: [0, 0.3], bad: [0.5, 0] }, regime: "calm"'
REVERTING = "initial: 2%, mean: 5%, speed: 0.5"
MODELS = {
    "cir": f"{REVERTING}, volatility: 30%",
    "affine_jump": f"{REVERTING}, volatility: 10%, jump_rate: 20%, jump_mean: 15%",
    "gaussian_intensity": f"{REVERTING}, volatility: 1%",
    "lognormal_intensity": f"{REVERTING}, volatility: 100%",
    "regime_intensity": f"intensities: {{ calm: 1%, bad: 15% }}, {REGIMES}",
}
JOINT = """gaussian_intensity m {
  initial: 10%, mean: 12%, speed: 0.3, volatility: 3%, correlation: 80%, rate_volatility: 3%
  mean_reversion: 0.1
}
issuer X { recovery: 40%, model: m }
"""


@pytest.mark.parametrize("kind", MODELS)
def test_simulation_agrees_with_the_formula(kind):
    book = credit_dsl.loads(f"{HEAD}{kind} m {{ {MODELS[kind]}, paths: 5000 }}")
    for method in ("bernoulli", "inversion", "threshold"):
        read = f"m.simulated_default_probability{{}}(3Y, {method})"
        assert (
            abs(book[read.format("")] - book["m.default_probability(3Y)"])
            < 3.5 * book[read.format("_std_error")]
        )
    gap = book["m.simulated_face(3Y, 40%) - m.expected_face(3Y, 40%)"]
    assert abs(gap) < 3.5 * book["m.simulated_face_std_error(3Y, 40%)"]


@pytest.mark.parametrize("kind", ["cir", "gaussian_intensity", "lognormal_intensity"])
def test_no_volatility_is_a_flat_hazard(kind):
    assert_holds(f"""{HEAD}{kind} m {{ initial: 3%, mean: 3%, speed: 1, volatility: 0% }}
        assert m.survival(7Y) == exp(-0.21) within 0.00000001%""")


def test_lognormal_agrees_with_finite_differences():
    def solved(step):
        log = np.log(0.02) + step * np.arange(-round(8 / step), round(8 / step))
        drift = 0.5 * (np.log(0.05) - log) / (2 * step)
        rates = np.diag((0.5 / step**2 + drift)[:-1], 1) + np.diag((0.5 / step**2 - drift)[1:], -1)
        return expm(5 * (rates - np.diag(rates.sum(axis=1) + np.exp(log))))[len(log) // 2].sum()

    book = credit_dsl.loads(f"{HEAD}lognormal_intensity m {{ {MODELS['lognormal_intensity']} }}")
    assert book["m.survival(5Y)"] == pytest.approx((4 * solved(0.1) - solved(0.2)) / 3, abs=3e-6)


@pytest.mark.parametrize("kind", MODELS)
def test_a_shift_gives_back_the_quotes(kind):
    assert_holds(f"""{HEAD}{QUOTES}
        issuer X {{ recovery: 40%, discount: riskless
          model: {kind}({MODELS[kind]}, fitted_to: market) }}
        assert X.par_spread(3Y) == 110bp within 0.000001bp
        assert X.model.expected_face(4Y, 0%) == market.survival(4Y) within 0.00000001%""")


@pytest.mark.parametrize(
    ("kind", "given", "read", "value"),
    [
        ("cir", "volatility: 30%", "speed", 0.5),
        ("affine_jump", f"{REVERTING}, volatility: 10%", "jump_mean", 0.15),
        ("gaussian_intensity", "volatility: 1%", "mean", 0.05),
        ("lognormal_intensity", "speed: 0.5, mean: 5%", "volatility", 1.0),
        ("regime_intensity", REGIMES, 'intensity("bad")', 0.15),
    ],
)
def test_calibration_recovers_parameters(kind, given, read, value):
    spreads = ", ".join(f"{years}Y: truth.par_spread({years}Y)" for years in (1, 3, 5, 10))
    assert_holds(f"""{HEAD}
        issuer truth {{ recovery: 40%, discount: riskless, model: {kind}({MODELS[kind]}) }}
        issuer market {{ recovery: 40%, spreads: {{ {spreads} }} }}
        {kind} m {{ {given}, calibrated_to: market }}
        assert m.{read} == {value} within 0.00001
        assert m.residual < 0.0001bp""")


def test_a_cds_and_bonds_agree_with_a_joint_simulation():
    generator, step, paths = np.random.default_rng(1), 0.02, 20_000
    noise, discount, survival = np.zeros((2, paths)), np.ones(paths), np.ones(paths)
    protection, annuity, rate, hazard = np.zeros(paths), np.zeros(paths), 0.04, 0.1
    speeds, mix = np.array([[0.1], [0.3]]), np.array([[1, 0], [0.8, 0.6]])
    for time in step * np.arange(1, 251):
        draws = mix @ generator.normal(size=(2, paths // 2))
        deviations = 0.03 * np.sqrt(-np.expm1(-2 * speeds * step) / (2 * speeds))
        noise = noise * np.exp(-speeds * step) + deviations * np.hstack((draws, -draws))
        new_rate = 0.04 + (0.3 * np.expm1(-0.1 * time)) ** 2 / 2 + noise[0]
        new_hazard = 0.12 - 0.02 * np.exp(-0.3 * time) + noise[1]
        before = discount * survival
        discount = discount * np.exp(-(rate + new_rate) * step / 2)
        survival = survival * np.exp(-(hazard + new_hazard) * step / 2)
        protection += (before * hazard + discount * survival * new_hazard) * step / 2
        annuity += (before + discount * survival) * step / 2
        rate, hazard = new_rate, new_hazard
    risky = discount * survival
    payoffs = {
        "40%": risky + 0.4 * protection,
        "treasury(40%)": 0.6 * risky + 0.4 * discount,
        "face_value(40%, paid: at_maturity)": 0.6 * risky + 0.4 * discount,
        "market_value(40%)": discount * survival**0.6,
    }

    def check(text, read, payoff):
        pairs = payoff.reshape(2, -1).mean(axis=0)
        band = 3.5 * pairs.std() / len(pairs) ** 0.5
        assert abs(credit_dsl.loads(HEAD + text)[read] - pairs.mean()) < band
        assert abs(credit_dsl.loads(HEAD + text.replace("80%", "0%"))[read] - pairs.mean()) > 3 * band

    for recovery, payoff in payoffs.items():
        bond = "bond b { issuer: X, maturity: 5Y, coupon: 0%, face: USD 1m }"
        check(JOINT.replace("40%", recovery) + bond, "b.price", payoff)
    swap = """cds c { reference: X, maturity: 5Y, coupon: 5%, frequency: continuous
        notional: USD 1, protection: buy }"""
    check(JOINT + swap, "c.pv / USD 1", 0.6 * protection - 0.05 * annuity)
    digital = "default_digital d { reference: X, maturity: 5Y, notional: USD 1, protection: buy }"
    check(JOINT + digital, "d.price", protection)


def test_correlation_leaves_probabilities_alone():
    assert_holds(f"""{HEAD}{JOINT}
        gaussian_intensity free {{ initial: 10%, mean: 12%, speed: 0.3, volatility: 3% }}
        assert m.survival(5Y) == free.survival(5Y) within 0.00000001%
        assert X.survival(5Y) == free.survival(5Y) within 0.00000001%""")


def test_a_product_that_cannot_price_jointly_refuses():
    book = credit_dsl.loads(f"""{HEAD}{JOINT}portfolio p {{ issuers: [X], notional: USD 1m }}
        cds_index i {{ portfolio: p, maturity: 5Y, coupon: 1%, notional: USD 1m, protection: buy }}""")
    assert [each.code for each in refusal(lambda: book["i.pv"])] == ["conflict"]


def test_hjm_forward_rates_have_the_drift_of_ho_and_lee():
    assert_holds(f"""{HEAD}issuer flat {{ recovery: 40%, hazard: 2% }}
        gaussian_hjm m {{ fitted_to: flat, volatility: 1% }}
        assert m.expected_hazard(2Y, 5Y) == 2% + 1% * 1% * 2 * (5 - 2 / 2) within 0.000001%
        assert m.hazard_deviation(4Y, 5Y) == 2% within 0.000001%""")


@pytest.mark.parametrize(
    "model",
    [
        f"cir m {{ {MODELS['cir']}, fitted_to: market }}",
        "gaussian_intensity m { initial: 1%, mean: 1%, speed: 0, volatility: 3% }",
    ],
)
def test_negative_intensities_are_warned_of(model):
    book = credit_dsl.loads(HEAD + QUOTES + model)
    assert book["m.survival(10Y)"] <= book["m.survival(9Y)"]
    assert [each.code for each in book.warnings] == ["negative-hazard"]


@pytest.mark.parametrize("model", ["cir m { initial: 9%, mean: 9%, speed: 0.1", "affine_jump m { paths: 10"])
def test_a_failed_calibration_says_so(model):
    book = credit_dsl.loads(f"{HEAD}{QUOTES}{model}, calibrated_to: market }}")
    assert [each.code for each in refusal(lambda: book["m.survival(1Y)"])] == ["no-fit"]


def test_bad_terms_are_located():
    assert mistakes(HEAD + "cir m { initial: 1% }") == [(3, "missing-field")]
    regimes = MODELS["regime_intensity"].replace("[0, 0.3]", "[0.7, 0.3]")
    assert mistakes(f"{HEAD}regime_intensity m {{ {regimes} }}") == [(3, "out-of-range")]
