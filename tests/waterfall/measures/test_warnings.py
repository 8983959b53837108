"""Warnings that a deal gets on loading, before anything is run."""

import pytest

import credit_dsl

PAY_ALL = "pay A.interest, A.principal, equity.residual"
BOTH = "from collections.interest, collections.principal"


def warnings(rules=f"{BOTH} {{ {PAY_ALL} }}", blocks="", pool=""):
    """Extra blocks stand on line 6, the waterfall on line 7, and its rules from line 8."""
    book = credit_dsl.loads(f"""valuation_date undated
        pool loans {{ size: USD 100m, coupon: 8%, term: 2Y, amortisation: level, {pool} }}
        deal d {{ collateral: loans
          note A {{ size: USD 90m, coupon: 5% }}
          note equity {{ size: USD 10m }}
          {blocks}
          waterfall {{
            {rules}
          }}
        }}""")
    return [(each.location.line, each.code) for each in book.warnings]


def test_a_sound_deal_has_none():
    assert warnings() == []


@pytest.mark.parametrize("claims", ["A.principal", "A.interest", "equity.principal"])
def test_a_note_that_is_not_paid(claims):
    assert warnings(f"{BOTH} {{ pay {claims}, equity.residual }}") == [(4, "never-paid")]


def test_a_fee_that_is_not_paid():
    assert warnings(blocks="fee admin { rate: 10bp }") == [(6, "never-paid")]
    rules = f"{BOTH} {{ if period.is_last {{ pay admin }}\n {PAY_ALL} }}"
    assert warnings(rules, "fee admin { rate: 10bp }") == []


def test_accounts_that_are_not_emptied():
    assert warnings(blocks="account reserve { initial: USD 1m }") == [(6, "never-emptied")]
    assert warnings(f"from collections.interest {{ {PAY_ALL} }}") == [(7, "never-emptied")]
    assert warnings(pool="default_rate: 2%, recovery: 40%") == [(7, "never-emptied")]
    assert warnings(pool="default_rate: 2%, recovery: 0%") == []
    assert warnings(pool="default_rate: 0%, recovery: 40%") == []


@pytest.mark.parametrize(
    ("sweep", "starved"),
    [
        ("pay equity.residual", True),
        ("pay equity.residual up to USD 1k", False),
        ("if period.is_last { pay equity.residual }", False),
        ("if period.is_last { pay equity.residual } else { pay A.residual }", True),
    ],
)
def test_a_rule_below_a_residual(sweep, starved):
    assert warnings(f"{BOTH} {{ {sweep}\n {PAY_ALL} }}") == [(9, "no-cash")] * starved


def test_a_claim_behind_a_residual():
    assert warnings(f"{BOTH} {{ pay A.interest, equity.residual, A.principal }}") == [(8, "no-cash")]


def test_an_account_that_is_refilled_has_cash():
    rules = f"""from collections.principal {{ pay A.principal, equity.residual }}
        from collections.interest {{ pay collections.principal }}
        from collections.principal {{ {PAY_ALL} }}"""
    assert warnings(rules) == []


def test_an_account_that_nothing_pays_into():
    rules = f"from reserve {{ pay A.interest }}\n {BOTH} {{ {PAY_ALL} }}"
    assert warnings(rules, "account reserve { rate: 1% }") == [(8, "no-cash")]
    assert warnings(rules, "account reserve { initial: USD 1m }") == []


def test_notes_that_exceed_the_collateral():
    rules = f"{BOTH}, reserve {{ pay B.principal\n {PAY_ALL} }}"
    blocks = "note B {{ size: USD 2m }}, account reserve {{ initial: USD {}m }}"
    assert warnings(rules, blocks.format(1)) == [(3, "overissued")]
    assert warnings(rules, blocks.format(2)) == []


def test_notes_that_exceed_rep_lines():
    book = credit_dsl.loads(f"""valuation_date undated
        pool loans {{ coupon: 8%, term: 2Y, amortisation: level, loan one {{ size: USD 99m }} }}
        deal d {{ collateral: loans, note A {{ size: USD 90m }}, note equity {{ size: USD 10m }}
          waterfall {{ {BOTH} {{ {PAY_ALL} }} }} }}""")
    assert book["d.A.loss"] == 0
    assert [each.code for each in book.warnings] == ["overissued", "no-coupon"]
