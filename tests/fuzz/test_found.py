"""The faults that fuzzing found."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import mistakes, refusal

import credit_dsl
from credit_dsl.models.dependence.contagion.jarrow_yu import _advanced
from credit_dsl.schema.kinds import KINDS

MARKET = "valuation_date undated\ndiscount_curve usd { currency: USD, flat: 4% }\n"
OPTION = "vulnerable_option v { option: call, spot: USD 100, strike: USD 100, volatility: 20%, maturity: 1Y, "
INNER = "paths: 100, inner_tranche x { portfolio: p, attach: 0%, detach: 50% }"
TRADE = "protection: buy, notional: USD 1m, coupon: 100bp, maturity: 1Y"


@pytest.mark.parametrize(
    "model",
    [
        "first_passage m { assets: USD 100.01, asset_volatility: 20%, barrier: USD 100 }",
        "merton m { assets: USD 100.01, asset_volatility: 20%, debt: USD 100, maturity: 1Y }",
    ],
)
def test_assets_just_above_the_barrier_have_no_short_spread(model):
    book = credit_dsl.loads(MARKET + model)
    assert book["m.hazard_at(0D)"] == 0
    assert book["m.default_probability(1D)"] > 0.4


@pytest.mark.parametrize(
    "part",
    [
        "recovery: 40%",
        "default_probability: 1%",
        "assets: USD 90",
        "asset_volatility: 20%",
        "correlation: 0%",
    ],
)
def test_part_of_a_counterparty_is_refused(part):
    assert mistakes(f"{MARKET}{OPTION}{part} }}") == [(3, "missing-field")]


def test_a_forward_that_underflows_is_refused():
    book = credit_dsl.loads(f"{MARKET}{OPTION}default_probability: 1%, recovery: 0%, dividend_yield: 1e6% }}")
    assert [each.code for each in refusal(book.__getitem__, "v.pv")] == ["out-of-range"]


def test_recovery01_says_that_it_moved_the_recovery():
    issuer = "issuer A { recovery: 99.8%, spreads: { 5Y: 1bp } }\n"
    book = credit_dsl.loads(f"{MARKET}{issuer}cds c {{ reference: A, {TRADE} }}")
    (problem,) = refusal(book.__getitem__, "c.recovery01")
    assert "half a point" in problem.message


def test_strong_contagion_agrees_with_the_matrix_exponential():
    fallen = np.arange(41)
    rates, mass = fallen[::-1] * (0.01 + 5.0 * fallen), np.eye(41)[0]
    expected = mass @ expm(np.diag(-rates) + np.diag(rates[:-1], 1))
    assert _advanced(mass, 0.01, 5.0) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        "gaussian(loadings: { KEY: 60%, cars: 30%, BBB: 10% })",
        "contagion(jump: { KEY: 0.2%, cars: 0.1% }, paths: 100)",
        "common_shocks([shock(0.1%, probability: { KEY: 60%, cars: 30% })])",
    ],
)
@pytest.mark.parametrize(("key", "hints"), [("ACME", []), ("ACMEE", ["did you mean ACME?"])])
@pytest.mark.parametrize("layout", ["tranche t {portfolio: p", "cdo_squared t {" + INNER])
def test_a_key_that_matches_no_name_is_warned_of(layout, model, key, hints):
    book = credit_dsl.loads(
        f"""{MARKET}
        issuer ACME {{ recovery: 40%, hazard: 2%, sector: "cars" }}
        issuer BETA like ACME {{}}
        portfolio p {{ issuers: [ACME, BETA] }}
        {layout}, attach: 0%, detach: 30%, model: {model.replace("KEY", key)}, {TRADE} }}"""
    )
    book["t.pv"]
    assert [each.hint for each in book.warnings] == hints


def test_no_rule_runs_on_a_block_whose_broken_let_hides_its_missing_fields():
    for kind in KINDS:
        assert (3, "syntax") in mistakes(f"{MARKET}{kind} b {{ let r = * }}"), kind
