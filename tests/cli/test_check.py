import csv
import json
from xml.etree import ElementTree

import pytest
from command_line import run

ALL = ("sums.credit", "fails.credit", "wrong.credit", "divides.credit")


@pytest.mark.parametrize("output", ["table", "json", "csv", "junit"])
@pytest.mark.parametrize(
    ("files", "status"), [(ALL[:1], 0), (ALL[:2], 1), (ALL[2:3], 2), (ALL[3:], 2), (ALL[2::-1], 2)]
)
def test_the_status_is_that_of_the_worst_file(files, status, output):
    assert run("check", *files, "--format", output).exit_code == status


def test_a_failure_shows_its_place_reason_and_both_sides():
    assert run("check", "fails.credit").stdout.splitlines() == [
        "fails.credit:3:1: failed: <too> much & more: a < USD 1 is false: "
        "the left side is USD 2.00, the right side is USD 1.00",
        "fails.credit: no errors, 1 of 2 asserts passed",
    ]


def test_every_mistake_goes_to_standard_error_and_later_files_are_checked():
    result = run("check", "wrong.credit", "sums.credit")
    assert result.stdout == "wrong.credit: 2 errors\nsums.credit: no errors, 1 of 1 assert passed\n"
    heading, line, pointer, second = result.stderr.splitlines()[:4]
    assert heading.startswith("wrong.credit:2:9: error[unknown-name]: ")
    assert (line, pointer) == ("    2 | let a = rte", "      |         ^^^ did you mean rate?")
    assert second.startswith("wrong.credit:3:") and "error[unit]" in second


def test_json():
    report = json.loads(run("check", *ALL, "--format", "json").stdout)
    assert report["passed"] is False
    assert [each["passed"] for each in report["files"]] == [True, False, False, False]
    _, fails, wrong, divides = report["files"]
    assert [(each["line"], each["passed"]) for each in fails["assertions"]] == [(2, True), (3, False)]
    assert list(wrong["errors"][0]) == ["file", "line", "column", "severity", "code", "message", "hint"]
    assert [each["code"] for each in divides["errors"]] == ["arithmetic"]


def test_csv():
    rows = csv.DictReader(run("check", *ALL[1:3], "--format", "csv").stdout.splitlines())
    assert [(row["file"], row["line"], row["outcome"]) for row in rows] == [
        ("fails.credit", "2", "passed"),
        ("fails.credit", "3", "failed"),
        ("wrong.credit", "2", "error"),
        ("wrong.credit", "3", "error"),
    ]


def test_junit_tells_failures_from_errors():
    root = ElementTree.fromstring(run("check", *ALL, "--format", "junit").stdout)
    assert root.attrib == {"tests": "5", "failures": "1", "errors": "2"}
    assert [suite.get("name") for suite in root] == list(ALL)
    assert root.find(".//failure").get("message").startswith("<too> much & more")


@pytest.mark.parametrize("option", [("--set", "rate=2%"), ("--scenario", "doubled")])
def test_asserts_follow_a_change(option):
    result = run("check", "sums.credit", *option)
    assert result.exit_code == 1
    assert "USD 20,000.00" in result.stdout
