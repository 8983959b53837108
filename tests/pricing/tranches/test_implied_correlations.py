import pytest
from scipy.optimize import brentq

import credit_dsl
from tests.support import ROOT, mistakes, refusal

EXAMPLE = (ROOT / "library/examples/base_correlation.credit").read_text()
ITRAXX = EXAMPLE[: EXAMPLE.index("# The base correlations give")].replace(", model: gaussian(7.8%)", "") + (
    "tranche c like standard { attach: 6%, detach: 9%, coupon: 11.95bp }\n"
    "tranche d like standard { attach: 9%, detach: 12%, coupon: 5.6bp }\n"
    "tranche e like standard { attach: 12%, detach: 22%, coupon: 2bp }\n"
)
NAMES = ["equity", "mezz", "c", "d", "e"]
# Hull prints 60.5 for the last, where an accurate integral gives 60.68.
BASE = [17.7, 28.4, 36.5, 43.2, 60.68]
TABLE = """valuation_date undated
discount_curve eur { currency: EUR, flat: 3% }
portfolio index { count: 50, each: issuer(recovery: 40%, hazard: 1%) }
base_correlation skew { detachments: [3%, 7%, 15%], correlations: [20%, 30%, 45%], portfolio: index }
tranche t { portfolio: portfolio(count: 40, each: issuer(recovery: 40%, hazard: 1.5%)), model: skew
  attach: 5%, detach: 10%, protection: buy, notional: EUR 1m, coupon: 100bp, maturity: 5Y }
"""


@pytest.fixture(scope="module")
def itraxx():
    return credit_dsl.loads(ITRAXX)


def test_hulls_compound_correlations_and_the_base_correlations_that_he_takes_from_them(itraxx):
    compound = [itraxx[f"{name}.compound_correlation(lower)"] for name in NAMES]
    assert compound == pytest.approx([0.177, 0.078, 0.14, 0.182, 0.233], abs=5e-4)

    def leg(attach, detach, correlation):
        terms = f"c.attach: {attach}, c.detach: {detach}, c.model: gaussian({correlation:.15f})"
        return (detach - attach) * itraxx[f"c.protection_leg under {{ {terms} }}"]

    total, base = 0.0, []
    for name, correlation in zip(NAMES, compound, strict=True):
        detach = itraxx[f"{name}.detach"]
        total += leg(itraxx[f"{name}.attach"], detach, correlation)
        base.append(100 * brentq(lambda x, k, v: leg(0, k, x) - v, 0.1, 0.8, (detach, total), xtol=1e-6))
    assert base == pytest.approx(BASE, abs=0.05)


def test_the_bootstrap_reprices_its_quotes(itraxx):
    assert [100 * itraxx[f"{name}.detach_correlation"] for name in NAMES] == pytest.approx(BASE, abs=0.1)
    for name in NAMES:
        assert itraxx[f"1 - {name}.price"] == pytest.approx(itraxx[f"{name}.quoted_upfront"], abs=1e-9)


def test_cs01_holds_the_correlations_fixed(itraxx):
    points = f"[{itraxx['mezz.attach_correlation']}, {itraxx['mezz.detach_correlation']}]"
    table = f"{{ mezz.model: base_correlation(detachments: [3%, 6%], correlations: {points}) }}"
    for risk in ("cs01", "cs01(issuer: typical)"):
        assert itraxx[f"mezz.{risk}"] == pytest.approx(itraxx[f"mezz.{risk} under {table}"], rel=1e-7)
        assert itraxx[f"mezz.{risk}"] < -1000


def test_both_roots_or_none(itraxx):
    with itraxx.what_if({"mezz.coupon": "100bp"}):
        roots = [itraxx[f"mezz.compound_correlation({which})"] for which in ("lower", "higher")]
        (both,) = refusal(itraxx.__getitem__, "mezz.compound_correlation")
    assert roots[0] < roots[1]
    assert both.code == "ambiguous"
    for root in roots:
        assert f"{root:.2%}" in both.message
        assert itraxx[f"mezz.par_spread under {{ mezz.model: gaussian({root}) }}"] == pytest.approx(0.01)
    (none,) = refusal(itraxx.__getitem__, "mezz.compound_correlation under { mezz.coupon: 900bp }")
    assert none.code == "no-fit"
    highest = float(none.hint.split()[-1].removesuffix("bp")) - 0.01
    near = [
        itraxx[f"mezz.compound_correlation({w}) under {{ mezz.coupon: {highest}bp }}"]
        for w in ("lower", "higher")
    ]
    assert 0 < near[1] - near[0] < 0.02


def test_a_flat_table_is_the_gaussian():
    book = credit_dsl.loads(TABLE)
    book.set("skew.correlations", "[30%, 30%, 30%]")
    for detach in (0.1, 1.0):
        book.set("t.detach", detach)
        for measure in ("pv", "correlation01", "default01"):
            assert book[f"t.{measure}"] == pytest.approx(
                book[f"t.{measure} under {{ t.model: gaussian(30%) }}"]
            )


def test_mappings():
    book = credit_dsl.loads(TABLE)
    assert book["t.attach_correlation"] == pytest.approx(0.25)
    book.set("skew.mapping", "expected_loss_ratio")
    assert book["t.detach_correlation"] == pytest.approx(
        book["skew.correlation(10% * (1 - exp(-5%)) / (1 - exp(-7.5%)))"]
    )
    book.set("skew.mapping", "tranche_loss_proportion")
    correlation = book["t.detach_correlation"]
    point = brentq(lambda each: book[f"skew.correlation({each})"] - correlation, 0.03, 0.15)
    book.update({"t.attach": 0, "t.model": f"gaussian({correlation})"})
    share = "(t.detach * t.expected_loss / (t.expected_loss under { t.detach: 100% }))"
    ours = book[share]
    book.update({"t.portfolio": "index", "t.detach": point})
    assert book[share] == pytest.approx(ours)


def test_a_negative_loss_is_flagged():
    book = credit_dsl.loads(TABLE.replace("[3%, 7%, 15%]", "[5%, 10%, 15%]").replace("30%, 45%", "95%, 96%"))
    assert book["t.expected_loss"] < 0
    assert [each.code for each in book.warnings] == ["arbitrage"]
    sound = credit_dsl.loads(TABLE.replace("30%, 45%", "20%, 20%"))
    assert sound["t.expected_loss"] > 0
    assert not sound.warnings


def test_refusals():
    assert mistakes(TABLE.replace("3%, 7%", "7%, 3%")) == [(4, "out-of-range")]
    assert mistakes(TABLE.replace("3%, 7%", "3%")) == [(4, "conflict")]
    assert mistakes(TABLE.replace(", portfolio: index", ", mapping: expected_loss_ratio")) == [
        (4, "missing-field")
    ]
    assert mistakes(ITRAXX.replace("b { attach: 3%", "b { attach: 4%")) == [(11, "conflict")]
    (fault,) = refusal(credit_dsl.loads(ITRAXX.replace("41.59bp", "4159bp")).__getitem__, "mezz.pv")
    assert (fault.location.line, fault.code) == (11, "no-fit")
