import json
from pathlib import Path

import pytest
from command_line import run

from credit_dsl.cli.commands.grid import split_values


@pytest.mark.parametrize(
    "values",
    [
        ["100", "200", "300"],
        ["USD 1,000,000", "USD 2,500.50", "USD 3m"],
        ["{ 1Y: 1%, 5Y: 2% }", "[1, 2]", "max(a, b)"],
        ['"a,(b"', '"c"'],
    ],
)
def test_values_may_hold_commas(values):
    assert split_values(",".join(values)) == values


def test_every_combination_under_settings_and_a_scenario():
    words = "grid sums.credit income --set rate=2% --scenario doubled --format json --vary"
    result = run(*words.split(), "size=USD 1,000,USD 2k")
    assert json.loads(result.stdout) == {
        "columns": {"size": [1000, 2000], "income": [40, 80], "error": [None, None]},
        "units": {"size": "USD", "income": "USD", "error": "text"},
    }
    assert result.exit_code == 0


def test_a_failed_point_keeps_its_row_and_its_other_results():
    result = run("grid", "divides.credit", "good", "bad", "--vary", "n=1,0,2", "--format", "csv")
    rows = result.stdout.splitlines()
    assert [rows[0], rows[1], rows[3]] == ["n,good,bad,error", "1.0,2.0,1.0,", "2.0,3.0,0.5,"]
    assert rows[2].startswith("0.0,1.0,,divides.credit:3:") and result.exit_code == 2


@pytest.mark.parametrize(
    ("text", "incomes"),
    [
        ('Name,rate,size\nup,2%,\nbig,,"USD 3,000,000"\nsame,,\n', [20_000, 30_000, 10_000]),
        ("rate\n2%\nrate * 4\n", [20_000, 40_000]),
        ('size\n"USD 2,000"\n', [20]),
        ("rate;size\n2%;USD 2,000\n", [40]),
    ],
)
def test_a_file_of_scenarios(text, incomes):
    Path("s.csv").write_text(text)
    result = run("grid", "sums.credit", "income", "--scenarios", "s.csv", "--format", "json")
    assert json.loads(result.stdout)["columns"]["income"] == incomes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,rte\na,1%\n", "s.csv:1:6: error[unknown-name]"),
        ("name,rate\na,1%\nb,2% +\n", "s.csv:3:3: error[syntax]"),
        ("name,rate\na,1%\nb,rte\n", "s.csv:3:3: error[unknown-name]"),
        ("rate,rate\n1%,2%\n", "s.csv:1:6: error[table]"),
        ("rate,size,\n1%,USD 1,2\n", "error[table]: column 3"),
        ("name\na\n", "error[table]"),
        ("", "error[table]"),
    ],
)
def test_a_bad_file_is_refused_at_its_cell(text, message):
    Path("s.csv").write_text(text)
    result = run("grid", "sums.credit", "income", "--scenarios", "s.csv")
    assert (result.exit_code, result.stdout) == (2, "") and message in result.stderr


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("income", "arguments"),
        ("income --vary rte=1%", "unknown-name"),
        ("incme --vary rate=1%", "unknown-name"),
        ("income --vary rate=1%,,2%", "syntax"),
        ("income --vary rate=1%,2027-01-01", "unit"),
        ("income --vary size=size,1", "unit"),
        ("income --vary rate=1% --vary rate=2%", "duplicate"),
        ("income --vary rate=1% --scenarios s.csv", "conflict"),
        ("income --scenarios none.csv", "file"),
        ("income --vary rate=1% --workers 0", "out-of-range"),
        ("income --vary rate=1% --workers 2 --scheduler 127.0.0.1:1", "conflict"),
        ("income --vary rate=1% --scheduler=", "workers"),
    ],
)
def test_mistakes_are_refused_before_any_work(words, code):
    result = run("grid", "sums.credit", *words.split())
    assert (result.exit_code, result.stdout) == (2, "") and f"error[{code}]" in result.stderr
