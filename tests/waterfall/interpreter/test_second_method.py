import pytest
from benchmarks import plain_clo
from support import ROOT

import credit_dsl


@pytest.fixture(scope="module")
def book():
    return credit_dsl.load(ROOT / "library/examples/syndicated_clo.credit")


# From no cure, through cures of every test, to acceleration.
@pytest.mark.parametrize("default_rate", [0.01, 0.04, 0.07, 0.12, 0.3])
def test_the_syndicated_clo_agrees_with_a_plain_loop_to_a_cent(book, default_rate):
    equity, owed = plain_clo.run(plain_clo.project(default_rate, 0.45, 0.1))
    changes = {"loans.default_rate": default_rate, "loans.recovery": 0.45, "loans.prepayment": "cpr(10%)"}
    with book.what_if(changes):
        flows = book["clo.cashflows"]
    assert flows["equity.residual_paid"][: len(equity)] == pytest.approx(equity, abs=0.01)
    left = [flows[f"{note}.balance"][-1] for note in ("A1", "A2", "B", "C", "D", "E")]
    assert left == pytest.approx(owed, abs=0.01)
