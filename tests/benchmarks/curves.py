"""Ticks on synthetic CDS curves, beside QuantLib. Run: python tests/benchmarks/curves.py"""

import sys

import QuantLib as ql
from timing import best_time, require_agreement, row

import credit_dsl

TODAY = ql.Date(18, 12, 2026)
SPREADS = {"6M": 50, "1Y": 60, "2Y": 70, "3Y": 85, "4Y": 100, "5Y": 120, "7Y": 140, "10Y": 155}
MARKET = "valuation_date 2026-12-18\nquote rate = 4%\ndiscount_curve usd { currency: USD, flat: rate }\n"
WEEKENDS, ACT_360, ACT_365, RULE = (
    ql.WeekendsOnly(),
    ql.Actual360(),
    ql.Actual365Fixed(),
    ql.DateGeneration.CDS2015,
)


def issuer(name, scale):
    table = ", ".join(f"{tenor}: {scale * spread:.6f}bp" for tenor, spread in SPREADS.items())
    return f"issuer {name} {{ recovery: 40%, spreads: {{ {table} }} }}\n"


def peer_market():
    ql.Settings.instance().evaluationDate = TODAY
    rate = ql.SimpleQuote(0.04)
    return rate, ql.YieldTermStructureHandle(ql.FlatForward(TODAY, ql.QuoteHandle(rate), ACT_365))


def peer_curve(discount, scale):
    quotes = {tenor: ql.SimpleQuote(scale * spread / 1e4) for tenor, spread in SPREADS.items()}
    helpers = [
        ql.SpreadCdsHelper(
            ql.QuoteHandle(quote), ql.Period(tenor), 0, WEEKENDS, ql.Quarterly, ql.Following, RULE, ACT_360,
            0.4, discount, True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA,
        )
        for tenor, quote in quotes.items()
    ]  # fmt: skip
    curve = ql.PiecewiseFlatHazardRate(TODAY, helpers, ACT_365)
    curve.enableExtrapolation()
    return quotes, curve


def peer_swap(years, engine):
    maturity = ql.cdsMaturity(TODAY, ql.Period(years, ql.Years), RULE)
    schedule = ql.Schedule(
        TODAY, maturity, ql.Period("3M"), WEEKENDS, ql.Following, ql.Unadjusted, RULE, False
    )
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1e7, 0.01, schedule, ql.Following, ACT_360, True, True, TODAY + 1,
        ql.FaceValueClaim(), ql.Actual360(True), True, TODAY,
    )  # fmt: skip
    swap.setPricingEngine(engine)
    return swap


def one_quote():
    terms = "reference: ACME, protection: buy, notional: USD 10m, coupon: 100bp"
    trades = "".join(f"cds c{n} {{ {terms}, maturity: {n}Y }}\n" for n in range(1, 11))
    book = credit_dsl.loads(
        MARKET + "quote q = 120bp\n" + issuer("ACME", 1).replace("120.000000bp", "q") + trades
    )
    values = [f"c{n}.pv" for n in range(1, 11)]
    _, discount = peer_market()
    quotes, curve = peer_curve(discount, 1)
    engine = ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), 0.4, discount)
    swaps = [peer_swap(years, engine) for years in range(1, 11)]

    def ours(n):
        book.set("q", 0.012 + n * 1e-7)
        return [book[each] for each in values]

    def theirs(n):
        quotes["5Y"].setValue(0.012 + n * 1e-7)
        return [swap.NPV() for swap in swaps]

    # QuantLib's NPV has the accrued premium handed back, and pv does not.
    name = "Set one quote, read 10 CDS"
    theirs(5000)
    dirty = [swap.defaultLegNPV() + swap.couponLegNPV() for swap in swaps]
    # Its nodes lie up to three days after ours, which shows between quoted maturities. These are dollars.
    require_agreement(name, ours(5000), dirty, 200)
    require_agreement(
        name, *([side[n - 1] for n in (1, 2, 3, 4, 5, 7, 10)] for side in (ours(5000), dirty)), 1
    )
    return row(name, best_time(ours, 300), "QuantLib", best_time(theirs, 100), faster=4)


def rate_move(count=500):
    scales = [0.5 + n / 250 for n in range(count)]
    book = credit_dsl.loads(MARKET + "".join(issuer(f"N{n}", scale) for n, scale in enumerate(scales)))
    values = [f"N{n}.survival(2036-12-20)" for n in range(count)]
    rate, discount = peer_market()
    curves, horizon = [peer_curve(discount, scale)[1] for scale in scales], ql.Date(20, 12, 2036)

    def ours(n):
        book.set("rate", 0.04 + n * 1e-5)
        return [book[each] for each in values]

    def theirs(n):
        rate.setValue(0.04 + n * 1e-5)
        return [curve.survivalProbability(horizon) for curve in curves]

    name = f"Rebuild {count} curves after a rate move"
    require_agreement(name, ours(100), theirs(100), 2e-5)
    return row(name, best_time(ours, 3), "QuantLib", best_time(theirs, 1, runs=3), faster=10)


if __name__ == "__main__":
    sys.exit(not all([one_quote(), rate_move()]))
