import csv
import json

import pytest
from command_line import run

import credit_dsl


@pytest.mark.parametrize("name", ["hedge", "mezz", "loans", "clo", "clo.senior", "clo.ledger"])
def test_every_format_holds_the_table_that_python_gets(name):
    expected = credit_dsl.load("desk.credit").cashflows(name)
    table, as_json, as_csv = (
        run("cashflows", "desk.credit", name, "--format", each).stdout for each in ("table", "json", "csv")
    )
    document, rows = json.loads(as_json), list(csv.DictReader(as_csv.splitlines()))
    assert list(document["columns"]) == list(document["units"]) == list(rows[0]) == list(expected)
    for heading, column in expected.items():
        cells = list(map(str, column))
        assert list(map(str, document["columns"][heading])) == [row[heading] for row in rows] == cells
    assert "USD" in document["units"].values()
    assert table.startswith(f"{name}, in USD\n")
    assert sum(line.split()[0].isdigit() for line in table.splitlines()) == len(rows)


def test_the_ledger_names_the_line_that_paid():
    rows = run("cashflows", "desk.credit", "clo.ledger", "--format", "csv").stdout.splitlines()
    first = next(csv.DictReader(rows))
    assert (first["to"], float(first["amount"])) == ("management", pytest.approx(100e6 * 0.004 / 4))
    with open(first["file"], encoding="utf-8") as deal:
        assert "pay management" in deal.readlines()[int(first["line"]) - 1]


def test_a_scenario_gives_the_same_flows_as_its_setting():
    base, crisis, by_hand = (
        run("cashflows", "desk.credit", "loans", *options).stdout
        for options in ([], ["--scenario", "crisis"], ["--set", "loans.default_rate=6%"])
    )
    assert base != crisis == by_hand


@pytest.mark.parametrize(("name", "message"), [("ACME", "has no cash flows"), ("cloo", "did you mean clo?")])
def test_a_name_without_flows_is_refused(name, message):
    result = run("cashflows", "desk.credit", name)
    assert result.exit_code == 2
    assert message in result.stderr
