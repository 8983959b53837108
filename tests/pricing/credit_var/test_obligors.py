import pytest
from support import assert_holds, refusal

import credit_dsl

ROWS = "name,notional,default_probability,recovery,sector\nA,100,2%,0.4,cars\nB,300,0.01,0,banks\n"
BOOK = """valuation_date 2027-06-01
obligors many { file: "loans.csv", currency: USD }
loss_distribution bulk { portfolio: many, horizon: 2Y, model: creditrisk_plus({ cars: 50%, banks: 1 }) }
"""


def load(folder, rows, text=BOOK):
    (folder / "loans.csv").write_text(rows)
    (folder / "book.credit").write_text(text)
    return credit_dsl.load(folder / "book.credit")


def test_the_same_file_gives_the_same_results_as_a_portfolio(tmp_path):
    text = """loss_distribution named like bulk { portfolio: portfolio(file: "loans.csv", currency: USD) }
        assert many.count == 2 and abs(many.notional - USD 400) < USD 1e-9
        assert bulk.expected_loss == named.expected_loss within USD 1e-9
        assert bulk.expected_shortfall(99%) == named.expected_shortfall(99%) within USD 1e-7"""
    book = load(tmp_path, ROWS, BOOK + text)
    assert_holds(book)
    assert book.cashflows("bulk.contributions(99%)")["name"] == ["A", "B"]


@pytest.mark.parametrize(
    ("old", "new", "line", "code"),
    [
        ("2%", "2", 2, "out-of-range"),
        ("300", "-300", 3, "out-of-range"),
        ("0.4", "40", 2, "out-of-range"),
        ("0.01", "", 3, "table"),
        ("B,", "A,", 3, "duplicate"),
        ("notional", "size", 1, "table"),
        ("recovery", "other", 2, "missing-field"),
        (ROWS.partition("\n")[2], "", 1, "table"),
    ],
)
def test_mistakes_in_the_file(tmp_path, old, new, line, code):
    found = refusal(lambda: load(tmp_path, ROWS.replace(old, new))["bulk.expected_loss"])
    assert [(each.location.line, each.code) for each in found] == [(line, code)]
