"""Extra columns in a rating matrix's file."""

import pytest
from support import refusal

import credit_dsl


def default_probability(folder, extra):
    (folder / "grades.csv").write_text(f"from,A,B,D,Other\nA,90,9,1,\nB,10,80,10,{extra}\n")
    (folder / "deal.credit").write_text('valuation_date undated\nrating_matrix m { file: "grades.csv" }')
    return credit_dsl.load(folder / "deal.credit")['m.default_probability("B")']


def test_a_column_of_remarks_is_passed_over(tmp_path):
    assert default_probability(tmp_path, "checked") == pytest.approx(0.1)


def test_a_column_of_numbers_must_be_a_rating(tmp_path):
    assert "Other is not the rating" in refusal(default_probability, tmp_path, "0.01")[0].message
