import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

import credit_dsl
from credit_dsl.models.dependence.copulas.factor_copula import OneFactorGaussian
from tests.support import assert_holds, mistakes, refusal

BOOK = """valuation_date undated
discount_curve usd { currency: USD, flat: 5% }
issuer A { hazard: 2%, recovery: 10% }
issuer B { hazard: 2.02%, recovery: 70% }
issuer C { hazard: 6%, recovery: 40% }
portfolio three { issuers: [A, B, C] }
basket b { portfolio: three, nth: 2, model: gaussian(30%)
  protection: buy, notional: USD 1m, coupon: 100bp, maturity: 5Y }
"""
HAZARDS, LOSSES = np.array([0.02, 0.0202, 0.06]), np.array([0.9, 0.3, 0.6])

# Hull and White (2004), Valuation of a CDO and an nth to Default CDS Without Monte Carlo Simulation.
HULL_WHITE = {
    "gaussian(0%)": [603, 98, 12, 1, 0, 0, 0, 0, 0, 0],
    "gaussian(30%)": [440, 139, 53, 21, 8, 3, 1, 0, 0, 0],
    "gaussian(60%)": [293, 137, 79, 49, 31, 19, 12, 7, 3, 1],
    "double_t(correlation: 30%, factor_dof: 5)": [419, 127, 51, 24, 13, 8, 5, 3, 2, 1],
    "double_t(correlation: 30%, idiosyncratic_dof: 5)": [474, 127, 44, 18, 7, 3, 1, 0, 0, 0],
    "double_t(correlation: 30%, factor_dof: 5, idiosyncratic_dof: 5)": [455, 116, 44, 22, 13, 8, 5, 4, 2, 1],
}


@pytest.mark.parametrize("model", HULL_WHITE)
def test_hull_and_white(model):
    book = credit_dsl.loads(BOOK)
    book.update(
        {"b.model": model, "b.portfolio": "portfolio(count: 10, each: issuer(hazard: 1%, recovery: 40%))"}
    )
    spreads = [book[f"b.par_spread under {{ b.nth: {nth} }}"] * 1e4 for nth in range(1, 11)]
    relative = 0.015 if model.endswith("factor_dof: 5)") else 0
    assert spreads == pytest.approx(HULL_WHITE[model], abs=1.2, rel=relative)


def second_loss(correlation):
    """Over the time of each name's default, and the factor given that time."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    loading, rest = math.sqrt(correlation), math.sqrt(1 - correlation)

    def rate(time, name):
        thresholds = ndtri(-np.expm1(-HAZARDS * time))
        factor = loading * thresholds[name] + rest * nodes
        p, q = ndtr((np.delete(thresholds, name)[:, None] - loading * factor) / rest)
        return HAZARDS[name] * math.exp(-HAZARDS[name] * time) * weights @ (p + q - 2 * p * q) / weights.sum()

    return sum(LOSSES[name] * quad(rate, 0, 5, args=(name,))[0] for name in range(3))


@pytest.mark.parametrize(("correlation", "tolerance"), [(0, 1e-8), (0.3, 1e-8), (0.9, 1e-7), (0.999, 1e-5)])
def test_unequal_recoveries_match_an_integral_over_default_times(correlation, tolerance):
    found = credit_dsl.loads(BOOK)[f"b.expected_loss under {{ b.model: gaussian({correlation}) }}"]
    assert found == pytest.approx(second_loss(correlation), abs=tolerance)


@pytest.mark.parametrize(("nth", "name"), [(1, 2), (2, 1), (3, 0)])
def test_at_full_correlation_names_default_in_order_of_risk(nth, name):
    found = credit_dsl.loads(BOOK)[f"b.expected_loss under {{ b.model: gaussian(100%), b.nth: {nth} }}"]
    assert found == pytest.approx(LOSSES[name] * -math.expm1(-5 * HAZARDS[name]), abs=1e-12)


def test_the_two_exact_methods_meet():
    book = credit_dsl.loads(BOOK)
    book.update({"A.recovery": 0.4, "B.recovery": 0.4})
    assert book["b.pv under { A.recovery: 40.0000001% }"] == pytest.approx(book["b.pv"], abs=0.01)


def test_a_model_with_no_factors_is_simulated(monkeypatch):
    exact = credit_dsl.loads(BOOK)
    pv, spread = exact["b.pv"], exact["b.par_spread"]
    assert exact["b.std_error"] == 0
    monkeypatch.setattr(OneFactorGaussian, "given_factors", lambda *_: None)
    book = credit_dsl.loads(BOOK.replace("nth: 2", "nth: 2, paths: 100_000"))
    assert 0 < abs(book["b.pv"] - pv) < 3 * book["b.std_error"] < 2000
    assert abs(book["b.par_spread"] - spread) < 3 * book["b.par_spread_std_error"]


def test_past_defaults_count_and_risks_match_what_ifs():
    assert_holds(
        BOOK
        + """scenario gone { A.final_price: 10% }
        basket rest like b { portfolio: portfolio(issuers: [B, C]), nth: 1 }
        basket first like b { nth: 1 }
        assert b.pv under gone == rest.pv within USD 1e-6
        assert b.jump_to_default(issuer: A) == rest.pv - b.pv within USD 1e-6
        assert first.jump_to_default(issuer: A) == USD 900k - first.pv within USD 1e-6
        assert first.pv under gone == USD 0
        assert first.trigger_probability under gone == 1 within 1e-15
        let up = b.pv under { b.model: gaussian(30.5%) }
        assert b.correlation01 == up - (b.pv under { b.model: gaussian(29.5%) }) within USD 1e-6
        """
    )


def test_deltas_are_the_cs01s():
    book = credit_dsl.loads(BOOK)
    assert book["b.deltas"]["cs01"] == pytest.approx([book[f"b.cs01(issuer: {name})"] for name in "ABC"])


def test_refusals():
    sized = "holding x { issuer: A, notional: USD 1m }, holding y { issuer: B, notional: USD 2m }"
    random = "recovery: random_recovery(rate: 10%, deviation: 5%)"
    assert (
        refusal(credit_dsl.loads(BOOK.replace("recovery: 10%", random)).__getitem__, "b.pv")[0].code
        == "recovery-convention"
    )
    for old, new, code in (("issuers: [A, B, C]", sized, "conflict"), ("nth: 2", "nth: 4", "out-of-range")):
        (fault,) = refusal(credit_dsl.loads(BOOK.replace(old, new)).__getitem__, "b.pv")
        assert (fault.location.line, fault.code) == (7, code)
    skew = "base_correlation(detachments: [3%], correlations: [20%])"
    assert mistakes(BOOK.replace("gaussian(30%)", skew)) == [(7, "wrong-kind")]
    book = credit_dsl.loads(BOOK + "issuer D { hazard: 1%, recovery: 40% }")
    assert refusal(book.__getitem__, "b.jump_to_default(issuer: D)")[0].code == "unknown-entry"
