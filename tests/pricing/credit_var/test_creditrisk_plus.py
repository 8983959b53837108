import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_holds, refusal

import credit_dsl
from credit_dsl.models.credit_var.contributions import SectorContributions
from credit_dsl.models.credit_var.creditrisk_plus import banded
from credit_dsl.models.credit_var.loss_distribution import tabulated

PUBLISHED = json.loads(Path(__file__).with_name("creditrisk_plus.json").read_text())


def published(name):
    case = PUBLISHED[name]
    obligors = range(len(case["weights"]))
    sectors = [json.dumps(each) for each in case["sectors"]]

    def table(keys, values):
        return "{ " + ", ".join(f"{key}: {value}" for key, value in zip(keys, values, strict=False)) + " }"

    names = [f"n{i}" for i in obligors]
    issuers = (
        f"issuer n{i} {{ default_probabilities: {{ 1Y: {PUBLISHED['default_rates'][i]} }}, recovery: 0% }}"
        for i in obligors
    )
    holdings = (
        f"holding h{i} {{ issuer: n{i}, notional: USD {PUBLISHED['exposures'][i]} }}" for i in obligors
    )
    return credit_dsl.loads(f"""valuation_date undated
        {chr(10).join(issuers)}
        portfolio loans {{ {chr(10).join(holdings)} }}
        creditrisk_plus sectors {{
          default_rate_deviations: {table(names, PUBLISHED["deviations"])}
          sector_weights: {table(names, (table(sectors, row) for row in case["weights"]))}
          conventions: csfb
        }}
        loss_distribution year {{ portfolio: loans, horizon: 1Y, model: sectors }}""")


@pytest.mark.parametrize("name", ["1A", "1B", "3"])
def test_the_published_examples(name):
    book, case = published(name), PUBLISHED[name]
    assert book["year.expected_loss"] == pytest.approx(case["expected_loss"], abs=0.51)
    assert 1 - book["year.exceedance(USD 0)"] == pytest.approx(case["no_loss"], abs=5e-7)
    for level, loss in case["percentiles"].items():
        assert book[f"year.quantile({level}%)"] == pytest.approx(loss, abs=0.5)
    found = book.cashflows("year.contributions(99%)")["quantile"]
    assert found == pytest.approx(case["contributions"], abs=0.51)
    assert book.cashflows("year")["loss"][1] % case["unit"] == 0


def test_the_published_standard_deviation():
    assert published("1A")["year.unexpected_loss"] == pytest.approx(12_668_742, abs=0.5)


def pool(count, model, probability="2%"):
    return f"""valuation_date undated
issuer a {{ default_probabilities: {{ 1Y: {probability} }}, recovery: 0% }}
portfolio loans {{ count: {count}, each: a, notional: USD {count} }}
loss_distribution year {{ portfolio: loans, horizon: 1Y, model: {model} }}
"""


@pytest.mark.parametrize(
    ("volatility", "law"),
    [(0, stats.poisson(2000)), (0.01, stats.nbinom(1e4, 1 / 1.2)), (0.5, stats.nbinom(4, 1 / 501))],
)
def test_100_000_obligors_where_the_chance_of_no_loss_underflows(volatility, law):
    book = credit_dsl.loads(pool(100_000, f"creditrisk_plus({volatility})"))
    assert book["year.expected_loss"] == pytest.approx(2000, rel=1e-9)
    assert book["year.unexpected_loss"] == pytest.approx(law.std(), rel=1e-7)
    for level in (0.01, 0.5, 0.9999):
        assert book[f"year.quantile({level})"] == pytest.approx(law.ppf(level))


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 1000), st.floats(0.5, 0.999))
def test_probabilities_and_contributions_add_up_unscaled(seed, level):
    random = np.random.default_rng(seed)
    amounts, rates = random.uniform(1, 20, 6), random.uniform(0, 0.2, (6, 3))
    bands = banded(amounts, rates, np.array([0.0, 0.3, 1.2]), 1.0)
    mass = bands.mass()
    distribution = tabulated(np.arange(len(mass), dtype=float), mass, amounts.sum())
    parts = SectorContributions(bands, distribution)
    assert mass.min() >= 0
    assert mass.sum() == pytest.approx(1, abs=1e-12)
    assert parts.means() == pytest.approx(amounts * rates.sum(axis=1))
    assert parts.covariances().sum() == pytest.approx(distribution.deviation() ** 2)
    assert parts.shortfalls(level).sum() == pytest.approx(distribution.shortfall(level))


def test_tranches_agree_with_the_loss_distribution_and_add_up():
    assert_holds(
        pool(100, "creditrisk_plus(50%)")
        + """tranche low { portfolio: loans, attach: 0%, detach: 3%, model: creditrisk_plus(50%)
          protection: buy, notional: USD 1m, coupon: 100bp, maturity: 1Y, discount: 3% }
        tranche high like low { attach: 3%, detach: 100% }
        assert low.expected_loss == year.tranche_loss(0%, 3%) within 1e-10
        assert 3% * low.expected_loss + 97% * high.expected_loss == 2% within 1e-10
        assert high.par_spread > 0bp"""
    )


@pytest.mark.parametrize(
    ("model", "code"),
    [
        ("creditrisk_plus(50)", "out-of-range"),
        ("creditrisk_plus(50%, sector_weights: { a: { x: 90% } })", "out-of-range"),
        ("creditrisk_plus(50%, sector_weights: { b: { x: 100% } })", "unknown-entry"),
        ("creditrisk_plus({ y: 50% }, sector_weights: { a: { x: 100% } })", "unknown-entry"),
        ('creditrisk_plus(50%, sector_weights: { a: { x: 50%, "X.": 50% } })', "duplicate"),
        ("creditrisk_plus({ x: 50% })", "missing-field"),
        ("creditrisk_plus({ specific: 50% })", "conflict"),
        ("creditrisk_plus(50%, unit: USD 0.000001)", "limit"),
        ("creditrisk_plus(50%, unit: EUR 1)", "currency"),
        ("creditrisk_plus(50%), method: monte_carlo(100)", "conflict"),
    ],
)
def test_mistakes(model, code):
    found = refusal(lambda: credit_dsl.loads(pool(100, model))["year.expected_loss"])
    assert [(each.location.line, each.code) for each in found] == [(4, code)]
