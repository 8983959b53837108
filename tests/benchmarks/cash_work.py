"""Time one row of cash_deals.py through the public API, in whichever environment runs this file."""

import json
import sys
import time
from pathlib import Path

from timing import best_time

import credit_dsl

CLO = Path(__file__).resolve().parents[2] / "library/examples/syndicated_clo.credit"
NOTES = ("A1", "A2", "B", "C", "D", "E", "equity")
AXES = {
    "loans.default_rate": [0.005 * (n + 1) for n in range(10)],
    "loans.recovery": [0.4 + 0.04 * n for n in range(10)],
    "loans.prepayment": [0.05 + 0.03 * n for n in range(10)],
}


def after_setting(book, path, first, expression):
    def work(number):
        book.set(path, first + number * 1e-7)
        return [book[expression]]

    return work


def margin(book, _):
    return after_setting(book, "clo.E.coupon.margin", 0.0575, "clo.equity.irr")


def recovery(book, _):
    return after_setting(book, "loans.recovery", 0.6, "clo.equity.irr")


def break_even(book, _):
    return after_setting(book, "loans.recovery", 0.6, "breakeven.value")


def grid(book, points):
    """The release prices only the first of the default rates, which would otherwise take minutes."""
    rates = AXES["loans.default_rate"][: points // 100]
    axes = AXES | {
        "loans.default_rate": [f"cdr({100 * each:g}%)" for each in rates],
        "loans.prepayment": [f"cpr({100 * each:g}%)" for each in AXES["loans.prepayment"]],
    }
    return lambda _: list(book.grid(["clo.equity.irr"], vary=axes)["clo.equity.irr"])[:100]


def simulation(book, _):
    book.set("copula.paths", 10_000)

    def work(number):
        book.set("loans.recovery", 0.6 + number * 1e-7)
        return [book[f"copula.mean(clo.{note}.loss)"] for note in NOTES]

    return work


def tape(_, folder):
    return lambda _: [credit_dsl.load(Path(folder) / "deal.credit")["p.wal"]]


def main(name, argument, calls, runs):
    work = globals()[name](credit_dsl.load(CLO), argument)
    started = time.process_time()
    values = work(0)
    # Work that takes seconds is timed once, on its first call. Its kernels have been compiled before.
    seconds = best_time(work, calls, runs) if runs else time.process_time() - started
    print(json.dumps({"seconds": seconds, "values": values}))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
