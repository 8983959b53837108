import numpy as np
import pytest
from attrs import evolve
from waterfall.interpreter.test_batches import inputs_of

import credit_dsl
from credit_dsl.waterfall.interpreter.lowering import run_all

DEAL = """
valuation_date undated
pool loans {{ size: USD 100, coupon: 0%, term: 2Y, frequency: annual, amortisation: bullet, recovery: 0% }}
deal d {{
  collateral: loans
  note A {{ size: USD 100 }}
  oc_test oc {{ notes: [A], minimum: 110%, {haircuts} }}
  waterfall {{ from collections.principal {{ pay A.principal }} }}
}}
"""


@pytest.mark.parametrize(
    ("haircuts", "assets"),
    [
        ("", 100 + 4),
        ("defaulted_value: 25%", 100 + 2.5),
        ("ccc_limit: 7.5%, ccc_value: 60%", 100 + 4 - 12.5 * 0.4),
        ("ccc_limit: 30%, ccc_value: 60%", 100 + 4),
    ],
)
def test_haircuts_for_defaulted_and_excess_ccc_loans(haircuts, assets):
    inputs = inputs_of(credit_dsl.loads(DEAL.format(haircuts=haircuts)), "0%")
    first = np.array([[1.0], [0.0]])
    flows = evolve(
        inputs.collateral, defaulted_balance=10 * first, pending_recoveries=4 * first, ccc_balance=20 * first
    )
    (run,) = run_all([inputs._replace(collateral=flows)])
    assert run.ratios["oc"][0, 0] == pytest.approx(assets / 100)
