import csv
import json
from pathlib import Path

import pytest
from command_line import run

import credit_dsl


def results(*arguments):
    result = run("price", *arguments, "--format", "json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["results"]


def test_with_no_expression_it_gives_headlines_and_lets():
    names = set(results("desk.credit"))
    assert {"hedge.pv", "mezz.par_spread", "clo.equity.irr", "crisis_gain"} <= names
    assert not {"acme_5y", "clo.equity.wal"} & names


def test_json_is_keyed_as_typed_and_in_full_precision():
    value = credit_dsl.load("desk.credit")["hedge.pv"]
    assert results("desk.credit", " hedge.pv") == {" hedge.pv": {"value": value, "unit": "USD"}}


@pytest.mark.parametrize(
    ("expression", "shown", "value", "unit"),
    [
        ("USD 1234567.891", "USD 1,234,567.89", 1234567.891, "USD"),
        ("EUR -0.001", "EUR 0.00", -0.001, "EUR"),
        ("acme_5y", "120.00bp", 0.012, "fraction"),
        ("rho", "30.0000%", 0.3, "fraction"),
        ("0.00001%", "1e-05%", 1e-7, "fraction"),
        ("1_000", "1,000", 1000, "number"),
        ("valuation_date", "2026-12-18", "2026-12-18", "date"),
        ("hedge.maturity", "5Y", "5Y", "tenor"),
        ("1 < 2", "true", True, "truth"),
        ('"a"', "a", "a", "text"),
        ("hedge.protection", "buy", "buy", "choice"),
        ("usd.currency", "USD", "USD", "currency"),
        ("peer.spreads", "{ 3Y: 50.00bp, 5Y: 70.00bp }", {"3Y": 0.005, "5Y": 0.007}, "fraction"),
        ("[USD 1]", "[USD 1.00]", [1], "USD"),
        ("mezz.model", "{ correlation: 0.3 }", {"correlation": 0.3}, "block"),
    ],
)
def test_each_unit_for_people_and_for_programs(expression, shown, value, unit):
    assert run("price", "desk.credit", expression).stdout == f"{expression}  {shown}\n"
    assert results("desk.credit", expression)[expression] == {"value": value, "unit": unit}


@pytest.mark.parametrize("output", ["table", "json", "csv"])
def test_whatever_can_be_read_can_be_printed(output):
    result = run("price", "desk.credit", "clo", "clo.waterfall", "[hedge.cashflows]", "--format", output)
    assert result.exit_code == 0
    assert "Cashflows(" not in result.stdout and "Claim(" not in result.stdout


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1"])
def test_csv_keeps_text_from_becoming_a_formula(text):
    printed = run("price", "sums.credit", f'"{text}"', "USD -5", "--format", "csv").stdout
    assert list(csv.reader(printed.splitlines())) == [
        ["expression", "value", "unit"],
        [f'"{text}"', f"'{text}", "text"],
        ["USD -5", "-5.0", "USD"],
    ]


@pytest.mark.parametrize(
    ("options", "income"),
    [
        (["--set", "rate=2%"], 20_000),
        (["--set", "rate = rate + 50bp"], 15_000),
        (["--set", "rate=max(1%, 3%)", "--set", "size=USD 2,000,000"], 60_000),
        (["--set", "rate=2%", "--set", "rate=4%"], 40_000),
        (["--scenario", "doubled"], 20_000),
        (["--scenario", "doubled", "--set", "rate=3%"], 60_000),
    ],
)
def test_set_and_scenario(options, income):
    assert results("sums.credit", *options)["income"]["value"] == pytest.approx(income)


def test_the_valuation_date_can_be_set():
    assert results("sums.credit", "--set", "valuation_date=2027-01-04")["due"]["value"] == "2028-01-04"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "acme_5y"], "PATH=VALUE"),
        (["--set", "acme_5y="], "error[syntax]"),
        (["--set", "acme5y=1%"], "did you mean acme_5y?"),
        (["--set", "acme_5y=130"], "error[unit-missing]"),
        (["--set", "hedge.coupon=130"], "130bp or 130%"),
        (["--set", "ACME.recovery=140%"], "error[out-of-range]"),
        (["--set", "hedge.pv=USD 1"], "error[not-an-input]"),
        (["--scenario", "crises"], "did you mean crisis?"),
        (["--scenario", ""], "no scenario"),
        (["--format", "xml"], "xml"),
        (["hedge.pvv"], "did you mean pv?"),
        (["clo.equity.wal"], "error[undefined]"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    result = run("price", "desk.credit", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_one_failure_does_not_hide_the_other_results():
    result = run("price", "divides.credit")
    assert (result.exit_code, result.stdout) == (2, "good  1\n")
    assert "divides.credit:3:" in result.stderr


def test_a_warning_leaves_the_status_at_zero():
    result = run("price", "desk.credit", "hedge.pv", "--set", "hedge.maturity=2025-12-20")
    assert result.exit_code == 0
    assert "warning[matured]" in result.stderr


def test_an_empty_book_says_what_to_do():
    Path("empty.credit").touch()
    assert "credit-dsl price FILE EXPR" in run("price", "empty.credit").stderr
