import pytest
from support import assert_holds

from credit_dsl.terms.deals.deals import Note
from credit_dsl.waterfall.interpreter.claims import CLAIM_TYPES, ClaimType
from credit_dsl.waterfall.machine.registers import minimum


@pytest.fixture
def turbo():
    class Turbo(ClaimType):
        """Principal, of which a tenth of the note's size falls due in each period."""

        word, payees, part_of, table = "turbo", (Note,), "principal", "turbo_due"

        def charge(self, state, name):
            return state.deal.notes[name].size * 0.1

        def due(self, state, name):
            return minimum(state.tables[self.table][name], state.balance[name])

        def after_payment(self, state, name, amount):
            state.tables[self.table][name] -= amount

    yield
    del CLAIM_TYPES[Turbo.word]


def test_a_claim_of_one_class_is_checked_paid_and_tried_by_cures(turbo):
    # The test needs the notes down from 100 to 88. If a trial kept the turbo's balance, B would get all 12.
    assert_holds("""
valuation_date undated
pool loans { size: USD 110, coupon: 20%, term: 3Y, frequency: annual, amortisation: bullet }
deal d {
  collateral: loans
  note A { size: USD 70 }, note B { size: USD 30 }, note E { size: USD 10 }
  oc_test oc { notes: [A, B], minimum: 125% }
  waterfall {
    from collections.interest { cure oc by A.turbo, B.principal }
    from collections.interest { pay E.residual }
    from collections.principal { pay A.principal, B.principal, E.residual }
  }
}
assert d.A.principal_paid(1) == USD 7 within USD 0.01
assert d.B.principal_paid(1) == USD 5 within USD 0.01
assert d.E.cash(1) == USD 10 within USD 0.01
""")
