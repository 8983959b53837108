"""Tranches on each form of portfolio."""

import math
from itertools import pairwise

import pytest
from support import mistakes

import credit_dsl

ALIKE = "count: 20, each: strong"
IRREGULAR = "\n".join(
    f"holding h{i} {{ issuer: {'weak' if i % 2 else 'strong'}, notional: USD {math.sqrt(i + 2):.6f}m }}"
    for i in range(18)
)


def deal(names=ALIKE, day="undated"):
    return f"""valuation_date {day}
        discount_curve rates {{ flat: 4% }}
        issuer strong {{ recovery: 40%, hazard: 1% }}
        issuer weak {{ recovery: 25%, hazard: 3% }}
        portfolio names {{ {names} }}
        cds single {{ reference: strong, protection: buy, notional: USD 1, coupon: 100bp, maturity: 5Y }}
        tranche whole {{
          portfolio: names, model: gaussian(30%), attach: 0%, detach: 100%
          protection: buy, notional: USD 1, coupon: 100bp, maturity: 5Y
        }}
        tranche equity like whole {{ detach: 3% }}
        tranche mezz like whole {{ attach: 3%, detach: 15% }}
        tranche top like whole {{ attach: 15% }}"""


@pytest.mark.parametrize(
    "names", [ALIKE, "issuers: [strong, weak]", IRREGULAR], ids=["alike", "two", "irregular"]
)
def test_tranches_add_up_to_the_pool(names):
    book = credit_dsl.loads(deal(names))
    widths = {
        name: b - a
        for name, (a, b) in zip(["equity", "mezz", "top"], pairwise([0, 0.03, 0.15, 1]), strict=True)
    }
    for measure in ("expected_loss", "protection_leg", "risky_annuity"):
        total = sum(width * book[f"{name}.{measure}"] for name, width in widths.items())
        assert total == pytest.approx(book[f"whole.{measure}"], abs=1e-9)


@pytest.mark.parametrize(
    ("names", "count", "weak_share"),
    [
        (ALIKE, 20, 0),
        ("issuers: [strong, weak]", 2, 1 / 2),
        ("holding a { issuer: strong, count: 3 }, holding b { issuer: weak }", 4, 1 / 4),
        (
            "holding a { issuer: strong, count: 3, notional: USD 1m }, "
            "holding b { issuer: weak, notional: USD 4m }",
            4,
            0.8,
        ),
    ],
)
def test_each_form_weights_its_names(names, count, weak_share):
    book = credit_dsl.loads(deal(names))
    expected = (1 - weak_share) * 0.6 * -math.expm1(-0.05) + weak_share * 0.75 * -math.expm1(-0.15)
    assert book["names.count"] == count
    assert book["whole.expected_loss"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("day", ["undated", "2026-12-18", "2027-03-19"])
def test_the_whole_structure_is_a_cds(day):
    """They differ only in that a tranche settles a default in the middle of its period."""
    book = credit_dsl.loads(deal(day=day))
    for measure in ("pv", "upfront", "accrued", "par_spread", "cs01"):
        assert book[f"whole.{measure}"] == pytest.approx(book[f"single.{measure}"], abs=1e-6)


@pytest.mark.parametrize("recovery", [0, 0.4, 1])
def test_recoveries_write_down_only_the_top(recovery):
    book = credit_dsl.loads(deal())
    book.set("strong.recovery", recovery)
    defaulted, equity = -math.expm1(-0.05), book["equity.pv"]
    assert book["whole.expected_loss"] == pytest.approx((1 - recovery) * defaulted, abs=1e-10)
    assert book.cashflows("whole")["outstanding"][-1] == pytest.approx(1 - defaulted)
    book.set("whole.amortise_on_recovery", False)
    assert book.cashflows("whole")["outstanding"][-1] == pytest.approx(1 - (1 - recovery) * defaulted)
    assert book["equity.pv"] == pytest.approx(equity, abs=1e-6)


@pytest.mark.parametrize("correlation", [0, 0.3, 1])
@pytest.mark.parametrize("names", [ALIKE, IRREGULAR], ids=["alike", "irregular"])
def test_names_that_cannot_default_leave_a_riskless_annuity(names, correlation):
    book = credit_dsl.loads(deal(names))
    book.update({"strong.hazard": "0%", "weak.hazard": "0%", "whole.model.correlation": correlation})
    assert book["equity.expected_loss"] == 0
    assert book["top.risky_annuity"] == pytest.approx(sum(math.exp(-0.01 * k) / 4 for k in range(1, 21)))


@pytest.mark.parametrize("names", [ALIKE, IRREGULAR], ids=["alike", "irregular"])
def test_a_matured_tranche_is_worth_nothing(names):
    book = credit_dsl.loads(deal(names, "2026-12-18"))
    assert book["top.pv under { top.maturity: 2026-06-20 }"] == 0


def test_sibling_tranches_share_one_loss_distribution():
    book = credit_dsl.loads(deal())
    book["equity.pv + mezz.pv + top.pv"]
    assert sum("loss_distribution" in name for name in book.recomputed) == 1
    book.set("mezz.detach", "10%")
    book["mezz.pv"]
    assert not any("loss_distribution" in name for name in book.recomputed)


@pytest.mark.parametrize(
    ("names", "code"),
    [
        ("issuers: [strong, strong]", "duplicate"),
        ("count: 5", "missing-field"),
        ("holding a { issuer: strong, notional: USD 1m }, holding b { issuer: weak }", "missing-field"),
        ("notional: USD 2m, holding a { issuer: strong, notional: USD 1m }", "conflict"),
    ],
)
def test_unclear_portfolios_are_refused(names, code):
    assert mistakes(deal(names)) == [(5, code)]


def test_unequal_recoveries_amortise_a_senior_tranche():
    """Of two names, strong recovers 20% of the pool and weak 12.5%. Together they lose 67.5%."""
    book = credit_dsl.loads(deal("issuers: [strong, weak]"))
    book.update({"top.attach": "70%", "top.model.correlation": 0})
    strong, weak = -math.expm1(-0.05), -math.expm1(-0.15)
    amortised = strong * (1 - weak) * 0.2 + weak * (1 - strong) * 0.125 + strong * weak * 0.3
    assert book.cashflows("top")["outstanding"][-1] == pytest.approx(1 - amortised / 0.3, abs=1e-12)
