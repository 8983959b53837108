import json

import pytest
from support import ROOT, refusal
from typer.testing import CliRunner

import credit_dsl
from credit_dsl.cli.application import application

EXAMPLES = ROOT / "library" / "examples"
# By hand, period 1: 10m defaults, 90m pays 9m of interest, and 5m is recovered.
DEAL = """valuation_date undated
pool loans { size: USD 100m, coupon: 10%, term: 3Y, frequency: annual, amortisation: bullet
  default_rate: 10%, recovery: 50% }
deal clo {
  collateral: loans, frequency: annual
  note A { size: USD 80m, coupon: 5% }
  note equity { size: USD 20m }
  oc_test oc { notes: [A], minimum: 125% }
  waterfall {
    from collections.interest {
      pay A.interest
      cure oc by A.principal
      let spare = collections.interest.balance
      if spare > USD 2m and period.number > 1 { pay A.principal } else { pay equity.residual }
    }
    from collections.principal, collections.recoveries { pay A.principal, equity.residual }
  }
}
"""


def nodes(explanation):
    return {node.name: node for node in explanation.tree.walk()}


def test_the_tree_reaches_the_quote_and_repeats_nothing():
    book = credit_dsl.load(EXAMPLES / "cds.credit")
    found = book.explain("crisis_gain")
    assert found.tree.value == book["crisis_gain"]
    assert len(nodes(found)) == len(list(found.tree.walk()))
    quote = nodes(found)["acme_5y"]
    assert (quote.kind, quote.value, quote.line, quote.text) == ("quote", 0.012, 5, "120bp")
    assert nodes(found)["ACME.recovery"].value == 0.4
    assert "1 quote" in str(book.explain("hedge.pv", depth=0))


def test_a_value_that_was_set_is_not_credited_to_the_file():
    book = credit_dsl.load(EXAMPLES / "cds.credit")
    for value, expected in (("130bp", 0.013), (0.014, 0.014), (0.015, 0.015)):
        book.set("acme_5y", value)
        quote = nodes(book.explain("hedge.pv"))["acme_5y"]
        assert (quote.value, quote.file, quote.text) == (expected, None, f"set to {value}")


def test_a_sensitivity_shows_both_sides():
    tree = credit_dsl.load(EXAMPLES / "cds.credit").explain("hedge.cs01").tree
    up, down = (node.value for node in tree.inputs if node.kind == "result")
    assert up - down == pytest.approx(tree.value)


def test_many_names_are_one_line():
    text = str(credit_dsl.load(EXAMPLES / "index_tranches.credit").explain("equity.expected_loss"))
    assert "50 names: " in text
    assert len(text.splitlines()) < 25


def test_a_failure_says_where_it_starts():
    found = credit_dsl.loads('let a = 0\nlet b = 1 / a\nlet c = b + 1\nlet t = "<script>"')
    assert found.explain("c").summary[0].startswith("The failure starts in b, at <text>:2:")
    assert "<script>" not in found.explain("t")._repr_html_()
    assert refusal(lambda: found.explain("a", depth=-1))[0].code == "out-of-range"


def test_a_long_chain_needs_no_deep_stack():
    chain = "".join(f"let x{n + 1} = x{n} + 1\n" for n in range(1500))
    assert "1 quote: x0 = 1" in str(credit_dsl.loads(f"quote x0 = 1\n{chain}").explain("x1500"))


def test_a_cure_by_hand():
    found = credit_dsl.loads(DEAL).explain("clo.equity.cash(1)")
    (test,) = found.waterfall.tests
    # 95 / 1.25 = 76, so the cure is 4m of the 5m left after A's interest.
    assert (test.before, test.after, test.diverted) == pytest.approx((95 / 80, 1.25, 4e6))
    assert found.summary[0].startswith("Test oc failed")
    assert "ahead of equity" in found.summary[0]
    _, _, branch, skipped, taken, _ = found.waterfall.rules
    assert branch.reason == "false: spare is USD 1,000,000.00, period.number is 1"
    assert (skipped.fired, skipped.reason) == (False, "not reached: line 14 is false")
    assert taken.payments[0].paid == pytest.approx(1e6)


def test_a_cure_that_runs_out_of_cash_shows_its_shortfall():
    found = credit_dsl.loads(DEAL).explain("clo.equity.cash(1) under { clo.oc.minimum: 190% }")
    (payment,) = found.waterfall.rules[1].payments
    assert (payment.due, payment.paid, payment.shortfall) == pytest.approx((30e6, 5e6, 25e6))


def test_a_test_that_diverts_through_an_if_is_named():
    book = credit_dsl.loads(DEAL.replace("cure oc by A.principal", "if not oc.passes { pay A.principal }"))
    assert book.explain("clo.equity.cash(1)").summary[0].startswith("Because test oc failed")


def test_a_lifetime_measure_points_to_periods():
    summary = credit_dsl.loads(DEAL).explain("clo.equity.loss").summary
    assert any(line.startswith("Test oc failed in period") for line in summary)
    assert '"clo.equity.cash(1)"' in summary[-1]


@pytest.mark.parametrize("name", ["syndicated_clo", "auto_abs", "card_abs", "cmo", "covered_bond"])
def test_a_trace_agrees_with_the_ledger(name):
    book = credit_dsl.load(EXAMPLES / f"{name}.credit")
    deal = book._context.named(credit_dsl.terms.deals.deals.Deal)
    deal = next(each for each in deal if not each.is_template)
    note = next(each.name for each in deal.children() if each.kind.name == "note")
    ledger = book[f"{deal.name}.ledger"]
    for period in (1, int(ledger["period"][-1])):
        rules = book.explain(f"{note}.cash({period})").waterfall.rules
        booked = sum(a for p, a in zip(ledger["period"], ledger["amount"], strict=True) if p == period)
        assert sum(each.paid for rule in rules for each in rule.payments) == pytest.approx(booked)
        assert all(rule.fired or rule.reason for rule in rules)


def test_the_command_prints_json(tmp_path):
    (tmp_path / "a.credit").write_text(DEAL)
    arguments = ["explain", str(tmp_path / "a.credit"), "--format", "json"]
    done = CliRunner().invoke(application(), [*arguments, "clo.A.cash(1)", "--set", "clo.oc.minimum=100%"])
    assert json.loads(done.stdout)["waterfall"]["rules"][1]["reason"].startswith("the test passed")
    assert CliRunner().invoke(application(), [*arguments, "clo.A.cash(9)"]).exit_code == 2
