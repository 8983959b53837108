import itertools

import numpy as np
import pytest
from support import ROOT, refusal

import credit_dsl
from credit_dsl.base.progress import tracker
from credit_dsl.cli.progress import show_progress
from credit_dsl.waterfall.simulation import draws

NOTES = ("equity", "mezz", "senior")
THREE_TIER = f'use "{(ROOT / "tests/deals/simulation/three_tier.credit").as_posix()}"\n' + "".join(
    f"let {note} = "
    + " + ".join(f"risky_clo.{note}.cash({year}) / {1.05**year}" for year in range(1, 6))
    + "\n"
    for note in NOTES
)


@pytest.fixture
def book():
    book = credit_dsl.loads(THREE_TIER)
    book.set("copula.paths", 5000)
    return book


def test_results_depend_on_the_seed_and_not_on_the_batch(book, monkeypatch):
    first = book["copula.mean(risky_clo.equity.irr)"]
    book.set("copula.seed", 2)
    assert book["copula.mean(risky_clo.equity.irr)"] != first
    monkeypatch.setattr(draws, "_MOST_PATHS", 256)
    book.set("copula.seed", 1)
    assert book["copula.mean(risky_clo.equity.irr)"] == first


def test_statistics_of_one_expression_share_a_run(book):
    book["copula.mean(mezz)"]
    book["copula.quantile(mezz, 1%) + copula.std_error(mezz)"]
    assert book.recomputed == []


def test_the_standard_error_is_the_spread_over_seeds(book):
    book.set("copula.paths", 1000)
    seeds = range(40)
    for statistic, error in [
        ("mean(equity)", "std_error(equity)"),
        ("quantile(equity, 50%)", "std_error(equity, 50%)"),
    ]:
        values, errors = np.transpose(
            [book[f"[copula.{statistic}, copula.{error}] under {{ copula.seed: {n} }}"] for n in seeds]
        )
        assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=0.35)


@pytest.mark.parametrize(
    "expression, code",
    [
        ("copula.mean(clo.senior.loss)", "not-simulated"),
        ("copula.mean(risky_clo.mezz.cash(risky_clo.senior.last_period))", "not-simulated"),
        ("copula.mean(USD 1 / risky_clo.mezz.loss)", "arithmetic"),
        ("copula.default01(mezz) under { risky.default_rate: 5bp }", "out-of-range"),
    ],
)
def test_what_cannot_be_simulated(book, expression, code):
    assert [each.code for each in refusal(book.__getitem__, expression)] == [code]


def test_progress_is_shown_once_a_run_proves_slow(book, monkeypatch, capsys):
    monkeypatch.setattr("credit_dsl.cli.progress._PATIENCE", 0)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    token = tracker.set(show_progress)
    try:
        book["copula.mean(mezz)"]
    finally:
        tracker.reset(token)
    assert "copula.paths(mezz)" in capsys.readouterr().err


@pytest.fixture(scope="module")
def grid():
    """Mean value and 99% credit VaR, by note, then default rate, then correlation."""
    book = credit_dsl.loads(THREE_TIER)
    book.set("copula.paths", 10_000)
    rates, correlations = (0.0075, 0.0225, 0.0525, 0.0975), (0, 0.3, 0.6, 0.9)
    found = {note: np.empty((2, len(rates), len(correlations))) for note in NOTES}
    for (i, rate), (j, correlation) in itertools.product(enumerate(rates), enumerate(correlations)):
        book.update({"risky.default_rate": rate, "copula.model.correlation": correlation})
        for note in NOTES:
            found[note][:, i, j] = -book[f"copula.mean(-{note})"], book[f"copula.credit_var(-{note}, 99%)"]
    return found


# Figures 3 and 4 of topic 24 of the FRM study notes, on the three-tier CLO.
MEAN, VAR = 0, 1


def rises(values):
    return bool((np.diff(values) >= 0).all() and (values[..., -1] > values[..., 0]).all())


def test_more_defaults_lower_every_mean_value(grid):
    assert all(rises(-grid[note][MEAN].T.round(2)) for note in NOTES)


def test_more_defaults_and_credit_var(grid):
    equity, mezz, senior = (grid[note][VAR].T for note in NOTES)
    assert rises(-equity[1:])
    assert all(0 < row.argmax() < 3 for row in mezz[:2])
    assert rises(senior[1])
    # Not in every case. Independent loans put equity at little risk until defaults are common, and once the
    # 99% outcome is a wipe-out, more defaults only bring the mean down towards it.
    assert equity[0, 1] > 1.3 * equity[0, 0]
    assert rises(-mezz[3])
    assert senior[3, 3] < 0.9 * senior[3, 1]


def test_correlation_and_mean_values(grid):
    equity, mezz, senior = (grid[note][MEAN] for note in NOTES)
    assert rises(equity) and rises(-senior)
    assert rises(-mezz[0]) and rises(mezz[3])


def test_correlation_and_credit_var(grid):
    equity, mezz, senior = (grid[note][VAR] for note in NOTES)
    assert rises(equity) and rises(mezz[3]) and rises(senior[1:3])
    # Not in every case: a mezzanine note that is already wiped out at 99% has only its mean left to lose.
    assert rises(-mezz[1, 1:])
