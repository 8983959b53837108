"""Mistakes in the declaration of a kind are refused as it is declared."""

import subprocess
import sys

import pytest
from attrs import frozen
from support import refusal

import credit_dsl
from credit_dsl.extending import Money, kind, term


def declare(name, qualified="Mine", **options):
    @frozen(kw_only=True)
    class Mine:
        size: Money = term("The amount.")

    Mine.__qualname__ = qualified
    return kind(name, **options)(Mine)


def test_a_built_in_kind_cannot_be_replaced():
    (found,) = refusal(declare, "cds")
    assert (found.code, found.message) == ("extension", "the kind cds is already built in")
    assert "kind(name, **options)" in found.location.text
    assert "needs reference" in refusal(credit_dsl.loads, "valuation_date undated\ncds c {}")[0].message


def test_that_holds_before_any_book_is_loaded():
    script = "import attrs\nfrom credit_dsl.extending import kind\nkind('cds')(attrs.make_class('C', []))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "<string>:3:1: error[extension]: the kind cds is already built in" in done.stderr


def test_a_class_may_be_declared_again_but_no_other_may_take_its_name():
    declare("declared_twice")
    declare("declared_twice")
    assert credit_dsl.loads("declared_twice d { size: USD 5 }")["d.size"] == 5
    assert "already declared by Mine" in refusal(declare, "declared_twice", "Other")[0].message


@pytest.mark.parametrize("options", [{"first": "sise"}, {"one_of": (("sise",), ())}])
def test_a_misspelt_field_in_the_options_is_refused(options):
    assert refusal(lambda: declare("misspelt", **options))[0].hint == "did you mean size?"


def test_a_misspelt_option_of_a_term_is_refused():
    assert refusal(lambda: term("A curve.", same_curency=True))[0].hint == "did you mean same_currency?"


def test_a_field_needs_its_term():
    @frozen
    class Bare:
        size: Money

    assert "has no term" in refusal(kind("bare"), Bare)[0].message
