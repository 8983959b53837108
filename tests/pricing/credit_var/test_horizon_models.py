"""Portfolios valued at a horizon, against limiting cases and second methods."""

import math

import numpy as np
import pytest
from scipy.special import expit, ndtr

import credit_dsl
from credit_dsl.models.credit_var.portfolio_view import shifted
from credit_dsl.models.numerics.bivariate import bivariate_normal

GRADES = "rating_matrix grades { rows: { A: [90%, 9%, 1%], B: [10%, 80%, 10%] } }"
MATRIX = np.array([[0.9, 0.09, 0.01], [0.1, 0.8, 0.1], [0, 0, 1]])


def rated(terms, one="", two="", today="undated"):
    return credit_dsl.loads(f"""valuation_date {today}, {GRADES}
        creditmetrics p {{
          matrix: grades, forward_rates: {{ A: {{ 1Y: 4% }}, B: {{ 1Y: 9% }} }}, {terms}
          rated_exposure x {{ rating: "B", face: USD 100, coupon: 5%, maturity: 3Y, recovery: 50%, {one} }}
          rated_exposure y {{ rating: "B", face: USD 60, coupon: 8%, maturity: 5Y, recovery: 30%, {two} }}
        }}""")


@pytest.mark.parametrize(
    "terms",
    [
        *[(f"correlation: {each}", "", "") for each in ("0%", "30%", "90%", "99.9%", "100%")],
        ("horizon: 18M", "loading: -80%, recovery_deviation: 25%", "loading: 99%, recovery_deviation: 30%"),
        ("horizon: 2Y", 'obligor: "z", recovery_deviation: 9%', 'obligor: "z", recovery_deviation: 20%'),
    ],
)
def test_migration_by_three_methods(terms):
    exact, paths = rated(*terms), rated(f"{terms[0]}, paths: 200_000", *terms[1:])
    assert sum(exact["p.cashflows"]["probability"]) == pytest.approx(1, abs=1e-12)
    assert exact["p.expected_loss"] == pytest.approx(exact["p.unchanged_value - p.mean_value"], abs=1e-10)
    cells = 1e-6 if terms[1] else 1e-10
    assert exact["p.unexpected_loss"] == pytest.approx(exact["p.standard_deviation"], rel=cells)
    assert paths["p.expected_loss"] == pytest.approx(exact["p.expected_loss"], abs=4 * paths["p.std_error"])
    for amount in (5, 60, 110):
        chance = exact[f"p.exceedance(USD {amount})"]
        assert paths[f"p.exceedance(USD {amount})"] == pytest.approx(chance, abs=4 * math.sqrt(chance / 2e5))


def test_many_obligors_keep_their_exact_deviation():
    book = rated("correlation: 30%", "count: 30, recovery_deviation: 20%", "count: 5")
    assert book["p.unexpected_loss"] == pytest.approx(book["p.standard_deviation"], rel=0.015)
    assert book["p.x.marginal_risk"] == pytest.approx(book["p.standard_deviation - p.y.standard_deviation"])


def test_a_dated_exposure_counts_real_days():
    book = rated("correlation: 0%", today="2026-12-18")
    expected = 5 + 5 * math.exp(-0.04 * 366 / 365) + 105 * math.exp(-0.04 * 731 / 365)
    assert book['p.x.value_if("A")'] == pytest.approx(expected, abs=1e-12)


def firms(terms, more=""):
    return credit_dsl.loads(f"""valuation_date undated
        firm_portfolio p {{
          {terms}
          firm_exposure x {{
            assets: USD 140, asset_volatility: 25%, drift: 5%, default_point: USD 100
            count: 10, face: USD 20, recovery: 50%, {more}
          }}
        }}""")


def distance(years):
    return (math.log(1.4) + (0.05 - 0.25**2 / 2) * years) / (0.25 * math.sqrt(years))


def test_independent_firms_default_binomially():
    book, chance = firms("correlation: 0%"), ndtr(-distance(1))
    assert book["p.x.default_probability"] == pytest.approx(chance)
    expected = [math.comb(10, n) * chance**n * (1 - chance) ** (10 - n) for n in range(4)]
    assert book["p.cashflows"]["probability"][:4] == pytest.approx(expected, abs=5e-3)


def test_correlated_firms_have_the_bivariate_variance():
    chance, both = ndtr(-distance(1)), bivariate_normal(-distance(1), -distance(1), 0.4)
    variance = 10 * chance + 90 * both - (10 * chance) ** 2
    assert firms("correlation: 40%")["p.unexpected_loss"] == pytest.approx(math.sqrt(variance), rel=0.02)


def test_revaluing_at_the_riskless_drift_gives_the_chance_of_default_at_either_date():
    book = firms("correlation: 20%, riskless_rate: 5%", "maturity: 4Y")
    either = 1 - bivariate_normal(distance(1), distance(4), math.sqrt(1 / 4))
    assert book["p.expected_loss"] == pytest.approx(
        10 * math.exp(-0.15) * either, abs=4 * book["p.std_error"]
    )


def economy(terms, factor, segment):
    return credit_dsl.loads(f"""valuation_date undated, {GRADES}
        credit_portfolio_view p {{
          matrix: grades, {terms}
          macro_factor g {{ history: [9%, 1%, -2%], constant: 1%, lags: [0.6, -0.1], {factor} }}
          macro_segment s {{
            exposures: {{ A: USD 70, B: USD 30 }}, recovery: 40%, average_default_rate: 4%, {segment}
          }}
        }}""")


def test_an_average_economy_leaves_the_matrix_alone():
    book = economy("horizon: 3Y, paths: 20", "volatility: 1%", "constant: log(24), coefficients: { g: 0 }")
    expected = np.linalg.matrix_power(MATRIX, 3)
    assert book['p.s.transition("B", "A")'] == pytest.approx(expected[1, 0])
    assert book["p.quantile(50%)"] == pytest.approx(0.6 * expected[:2, 2] @ [70, 30])


def test_two_years_agree_with_quadrature():
    book = economy("horizon: 2Y", "volatility: 2%", "constant: 3, coefficients: { g: 20 }")
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    first = np.repeat(0.01 - 0.6 * 0.02 - 0.1 * 0.01 + 0.02 * nodes, 40)
    second = 0.01 + 0.6 * first + 0.1 * 0.02 + 0.02 * np.tile(nodes, 40)
    one, two = (shifted(MATRIX, expit(-3 - 20 * each) / 0.04) for each in (first, second))
    expected = np.outer(weights, weights).ravel() @ (one @ two)[:, 0, 2] / (2 * math.pi)
    assert book['p.s.default_probability("A")'] == pytest.approx(expected, abs=4 * book['p.s.std_error("A")'])


def test_a_year_of_correlated_shocks_has_a_logistic_normal_quantile():
    segment = "constant: 3, coefficients: { g: 20 }, volatility: 0.3"
    book = economy("correlations: { s: { g: 50% } }", "volatility: 2%", segment)
    rate = expit(-3 + 20 * 0.003 + 2.326348 * math.sqrt(0.16 + 0.09 + 0.12))
    assert book["p.quantile(99%)"] == pytest.approx(0.6 * 3.7 * rate / 0.04, abs=4 * book["p.std_error(99%)"])


def test_a_shifted_matrix_holds_probabilities():
    matrices = shifted(MATRIX, np.array([0, 0.5, 1, 1.5, 3, 11, 1e4]))
    assert matrices.min() >= 0
    assert matrices.sum(axis=2) == pytest.approx(1)
    assert matrices[3, :2] == pytest.approx(np.array([[0.85, 0.135, 0.015], [0.05, 0.8, 0.15]]))
