"""An expression on a waterfall's state gives what the same expression gives on a constant."""

import pytest
from support import refusal

import credit_dsl

DEAL = """valuation_date 2026-01-31
pool loans {{ size: USD 1000, coupon: 0%, term: 1Y, frequency: annual, amortisation: bullet }}
quote which = 2
let x = 2.5
let constant = {0}
deal d {{
  collateral: loans
  note A {{ size: USD 1000 }}
  let x = A.balance / USD 400
  waterfall {{
    from collections.principal {{ pay A.principal up to USD 1 * ({0}) }}
  }}
}}
"""


@pytest.mark.parametrize(
    "expression",
    [
        "x * x - x / 4 + abs(-x)",
        "exp(x) + log(x) + sqrt(x)",
        "min(x, 2, 7) + max([1, x, 0.5])",
        "sum([x, 1, 2] * x)",
        "[1, x, 3 * x][which] + [1, x][2]",
        "sum({ a: x, b: 2 } + 1)",
        "[[1, x], [x, 4 * x]][which][2]",
        "18M / 1Y * x",
        "sum(each * x for each in [1, 2, 3] if each < x)",
        "max(each for each in [1, 2, 3] if each < x or each / (x - x + 1) > 9)",
    ],
)
def test_a_live_value_is_the_constant_value(expression):
    book = credit_dsl.loads(DEAL.format(expression))
    assert book["d.A.principal_paid(1)"] == pytest.approx(book["constant"], rel=1e-14)
    book.set("which", 1)
    assert book["d.A.principal_paid(1)"] == pytest.approx(book["constant"], rel=1e-14)


@pytest.mark.parametrize("expression", ["1 / (x - 2.5)", "log(2 - x)", "sqrt(-x)", "exp(1000 * x)"])
def test_a_live_value_that_has_no_answer_is_refused_at_its_rule(expression):
    book = credit_dsl.loads(DEAL.format(expression).replace(f"let constant = {expression}", ""))
    (error,) = refusal(book.__getitem__, "d.A.principal_paid(1)")
    assert (error.location.line, error.code) == (11, "arithmetic")
