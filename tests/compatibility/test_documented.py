"""What the manual promises beyond the names in surface.txt: steps, attributes and the names of nodes."""

import math
from typing import Annotated

import pytest
from attrs import frozen

import credit_dsl
from credit_dsl.extending import (
    NUMBER,
    Credit,
    Curve,
    DiscountCurve,
    Fault,
    Fraction,
    From,
    Issuer,
    kind,
    measure,
    rule,
    step,
    term,
)

MARKET = """valuation_date 2026-12-18
quote acme_5y = 120bp
discount_curve usd { currency: USD, flat: 3% }
issuer ACME { recovery: 40%, spreads: { 5Y: acme_5y } }
cds hedge { reference: ACME, protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y }
scenario crisis { acme_5y: 400bp }
"""


@kind("released_probe")
@frozen(kw_only=True)
class Probe:
    reference: Issuer = term("A name.")
    share: Fraction = term("A share.", default=0.5)
    discount: DiscountCurve = term("A curve.", found=True, same_currency=True)


@rule(Probe)
def is_not_whole(share: float) -> None:
    if share == 1:
        raise Fault("out-of-range", "the share is whole", "lower it", "share")


@step(Probe)
def survival(name: Annotated[Credit, From("reference.credit")]) -> float:
    return float(name.survival.value(2.0))


@measure(Probe, NUMBER)
def value(survival: float, curve: Annotated[Curve, From("discount.curve")], share: float) -> float:
    return share * survival * float(curve.value(2.0))


@measure(Probe, NUMBER)
def by_curve(curve: Annotated[Curve, From("reference.curve")]) -> float:
    return float(curve.value(2.0))


def test_an_extension_reads_the_documented_steps_and_attributes():
    book = credit_dsl.loads(MARKET + "released_probe p { reference: issuer(hazard: 2%, recovery: 40%) }")
    assert book["p.by_curve"] == pytest.approx(math.exp(-0.04))
    assert book["p.value"] == pytest.approx(0.5 * math.exp(-0.04) * math.exp(-0.06))


def test_a_rule_refuses_with_diagnostics():
    with pytest.raises(credit_dsl.CreditError) as caught:
        credit_dsl.loads(MARKET + "released_probe p { reference: ACME, share: 100% }")
    (found,) = caught.value.diagnostics
    assert (found.code, found.message, found.hint) == ("out-of-range", "the share is whole", "lower it")
    assert (found.severity, found.location.file, found.location.line) == ("error", "<text>", 7)


def test_nodes_keep_their_names():
    book = credit_dsl.loads(MARKET)
    book["hedge.pv"]
    assert {"ACME.curve", "usd.curve", "hedge.legs", "hedge.pv"} <= set(book.recomputed)
    assert {"acme_5y", "ACME.spreads", "ACME.credit", "ACME.curve", "hedge.pv"} <= set(book.graph)
    book["hedge.pv under crisis"]
    assert {"ACME.curve under crisis", "hedge.pv under crisis"} <= set(book.recomputed)


def test_a_batch_is_named_after_its_first_row(tmp_path):
    rows = "".join(f"T{n},cds,ACME,buy,1000000,USD,100bp,5Y\n" for n in range(6, 306))
    (tmp_path / "trades.csv").write_text("id,type,issuer,side,notional,currency,coupon,maturity\n" + rows)
    book = credit_dsl.loads(MARKET + 'blotter desk { file: "trades.csv" }', root=tmp_path)
    book["desk.pv"]
    assert "desk.T7.pack_pv" in book.recomputed
    assert "desk.T7.pack_pv" in book.graph
