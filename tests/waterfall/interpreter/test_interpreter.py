from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from waterfall.random_deals import deals

import credit_dsl


def column_sum(table, *endings):
    return sum(np.array(values) for name, values in table.items() if name.endswith(endings))


@settings(max_examples=40)
@given(deals())
def test_cash_is_conserved_in_each_period(text):
    book = credit_dsl.loads(text)
    flows = book.cashflows("d")
    held = column_sum(flows, "reserve.balance", "trust.balance", "collections.balance")
    collected = ("collateral.interest", "collateral.principal", "collateral.recoveries")
    received = column_sum(flows, *collected, "_earned", ".received", ".drawn")
    assert np.diff(held, prepend=2.0) == pytest.approx(received - column_sum(flows, "paid"), abs=1e-9)
    assert min(min(values) for name, values in flows.items() if name.endswith(("paid", "balance"))) >= 0
    assert book["d.stranded_cash"] == pytest.approx(held[-1], abs=0.025)
    assert ("stranded-cash" in [each.code for each in book.warnings]) == (book["d.stranded_cash"] > 0)


@settings(max_examples=40)
@given(deals())
def test_every_loan_and_every_note_is_accounted_for(text):
    flows = credit_dsl.loads(text).cashflows("d")
    assert flows["collateral.balance"][-1] == 0
    written_down = flows["E.written_down"][-1] if "E.written_down" in flows else 0.0
    assert sum(flows["E.principal_paid"]) + flows["E.balance"][-1] + written_down == pytest.approx(10)
    owed = np.cumsum(flows["bank.drawn"]) - np.cumsum(flows["bank.principal_paid"])
    assert flows["bank.balance"] == pytest.approx(owed, abs=0.05)
    assert max(flows["bank.balance"]) <= 7 + 1e-9


@settings(max_examples=40)
@given(deals())
def test_the_ledger_holds_every_payment_with_its_line(text):
    book = credit_dsl.loads(text)
    ledger, paid = book.cashflows("d.ledger"), defaultdict(float)
    for period, source, payee, amount, line in zip(
        *(ledger[name] for name in ("period", "from", "to", "amount", "line")), strict=True
    ):
        if payee == "collections.interest":
            assert f" {source} {{" in text.splitlines()[line - 1]
            assert amount == book[f"d.{source}.received({period})"]
            continue
        written = text.splitlines()[line - 1].partition("{")[2]
        assert payee in written.replace("planned", "principal").replace("hurdle", "residual")
        paid[payee, period] += amount
    for name, values in book.cashflows("d").items():
        if name.endswith("paid"):
            assert values == pytest.approx(
                [paid[name[:-5], period] for period in range(1, len(values) + 1)], abs=1e-9
            )
