"""The TextMate grammar and the VS Code extension. The patterns keep to what Python and Oniguruma share."""

import json
import re
import tomllib

import pytest
from support import ROOT

from credit_dsl.language.parsing.parser import grammar

TEXTMATE = json.loads((ROOT / "grammar" / "credit.tmLanguage.json").read_text(encoding="utf-8"))
RULES = {each["name"].removesuffix(".credit"): each["match"] for each in TEXTMATE["patterns"]}
EXTENSION = ROOT / "editors" / "vscode"
LITERALS = {
    "constant.numeric.number": ["0.3", "1_000", "1e-4", "40%", "120bp", "120 bps"],
    "constant.numeric.money": ["USD 10m", "EUR 250k", "USD 1.5bn", "USD 10,000,000", "USD -5"],
    "constant.numeric.date": ["2026-12-18"],
    "constant.numeric.tenor": ["5Y", "1.5Y", "10m", "2W", "30D"],
    "string.quoted.double": ['"BRK-B"', r'"a \" # if"', "\u201cpay\u201d"],
    "constant.language": ["true", "false"],
}


def marks(line):
    """As TextMate scans: the earliest match wins, and among those the first rule."""
    scanner = "|".join(f"(?P<rule{number}>{each})" for number, each in enumerate(RULES.values()))
    return [(each[0], list(RULES)[int(each.lastgroup[4:])]) for each in re.finditer(scanner, line)]


def test_the_keywords_are_those_of_the_language():
    spelt = {each.pattern.value for each in grammar().terminals if each.pattern.type == "str"}
    lists = (re.fullmatch(r".*\\b\(\?:([\w|]+)\)\\b", each) for each in RULES.values())
    assert {word for each in lists if each for word in each[1].split("|")} == set(
        filter(str.isidentifier, spelt)
    )


@pytest.mark.parametrize(("scope", "text"), [(scope, text) for scope in LITERALS for text in LITERALS[scope]])
def test_each_literal_is_marked_whole(scope, text):
    assert marks(f"[x1, {text}]") == [(text, scope)]


def test_kinds_fields_and_comments_are_marked_and_names_are_not():
    assert marks("cds payer like A2 { from: a.to under b } # let 1") == [
        ("cds", "storage.type"),
        ("like", "keyword.other"),
        ("from", "variable.other.property"),
        ("under", "keyword.operator.word"),
        ("# let 1", "comment.line.number-sign"),
    ]


def test_the_extension_matches_the_project():
    package = json.loads((EXTENSION / "package.json").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (language,), (highlighting,) = package["contributes"]["languages"], package["contributes"]["grammars"]
    assert (package["version"], package["license"]) == (project["version"], project["license"])
    assert (highlighting["language"], highlighting["scopeName"]) == (language["id"], TEXTMATE["scopeName"])
    assert (EXTENSION / package["main"]).is_file()
    assert json.loads((EXTENSION / language["configuration"]).read_bytes())["comments"]["lineComment"] == "#"
