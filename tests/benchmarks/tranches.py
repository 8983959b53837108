"""Tranches on 125 synthetic names, beside FinancePy. Run: make bench

FINANCEPY_ENV names the virtual environment that has FinancePy, which needs an older numba than ours.
"""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

from timing import best_time, require_agreement, row

import credit_dsl

HERE = Path(__file__).parent
POINTS = list(itertools.pairwise([0, 0.03, 0.07, 0.1, 0.15, 0.3, 0.6]))
SHAPE = {1: 0.6, 3: 0.8, 5: 1.0, 7: 1.1}
SPREADS = [{years: round(0.002 * 1.02**n * share, 8) for years, share in SHAPE.items()} for n in range(125)]
VALUES = [f"t{n}.par_spread" for n in range(len(POINTS))]


def deal():
    lines = ["valuation_date 2026-12-18", "quote rate = 4%", "quote rho = 30%"]
    lines.append("discount_curve usd { currency: USD, flat: rate }")
    for n, spreads in enumerate(SPREADS):
        table = ", ".join(f"{y}Y: " + (f"q{n}" if y == 5 else f"{1e4 * s:.4f}bp") for y, s in spreads.items())
        lines.append(f"quote q{n} = {1e4 * spreads[5]:.4f}bp")
        lines.append(f"issuer N{n} {{ recovery: 40%, spreads: {{ {table} }} }}")
    lines.append(f"portfolio names {{ issuers: [{', '.join(f'N{n}' for n in range(len(SPREADS)))}] }}")
    # FinancePy does not write a senior tranche down by recoveries.
    terms = "protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y, amortise_on_recovery: false"
    for n, (attach, detach) in enumerate(POINTS):
        points = f"attach: {attach:.0%}, detach: {detach:.0%}"
        lines.append(f"tranche t{n} {{ portfolio: names, model: gaussian(rho), {points}, {terms} }}")
    return credit_dsl.loads("\n".join(lines))


def financepy():
    python = Path(os.environ.get("FINANCEPY_ENV", HERE.parents[1] / ".venv-financepy")) / "bin" / "python"
    if not python.exists():
        raise SystemExit(f"there is no {python}: run make bench, or set FINANCEPY_ENV")
    job = json.dumps({"spreads": SPREADS, "points": POINTS})
    said = subprocess.check_output([python, HERE / "financepy_tranches.py"], input=job, text=True)
    return json.loads(said.splitlines()[-1])


def against_financepy():
    book, peer = deal(), financepy()

    def move_correlation(n):
        book.set("rho", 0.3 + n * 1e-5)
        return [book[each] for each in VALUES]

    def move_name(n):
        book.set(f"q{n % 125}", SPREADS[n % 125][5] + n * 1e-7)
        return [book[each] for each in VALUES]

    # FinancePy's curves and legs are not the ISDA model's, so spreads agree only to 1% of themselves.
    ratios = [a / b for a, b in zip(move_correlation(0), peer["par_spreads"], strict=True)]
    require_agreement("Six tranches", ratios, [1] * len(ratios), 0.01)
    first, second = best_time(move_correlation, 20), best_time(move_name, 20)
    return [
        row("Six tranches, after the correlation moves", first, "FinancePy", peer["correlation"], faster=15),
        row("Six tranches, after one name's quote moves", second, "FinancePy", peer["name"], faster=50),
    ]


def deltas():
    """A full pricing starts from the quotes: a move in rates rebuilds every curve, and all that follows."""
    book = deal()

    def after_rates(expression):
        def work(n):
            book.set("rate", 0.04 + n * 1e-6)
            return book[expression]

        return best_time(work, 5)

    name, table = "cs01 of a tranche to each of 125 names", book["t1.deltas"]
    bumped = [book[f"t1.cs01(issuer: N{n})"] for n in (0, 60, 124)]
    require_agreement(name, [table["cs01"][n] for n in (0, 60, 124)], bumped, 1e-6 * max(bumped))
    book = deal()
    return row(name, after_rates("t1.deltas"), "one full pricing", after_rates("t1.pv"), at_most=6)


if __name__ == "__main__":
    sys.exit(not all([*against_financepy(), deltas()]))
