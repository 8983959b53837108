import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_holds, refusal

import credit_dsl
from credit_dsl.models.credit_var.contributions import IndependentContributions, tail_of
from credit_dsl.models.credit_var.loss_distribution import tabulated

BOOK = """valuation_date undated
issuer a { default_probabilities: { 1Y: 0.5% }, recovery: 40% }
issuer b { default_probabilities: { 1Y: 3% }, recovery: 25% }
issuer c { default_probabilities: { 1Y: 1% }, recovery: 50% }
issuer outsider { hazard: 1%, recovery: 50% }
portfolio loans {
  holding x { issuer: a, count: 150, notional: USD 150m }
  holding y { issuer: b, count: 40, notional: USD 80m }
  holding z { issuer: c, notional: USD 15m }
}
loss_distribution year { portfolio: loans, horizon: 1Y, model: gaussian(20%) }
loss_distribution plain like year { method: monte_carlo(40_000) }
loss_distribution aimed like year { method: importance_sampling(99.99%, paths: 40_000) }
"""
TOTALS = {
    "expected_loss": "expected_loss",
    "unexpected_loss": "unexpected_loss",
    "quantile": "quantile(99%)",
    "expected_shortfall": "expected_shortfall(99%)",
}


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10_000), st.floats(0.3, 0.999), st.booleans())
def test_contributions_match_a_list_of_every_outcome(seed, level, whole):
    random = np.random.default_rng(seed)
    counts = random.integers(1, 4, 4)
    amounts = random.integers(1, 5, 4).astype(float) if whole else random.uniform(1, 5, 4)
    states, weights = random.choice([0, 0.01, 0.2, 0.5, 0.9, 1], (3, 4)), random.dirichlet(np.ones(3))
    group = np.repeat(np.arange(4), counts)
    defaults = np.array(list(itertools.product([0, 1], repeat=len(group))))
    chances = np.where(defaults[:, None], states[:, group], 1 - states[:, group]).prod(axis=2) @ weights
    losses = defaults @ np.eye(4)[group] * amounts
    total = losses.sum(axis=1)
    worst = tail_of(tabulated(total, chances, total.max()), level).membership(total)
    parts = IndependentContributions(states, weights, counts, amounts)
    assert parts.covariances() == pytest.approx(chances * (total - chances @ total) @ losses, abs=1e-10)
    assert parts.shortfalls(level) == pytest.approx(chances * worst @ losses / (1 - level), abs=1e-10)


def test_contributions_add_up_unscaled_where_amounts_fall_between_points():
    random = np.random.default_rng(1)
    amounts, p = random.uniform(1, 5, 18), random.uniform(0, 0.7, 18)
    total, chances = np.zeros(1), np.ones(1)
    for amount, each in zip(amounts, p, strict=True):
        total, chances = np.append(total, total + amount), np.append(chances * (1 - each), chances * each)
    found = IndependentContributions(p[None], np.ones(1), np.ones(18, dtype=np.int64), amounts).shortfalls(
        0.99
    )
    assert found.sum() == pytest.approx(tabulated(total, chances, 1.0).shortfall(0.99), rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        "gaussian(20%)",
        "gaussian(100%)",
        "double_t(20%, factor_dof: 5)",
        "large_pool(20%)",
        "large_pool(0%)",
        "creditrisk_plus(70%)",
    ],
)
def test_contributions_add_up(model):
    book = credit_dsl.loads(BOOK.replace("gaussian(20%)", model).split("loss_distribution plain")[0])
    table = book.cashflows("year.contributions(99%)")
    assert table["expected_loss"] == pytest.approx([450_000, 1_800_000, 75_000], rel=1e-5)
    for column, measure in TOTALS.items():
        assert sum(table[column]) == pytest.approx(book[f"year.{measure}"], rel=1e-12, abs=1e-6)
    assert book["year.expected_shortfall_contribution(99%, issuer: b)"] == table["expected_shortfall"][1]


def test_a_large_pool_is_the_limit_of_many_names():
    book = credit_dsl.loads(BOOK)
    book.update({"loans.x.count": 1500, "loans.y.count": 800, "loans.z.count": 120})
    many = book.cashflows("year.contributions(99%)")
    with book.what_if(
        {"year.model": "large_pool(20%)", "aimed.model": "gaussian(20%)", "plain.model": "gaussian(20%)"}
    ):
        limit = book.cashflows("year.contributions(99%)")
        assert book["year.exceedance(year.quantile(99%))"] == pytest.approx(0.01)
    for column in TOTALS:
        assert limit[column] == pytest.approx(many[column], rel=0.03)


def test_importance_sampling_matches_the_recursion_far_in_the_tail():
    assert_holds(
        BOOK
        + """let far = year.quantile(99.99%)
        assert aimed.quantile(99.99%) == far within 4 * aimed.std_error(99.99%)
        assert aimed.std_error(99.99%) < 0.5% * far
        assert aimed.exceedance(far) / year.exceedance(far) == 1 within 4%
        assert aimed.expected_shortfall(99.99%) / year.expected_shortfall(99.99%) == 1 within 0.5%
        assert aimed.expected_loss == year.expected_loss within 4 * aimed.std_error
        assert plain.expected_loss == year.expected_loss within 4 * plain.std_error
        assert year.std_error == USD 0"""
    )
    book = credit_dsl.loads(BOOK)
    exact, aimed = (book.cashflows(f"{each}.contributions(99.99%)") for each in ("year", "aimed"))
    assert aimed["expected_shortfall"] == pytest.approx(exact["expected_shortfall"], rel=0.05)


@pytest.mark.parametrize("correlation", ["0%", "20%"])
def test_importance_sampling_cuts_the_variance(correlation):
    book = credit_dsl.loads(BOOK.replace("40_000", "2_000").replace("20%", correlation))
    far = f"exceedance(USD {book['year.quantile(99.99%)']})"
    exact, found = book[f"year.{far}"], []
    for seed in range(12):
        book.set("aimed.method.seed", seed)
        found.append(book[f"aimed.{far}"])
    assert np.mean((np.array(found) - exact) ** 2) < exact * (1 - exact) / 2_000 / 200


def test_a_fat_tailed_factor_has_its_own_probability():
    book = credit_dsl.loads(
        BOOK.replace("gaussian(20%)", "double_t(20%, factor_dof: 4)").split("loss_distribution plain")[0]
    )
    # Student's t with four degrees of freedom has a 1% point of -3.7469 and a variance of 2.
    assert book["year.factor_probability(-3.7469 / sqrt(2))"] == pytest.approx(0.01, abs=1e-6)
    assert book["year.factor_for(year.loss_given(-2))"] == pytest.approx(-2)


@pytest.mark.parametrize(
    ("expression", "code"),
    [
        ("year.expected_loss_contribution(outsider)", "unknown-entry"),
        ("year.quantile(100%)", "out-of-range"),
        ("year.tranche_loss(7%, 3%)", "out-of-range"),
        ("year.factor_for(USD 1bn)", "no-answer"),
        ("year.factor_for(USD 1m) under { year.model: gaussian(0%) }", "no-answer"),
        ("year.factor_for(USD 1m) under { year.model: gaussian(100%) }", "no-answer"),
        ("year.loss_given(-1) under { year.model: creditrisk_plus(50%) }", "undefined"),
        ("year.exceedance(EUR 1m)", "currency"),
        ("plain.quantile(99.999%)", "limit"),
        ("aimed.expected_loss under { aimed.model: double_t(20%) }", "conflict"),
        ("year.expected_loss under { year.portfolio: portfolio(count: 5, each: a) }", "undefined"),
    ],
)
def test_mistakes(expression, code):
    assert [each.code for each in refusal(credit_dsl.loads(BOOK).__getitem__, expression)] == [code]


def test_a_file_of_default_probabilities_and_sectors(tmp_path):
    rows = "name,notional,default_probability,sector,rating\nA,100,2%,cars,B\nB,300,0.01,banks,BB\n"
    (tmp_path / "loans.csv").write_text(rows)
    (tmp_path / "book.credit").write_text("""valuation_date undated
        portfolio loans { file: "loans.csv", currency: USD, recovery: 0% }
        loss_distribution year {
          portfolio: loans, horizon: 1Y, model: creditrisk_plus({ cars: 50%, banks: 100% })
        }
        assert loans.B.rating == "BB"
        assert year.expected_loss_contribution(loans.B) == USD 3 within USD 1e-6
        assert year.unexpected_loss == USD 1 * sqrt(200 + 900 + 1 + 9) within USD 1e-6""")
    assert_holds(credit_dsl.load(tmp_path / "book.credit"))


@pytest.mark.parametrize(
    "loadings",
    ["loadings: { a: 0.6, b: 0.3, c: -0.4 }", "loadings: { a: [0.5, 0], b: [0.3, 0.3], c: [0.2, 0.6] }"],
)
def test_importance_sampling_with_loadings_by_name(loadings):
    assert_holds(
        BOOK.replace("gaussian(20%)", f"gaussian({loadings})")
        + "assert aimed.expected_shortfall(99.99%) / year.expected_shortfall(99.99%) == 1 within 1%"
    )


@pytest.mark.parametrize(
    "model",
    [
        "student_t(20%, dof: 6)",
        "clayton(0.2)",
        "gaussian(matrix: { a: [0.3, 0.1, 0.2], b: [0.1, 0.2, 0.1], c: [0.2, 0.1, 1] })",
        "common_shocks(shock(2%, probability: 15%))",
        "infectious(0.5%)",
        'contagion(0.4, primary: ["c"])',
        "correlated_intensities(initial: 0.2%, mean: 0.2%, speed: 0.5, volatility: 5%)",
    ],
)
def test_each_model_agrees_with_its_own_simulation(model):
    text = BOOK.replace("gaussian(20%)", model).split("loss_distribution aimed")[0]
    book = credit_dsl.loads(text.replace("count: 150", "count: 30").replace("count: 40", "count: 10"))
    own, plain = (book.cashflows(f"{each}.contributions(90%)") for each in ("year", "plain"))
    for column in ("expected_loss", "unexpected_loss", "expected_shortfall"):
        assert own[column] == pytest.approx(plain[column], abs=0.04 * sum(own[column]))
