"""Tests that are written in the language: every deal here and in the library loads and passes its asserts."""

import pytest
from support import ROOT, assert_holds

import credit_dsl
from credit_dsl.book import headlines

DEALS = sorted((ROOT / "tests" / "deals").rglob("*.credit"))
EXAMPLES = sorted((ROOT / "library" / "examples").rglob("*.credit"))
MODULES = sorted(set((ROOT / "library").rglob("*.credit")) - set(EXAMPLES))


def relative(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize("path", DEALS + EXAMPLES, ids=relative)
def test_asserts_hold(path):
    assert_holds(credit_dsl.load(path))


@pytest.mark.parametrize("path", EXAMPLES, ids=relative)
def test_an_example_prices_with_no_warning(path):
    book = credit_dsl.load(path)
    for expression in headlines(book):
        try:
            book[expression]
        except credit_dsl.CreditError as problem:
            assert [each.code for each in problem.diagnostics] == ["undefined"]
    assert book.warnings == []


def test_library_modules_load_by_name():
    names = [".".join(("std", *path.relative_to(ROOT / "library").with_suffix("").parts)) for path in MODULES]
    book = credit_dsl.loads("use std.examples.desk\n" + "".join(f"use {name}\n" for name in names))
    assert book["acme_5y"] == 0.012
