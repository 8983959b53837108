import csv
import json

import pytest
from command_line import run


def answers(lines, *arguments):
    result = run("reprice", *arguments, stdin=lines)
    assert result.exit_code == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def incomes(lines, *options):
    replies = answers(lines, "sums.credit", "income", *options)
    return [round(each["results"]["income"]["value"]) if "results" in each else None for each in replies]


def test_changes_add_up_and_blank_lines_are_skipped():
    assert incomes("\ufeffrate=2%\r\n\nsize=USD 2m\nrate=rate + 1%") == [20_000, 40_000, 60_000]


@pytest.mark.parametrize("line", ["nonsense", "=1", "rate=", "rte=2%", "rate=nan", "rate=1e999", 'rate="a"'])
def test_a_bad_line_gets_an_error_and_changes_nothing(line):
    bad, good = answers(f"{line}\nsize=USD 2m\n", "sums.credit", "income")
    assert list(bad) == ["error", "diagnostics"]
    assert bad["diagnostics"][0]["message"] in bad["error"]
    assert good["results"] == {"income": {"value": 20_000, "unit": "USD"}}


def test_a_quote_that_cannot_be_priced_stands_until_it_is_replaced():
    replies = answers("acme_5y=1bp\nrho=20%\nacme_5y=130bp\n", "desk.credit", "hedge.par_spread")
    assert [each["diagnostics"][0]["code"] for each in replies[:2]] == ["negative-hazard"] * 2
    assert replies[2]["results"]["hedge.par_spread"]["value"] == pytest.approx(0.013)


def test_only_what_depends_on_the_line_is_recomputed():
    moved, same, other = answers("acme_5y=130bp\nacme_5y=130bp\nrho=20%\n", "desk.credit", "hedge.pv")
    assert {"ACME.curve", "hedge.pv"} <= set(moved["recomputed"])
    assert "usd.curve" not in moved["recomputed"]
    assert same["recomputed"] == other["recomputed"] == []


def test_a_scenario_stays_relative_to_the_moving_base():
    options = ("--scenario", "doubled", "--set", "size=USD 2m")
    assert incomes("rate=2%\nrate=rate + 1%\n", *options) == [80_000, 120_000]


def test_the_first_line_may_mend_a_calculation():
    assert answers("n=4\n", "divides.credit", "bad")[0]["results"]["bad"]["value"] == 0.25


@pytest.mark.parametrize(
    ("arguments", "place"), [(["incme"], "<expression>"), (["income", "--scenario", "double"], "<scenario>")]
)
def test_bad_arguments_stop_it_before_it_reads(arguments, place):
    result = run("reprice", "sums.credit", *arguments, stdin="rate=2%\n")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith(f"{place}:1:1: error[unknown-name]")


def test_csv_and_table():
    as_csv, table = (
        run("reprice", "sums.credit", "income", "--format", each, stdin="rate=2%\n=1\n")
        for each in ("csv", "table")
    )
    heading, good, bad = csv.reader(as_csv.stdout.splitlines())
    assert (heading, good) == (["input", "income", "error"], ["rate=2%", "20000.0", ""])
    assert bad[:2] == ["'=1", ""] and "PATH=VALUE" in bad[2]
    assert table.stdout == "after rate=2%\nincome  USD 20,000.00\nrecomputed: income\n\n"
    assert "error[syntax]" in table.stderr


def test_a_warning_that_the_stream_causes_is_reported():
    result = run("reprice", "desk.credit", "hedge.pv", stdin="hedge.maturity=2025-12-20\n")
    assert result.stderr.count("warning[matured]") == 1
