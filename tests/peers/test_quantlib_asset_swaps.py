"""Asset swap spreads against QuantLib's."""

import random

import pytest

import credit_dsl

ql = pytest.importorskip("QuantLib")


@pytest.mark.parametrize("style", ["par", "market_value"])
@pytest.mark.parametrize("seed", range(10))
def test_par_spread(seed, style):
    draw = random.Random(seed)
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 12, 2026)
    end = ql.Date(draw.randint(1, 28), draw.randint(1, 12), draw.randint(2028, 2045))
    coupon, rate, price = (draw.randint(*span) for span in ((1, 9), (1, 6), (70, 120)))
    book = credit_dsl.loads(f"""valuation_date 2026-12-15
        discount_curve usd {{ currency: USD, flat: {rate}% }}
        bond b {{ face: USD 100, coupon: {coupon}%, maturity: {end.ISO()}, market_price: {price}% }}
        asset_swap x {{ bond: b, spread: 0bp, style: {style} }}""")

    def schedule(start, months):
        rolls = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        return ql.Schedule(start, end, ql.Period(months, ql.Months), *rolls)

    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate / 100, ql.Actual365Fixed()))
    thirty = ql.Thirty360(ql.Thirty360.BondBasis)
    bond = ql.FixedRateBond(0, 100, schedule(today - 400, 6), [coupon / 100], thirty, ql.Unadjusted)
    index = ql.IborIndex(
        "index",
        ql.Period("3M"),
        0,
        ql.USDCurrency(),
        ql.NullCalendar(),
        ql.Unadjusted,
        False,
        ql.Actual360(),
        curve,
    )
    swap = ql.AssetSwap(True, bond, price, index, 0.0, schedule(today, 3), ql.Actual360(), style == "par")
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve, True))
    assert book["x.par_spread"] == pytest.approx(swap.fairSpread(), abs=1e-10)
