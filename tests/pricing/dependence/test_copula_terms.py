"""Copulas as deal files write them."""

import pytest
from support import assert_holds, refusal

import credit_dsl

MARKET = """valuation_date undated
discount_curve usd { currency: USD, flat: 5% }
issuer A { hazard: 1%, recovery: 40% }
issuer B { hazard: 2%, recovery: 30% }
issuer C { hazard: 3%, recovery: 40% }
"""


def tranche(model, names="issuers: [A, B, C]", ends="attach: 0%, detach: 30%"):
    return f"""{MARKET}tranche t {{ portfolio: portfolio({names}), model: {model}, {ends}
      protection: buy, notional: USD 1m, coupon: 0bp, maturity: 5Y, amortise_on_recovery: false }}\n"""


def refused(text, read="t.pv"):
    [found] = refusal(lambda: credit_dsl.loads(text)[read])
    return found


@pytest.mark.parametrize(
    ("dofs", "spreads", "share"),
    [
        ("", [440, 139, 53, 21, 8, 3, 1, 0, 0, 0], 0),
        (", factor_dof: 5", [419, 127, 51, 24, 13, 8, 5, 3, 2, 1], 0.015),
        (", idiosyncratic_dof: 5", [474, 127, 44, 18, 7, 3, 1, 0, 0, 0], 0),
        (", factor_dof: 5, idiosyncratic_dof: 5", [455, 116, 44, 22, 13, 8, 5, 4, 2, 1], 0),
    ],
)
def test_hull_and_white_2004(dofs, spreads, share):
    # Among ten names that are alike, the nth default is a tranche one loss wide.
    book, found = credit_dsl.loads(tranche(f"double_t(30%{dofs})", "count: 10, each: A")), []
    for n in range(10):
        book.update({"t.attach": 0.06 * n, "t.detach": 0.06 * (n + 1)})
        found.append(0.6e4 * book["t.par_spread"])
    assert found == pytest.approx(spreads, abs=1.2, rel=share)


@pytest.mark.parametrize(
    ("model", "code"),
    [
        ("gaussian(loadings: { A: 50%, B: 50% })", "unknown-entry"),
        ("gaussian(loadings: { A: [80%, 70%] })", "out-of-range"),
        ("gaussian(loadings: { A: [10%, 70%], B: [30%] })", "conflict"),
        ("gaussian(loadings: { A: 120% })", "out-of-range"),
        ("gaussian(loadings: { A: [] })", "empty"),
        ("gaussian(matrix: { A: [100%, 20%], B: [30%, 100%] })", "conflict"),
        ("gaussian(matrix: { A: [100%, 20%] })", "conflict"),
        ("gaussian(30%, paths: 1000)", "conflict"),
        ("double_t(30%, factor_dof: 2)", "out-of-range"),
        ("clayton(-1)", "out-of-range"),
    ],
)
def test_bad_terms(model, code):
    found = refused(tranche(model))
    assert (found.code, found.location.line) == (code, 6)


def test_the_matrix_in_the_hint_is_accepted():
    found = refused(tranche("gaussian(matrix: { A: [1, 1, 0], B: [1, 1, 1], C: [0, 1, 1] })"))
    assert "[100%, 76.06" in found.hint
    offered = found.hint[found.hint.index("{") :]
    assert credit_dsl.loads(tranche(f"gaussian(matrix: {offered})"))["t.pv"] > 0


def test_names_that_share_a_row_need_their_own_correlation():
    assert refused(tranche("gaussian(matrix: { A: [100%] })", "count: 5, each: A")).code == "conflict"


def test_a_table_has_no_single_correlation():
    model = "gaussian(loadings: { A: 50%, B: 50%, C: 10% })"
    assert refused(tranche(model), "t.model.correlation").code == "wrong-kind"
    text = f"""{MARKET}cds c {{ reference: A, protection: buy, notional: USD 1m, coupon: 1%, maturity: 5Y }}
    counterparty_adjustment x {{ cds: c, counterparty: B, model: {model} }}"""
    assert refused(text, "x.cva").code == "wrong-kind"


@pytest.mark.parametrize(
    "model",
    [
        "double_t(30%, factor_dof: 4, idiosyncratic_dof: 4)",
        "student_t(30%, dof: 4)",
        "clayton(0.5)",
        "gaussian(loadings: { retail: [40%, 30%] })",
        "gaussian(matrix: { retail: [30%] })",
    ],
)
def test_each_serves_a_simulation(model):
    assert_holds(f"""valuation_date undated
    issuer X {{ hazard: 2%, recovery: 40%, sector: "retail" }}
    pool loans {{
      frequency: annual, amortisation: bullet
      loan shops {{ issuer: X, count: 40, size: USD 100m, coupon: 8%, term: 5Y }}
    }}
    deal clo {{
      collateral: loans
      note all {{ size: USD 100m }}
      waterfall {{
        from collections.interest, collections.principal, collections.recoveries {{ pay all.residual }}
      }}
    }}
    simulation s {{ deal: clo, model: {model}, paths: 10_000 }}
    assert s.mean(loans.total_losses) == loans.total_losses within 4 * s.std_error(loans.total_losses)
    assert s.probability(loans.total_losses > USD 20m) > 1%
    """)
