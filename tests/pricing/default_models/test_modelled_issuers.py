"""Products and risks on an issuer whose curve comes from a model."""

import pytest

import credit_dsl

FIRM = "first_passage(assets: USD 100, asset_volatility: 30%, discount: r, {})"
MODELS = {
    "ratings": "rating_matrix(rows: { A: [91%, 9%, 0%], B: [6%, 90%, 4%] })",
    "barrier": FIRM.format("barrier: USD 60"),
    "near default": FIRM.format("barrier: USD 97"),
    "jump": FIRM.format("barrier: USD 20, debt: USD 110, maturity: 18M"),
}
BOOK = """
valuation_date 2025-03-14
discount_curve r { flat: 3% }
issuer X { rating: "A", recovery: 40%, model: MODEL, discount: r }
cds swap { reference: X, protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y }
tranche whole {
  portfolio: portfolio(count: 5, each: X), model: gaussian(25%), attach: 0%, detach: 100%
  protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y
}
"""


@pytest.mark.parametrize("model", MODELS)
def test_risks_on_a_modelled_issuer(model):
    book = credit_dsl.loads(BOOK.replace("MODEL", MODELS[model]))
    assert float(book["whole.cs01"]) == pytest.approx(float(book["swap.cs01"]), rel=0.01)
    values = []
    for rate in ("3.005%", "2.995%"):
        with book.what_if({"r.flat": rate}) as moved:
            values.append(float(moved["swap.pv"]))
    assert float(book["swap.ir01"]) == pytest.approx(values[0] - values[1], rel=1e-6)
    # At par, 1bp of spread is worth 1bp of the annuity.
    book.set("swap.coupon", f"{book['X.par_spread(5Y)']:.12%}")
    assert float(book["swap.cs01"]) == pytest.approx(1000 * book["swap.risky_annuity"], rel=0.001)


@pytest.mark.parametrize("model", ["ratings", "jump"])
def test_products_agree_with_a_daily_table_of_the_same_probabilities(model):
    products = """
        bond note { issuer: X, face: USD 100, coupon: 5%, maturity: 2Y }
        cds short like swap { maturity: 18M }
        cds_option payer { underlying: short, right: payer, strike: 100bp, expiry: 6M, volatility: 50% }
        basket first {
          portfolio: portfolio(count: 3, each: X), nth: 1, model: gaussian(30%)
          protection: buy, notional: USD 10m, coupon: 100bp, maturity: 18M
        }
        pool loans { size: USD 10m, coupon: 6%, term: 2Y, amortisation: bullet, issuer: X }
    """
    book = credit_dsl.loads(BOOK.replace("MODEL", MODELS[model]) + products)
    table = ", ".join(f"{day}D: {book[f'X.default_probability({day}D)']:.12%}" for day in range(1, 760))
    twin = credit_dsl.loads(BOOK.replace("model: MODEL", f"default_probabilities: {{ {table} }}") + products)
    for each in ("note.pv", "short.pv", "payer.pv", "first.pv", "loans.total_losses"):
        assert float(book[each]) == pytest.approx(float(twin[each]), rel=0.001), each
