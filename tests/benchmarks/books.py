"""A desk's blotter: its ladder, a tick, and loading. Run: python tests/benchmarks/books.py"""

import itertools
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import credit_dsl

TENORS = ("1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y")
DEAL = """valuation_date 2026-12-18
discount_curve usd { currency: USD, flat: 4% }
portfolio ig { file: "names.csv", spreads_in: bp }
blotter desk { file: "trades.csv", currency: USD, issuers: ig }"""
# QuantLib's cost is the same for each name, so it is timed on a few and scaled up.
SAMPLE = 20


def spreads(name):
    return [50 + name % 100 + 10 * place for place in range(len(TENORS))]


def write(folder, trades, names):
    """Trade n is on name n % names. With ten trades to a name, each of them has another maturity."""
    quotes = (f"N{n},{','.join(map(str, spreads(n)))},0.4\n" for n in range(names))
    rows = (f"T{n},cds,N{n % names},buy,{10**6 + n},100bp,{1 + n // names % 10}Y\n" for n in range(trades))
    (folder / "names.csv").write_text(f"ticker,{','.join(TENORS)},recovery\n" + "".join(quotes))
    (folder / "trades.csv").write_text("id,type,issuer,side,notional,coupon,maturity\n" + "".join(rows))
    (folder / "deal.credit").write_text(DEAL)
    return folder / "deal.credit"


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def show(name, ours, theirs, ratio, target):
    print(f"{name:<58}{1e3 * ours:>11.3f} ms{1e3 * theirs:>11.3f} ms{ratio:>8.2f}x   {target}")


def peer_ladder(name, names):
    """A function that gives one name's cs01 by trade and quote, with each quote moved up and down."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(18, 12, 2026)
    days, rule, last = ql.WeekendsOnly(), ql.DateGeneration.CDS2015, ql.Actual360(True)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
    quotes = [ql.SimpleQuote(spread / 1e4) for spread in spreads(name)]
    helpers = [
        ql.SpreadCdsHelper(
            ql.QuoteHandle(quote), ql.Period(tenor), 0, days, ql.Quarterly, ql.Following, rule,
            ql.Actual360(), 0.4, discount, True, True, ql.Date(), last, True, ql.CreditDefaultSwap.ISDA,
        )
        for tenor, quote in zip(TENORS, quotes, strict=True)
    ]  # fmt: skip
    curve = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
    engine, swaps = ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), 0.4, discount), []
    for n in range(10):
        end = ql.cdsMaturity(today, ql.Period(n + 1, ql.Years), rule)
        schedule = ql.Schedule(today, end, ql.Period("3M"), days, ql.Following, ql.Unadjusted, rule, False)
        swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer, 10**6 + name + n * names, 0.01, schedule, ql.Following, ql.Actual360(),
            True, True, today + 1, ql.FaceValueClaim(), last, True, today,
        )  # fmt: skip
        swap.setPricingEngine(engine)
        swaps.append(swap)

    def ladder():
        columns = []
        for quote in quotes:
            level, sides = quote.value(), []
            for shift in (0.5e-4, -0.5e-4):
                quote.setValue(level + shift)
                sides.append([swap.NPV() for swap in swaps])
            quote.setValue(level)
            columns.append([up - down for up, down in zip(*sides, strict=True)])
        return [cs01 for row in zip(*columns, strict=True) for cs01 in row]

    return ladder


def ladders(book, names):
    peers = {name: peer_ladder(name, names) for name in range(0, names, names // SAMPLE)}
    first = seconds(lambda: book["desk.ladder"])
    table = book["desk.ladder"]
    for name, peer in peers.items():
        ours = [
            x for issuer, x in zip(table["issuer"], table["cs01"], strict=True) if issuer == f"ig.N{name}"
        ]
        # QuantLib's curve has its nodes on other days, which moves a little risk between neighbours.
        assert max(abs(a - b) for a, b in zip(ours, peer(), strict=True)) < 0.005 * max(ours)
    ours, theirs = [], []
    for rate in (0.041, 0.042, 0.04):
        # A rate move, so that every curve is built again.
        book.set("usd.flat", rate)
        ours.append(seconds(lambda: book["desk.ladder"]))
        theirs.append(seconds(lambda: [peer() for peer in peers.values()]) * names / SAMPLE)
    name = f"cs01 by quote, 10,000 trades (QuantLib on {SAMPLE} names)"
    show(name, min(ours), min(theirs), min(theirs) / min(ours), "at least 20x")
    show("  the first time, making its nodes too", first, min(theirs), min(theirs) / first, "no target")


def ticks(large, small):
    moves = itertools.count()

    def run(book):
        for name in range(20, 100):
            book.set(f"ig.N{name}.spreads.5Y", (spreads(name)[4] + next(moves) % 97 / 100) / 1e4)
            book["desk.pv"]

    runs = [[seconds(lambda book=book: run(book)) / 80 for book in (large, small)] for _ in range(15)]
    assert abs(small["desk.pv"] - sum(small[f"desk.T{n}.pv"] for n in range(1000))) < 1e-4
    ours, theirs = map(min, zip(*runs, strict=True))
    show("A tick and the total, 10,000 trades against 1,000", ours, theirs, ours / theirs, "at most 1.3x")


def load(trades, names):
    """In a process of its own, once the kernels are loaded."""
    with tempfile.TemporaryDirectory() as folder:
        credit_dsl.load(write(Path(folder), 300, 30))["desk.pv"]
        deal = write(Path(folder), trades, names)
        print(seconds(lambda: credit_dsl.load(deal)["desk.pv"]))
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


def loads():
    runs = (
        subprocess.check_output([sys.executable, __file__, trades, "1000"]) for trades in ("100000", "10000")
    )
    (ours, memory), (theirs, _) = (map(float, run.split()) for run in runs)
    name = "Load and value, 100,000 trades against 10,000"
    show(name, ours, theirs, ours / theirs, f"at most 12x; {memory:.2f} GB, under 2")


def main():
    loads()
    with tempfile.TemporaryDirectory() as folder:
        large, small = (credit_dsl.load(write(Path(folder), 10 * n, n)) for n in (1000, 100))
    ticks(large, small)
    for name in range(20, 100):
        large.set(f"ig.N{name}.spreads.5Y", spreads(name)[4] / 1e4)
    ladders(large, 1000)


if __name__ == "__main__":
    load(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
