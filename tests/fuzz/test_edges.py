"""A seeded sample of the sweep in edges.py."""

import random

import pytest
from fuzz.edges import assert_sensible, settings, try_setting
from support import ROOT

import credit_dsl


def test_a_sample_of_edges():
    names = ["cds", "bond", "merton", "counterparty_risk", "pass_through"]
    found, _ = settings([ROOT / f"library/examples/{name}.credit" for name in names])
    sample = random.Random(1).sample(found, 25)
    books = {file: credit_dsl.load(file) for file in {each.file for each in sample}}
    assert sum(try_setting(books[each.file], each) for each in sample) > 50


@pytest.mark.parametrize(
    ("expression", "value"), [("a.pv", [float("nan")]), ("a.survival(5Y)", 1.1), ("a.std_error", -0.1)]
)
def test_nonsense_is_noticed(expression, value):
    with pytest.raises(AssertionError):
        assert_sensible(expression, value)
