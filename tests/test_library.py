"""The bundled templates, copied as their comments say: with only a pool, sizes and coupons."""

import pytest
from support import assert_holds, refusal

import credit_dsl

# The module, the sizes to give, the classes that need only a coupon, and the class that takes what is left.
TEMPLATES = {
    "three_tier_clo": ("clo", {"senior": 80, "mezzanine": 10}, [], "equity"),
    "syndicated_clo": ("clo", {"A1": 60, "A2": 4, "B": 12, "C": 6, "D": 6, "E": 4}, [], "equity"),
    "pass_through": ("cmo", {}, ["A"], "A"),
    "sequential_cmo": ("cmo", {"A": 40, "B": 20, "C": 20}, ["D"], "D"),
    "z_cmo": ("cmo", {"A": 40, "B": 20, "C": 20}, ["Z"], "Z"),
    "pac_cmo": ("cmo", {"pac": 50}, ["support"], "support"),
    "auto_abs": ("abs", {"A": 85, "B": 5, "C": 5}, [], "certificate"),
    "card_abs": ("abs", {"A": 80, "B": 5, "C": 5}, [], "retained"),
    "covered_bond": ("covered_bond", {"bond": 85}, [], "retained"),
}


def copy_of(name, valuation_date="undated", default_rate="1%"):
    module, sizes, unsized, _ = TEMPLATES[name]
    entries = [f"note {note} {{ size: CHF {size}m, coupon: 4% }}" for note, size in sizes.items()]
    entries += [f"note {note} {{ coupon: 4% }}" for note in unsized]
    entries += ["maturity: 5Y"] * (name == "covered_bond")
    return f"""use std.{module}
        valuation_date {valuation_date}
        pool loans {{
          size: CHF 100m, coupon: 8%, term: 5Y, amortisation: level, prepayment: 10%
          default_rate: {default_rate}, recovery: 40%, recovery_lag: 3M
        }}
        deal mine like std_{name} {{ collateral: loans, {", ".join(entries)} }}
    """


@pytest.mark.parametrize("name", TEMPLATES)
@pytest.mark.parametrize(("valuation_date", "default_rate"), [("undated", "1%"), ("2026-12-18", "50%")])
def test_a_copy_pays_out_all_its_cash_with_no_warning(name, valuation_date, default_rate):
    book = credit_dsl.loads(
        copy_of(name, valuation_date, default_rate) + "assert mine.stranded_cash == CHF 0"
    )
    assert_holds(book)
    assert book.warnings == []


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_copy_repays_its_notes_when_no_loan_defaults(name):
    _, sizes, _, last = TEMPLATES[name]
    asserts = "".join(f"assert mine.{note}.loss == CHF 0\n" for note in [*sizes, last])
    assert_holds(copy_of(name, default_rate="0%") + asserts)


def test_a_copy_that_leaves_out_a_size_is_refused():
    text = copy_of("auto_abs").replace("size: CHF 85m, ", "")
    assert "size" in refusal(credit_dsl.loads, text)[0].message


def test_an_accelerated_clo_pays_one_class_at_a_time():
    assert_holds(
        copy_of("syndicated_clo", default_rate="70%")
        + """let tripped = mine.acceleration.first_period
        assert tripped > 1
        assert mine.B.interest_paid(tripped - 1) > CHF 0
        assert mine.A1.balance(tripped) > CHF 0
        assert mine.A2.cash(tripped) + mine.B.cash(tripped) == CHF 0
        """
    )
