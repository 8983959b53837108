"""A spread's history, read from a file."""

import math
import statistics
from itertools import pairwise

import pytest
from support import refusal

import credit_dsl

ROWS = "date,ACME\n2026-12-15,110\n2026-12-14,100\n2026-12-17,104\n2026-12-16,95\n"


def volatility(folder, rows, settings="spreads_in: bp, observations_per_year: 252"):
    (folder / "history.csv").write_text(rows)
    (folder / "deal.credit").write_text(f'spread_history h {{ file: "history.csv", {settings} }}')
    return credit_dsl.load(folder / "deal.credit")["h.relative_volatility"]


def test_rows_are_put_in_order(tmp_path):
    changes = [math.log(later / earlier) for earlier, later in pairwise([100, 110, 95, 104])]
    assert volatility(tmp_path, ROWS) == pytest.approx(statistics.stdev(changes) * math.sqrt(252))


def test_a_column_is_chosen_by_its_heading(tmp_path):
    wide = ROWS.replace(",", ",7,").replace("date,7", "date,OTHER")
    assert refusal(volatility, tmp_path, wide)[0].code == "ambiguous"
    settings = 'column: "acme", spreads_in: bp, observations_per_year: 252'
    assert volatility(tmp_path, wide, settings) == volatility(tmp_path, ROWS)


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("2026-12-15,1", "duplicate"),
        ("2026-12-18,", "table"),
        ("5Y,1", "table"),
        ("2026-12-18,-1", "out-of-range"),
    ],
)
def test_a_bad_row_is_refused_at_its_line(tmp_path, row, code):
    (problem,) = refusal(volatility, tmp_path, ROWS + row)
    assert (problem.code, problem.location.line) == (code, 6)


def test_settings_must_fit_the_file(tmp_path):
    assert refusal(volatility, tmp_path, ROWS, "observations_per_year: 252")[0].code == "unit-missing"
    assert (
        refusal(volatility, tmp_path, ROWS, "spreads_in: bp, observations_per_year: 12")[0].code == "conflict"
    )


def test_dates_alone_are_refused(tmp_path):
    (found,) = refusal(volatility, tmp_path, "date\n2026-12-14\n2026-12-15\n2026-12-16\n")
    assert (found.code, found.message) == ("table", "the file has no column of spreads")
