import pytest

from credit_dsl.editor.completion import complete

ABOVE = """valuation_date undated
quote size = USD 1m
quote wide = 1%
issuer X { recovery: 40%, spreads: { 5Y: 1% } }
scenario crisis { wide: 2% }
"""
DEAL = """deal d {
  note A { size: size }, fee admin { }, account reserve { }, oc_test oc { }
  waterfall {
"""


@pytest.mark.parametrize(
    ("text", "offered", "left_out"),
    [
        ("|", "quote cds", "note X"),
        ("cds c {\n  coupon: 1%\n  no|\n  maturity: 5Y\n}", "notional let", "coupon maturity cds"),
        ("issuer Y { hazard: 1%, |", "recovery", "hazard spreads"),
        ("cds c { protection: | }", "buy sell", "X wide"),
        ("cds c {\n reference: |", "X", "size crisis c"),
        ("cds c { notional: s| }", "size", "wide"),
        ("issuer Y like |", "X", "size Y"),
        ("let a = (X.|", "survival recovery", "size"),
        ("let a = X.spreads.|", "5Y", "recovery"),
        ("let a = wide under |", "crisis", "X"),
        ("scenario s { X.| }", "recovery hazard", "survival"),
        ("deal d {\n |", "note waterfall", "cds"),
        (DEAL + "|", "from if", "note"),
        (DEAL + "from |", "collections.interest reserve", "A admin"),
        (DEAL + "from reserve { pay admin, |", "A.interest admin", "A oc A.hurdle"),
        (DEAL + "from reserve { pay A.| } } }", "principal", "balance"),
        (DEAL + "from reserve { cure |", "oc", "admin"),
        (DEAL + "if period.|", "number", "size"),
        ("# a comment |", "", "quote"),
    ],
)
def test_offers(tmp_path, text, offered, left_out):
    text = ABOVE + text
    labels = {
        each.label
        for each in complete(str(tmp_path / "a.credit"), text.replace("|", ""), text.index("|"), {})
    }
    assert labels >= set(offered.split())
    assert not labels & set(left_out.split())
