"""Simulation against numpy's normal draws, and against single runs. Run it as a script."""

import time
import tracemalloc
from pathlib import Path

import numpy as np

import credit_dsl

ROOT = Path(__file__).resolve().parents[2]
THREE_TIER = ROOT / "tests/deals/simulation/three_tier.credit"
LARGE = ROOT / "library/examples/syndicated_clo.credit"


def best(action, repeats=5):
    def once():
        started = time.perf_counter()
        action()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def three_tier():
    def check():
        assert all(result.passed for result in credit_dsl.load(THREE_TIER).check())

    ours, peer = best(check), best(lambda: np.random.default_rng(1).standard_normal((200_000, 100)))
    print(f"three-tier CLO, loaded and checked: {ours:.2f} s, {ours / peer:.2f}x numpy's {peer:.2f} s")


def large_clo(paths=10_000):
    book, moves = credit_dsl.load(LARGE), iter(range(1, 1000))
    book.set("copula.paths", paths)

    def after_a_move(expression):
        book.set("loans.recovery", 0.6 + next(moves) * 1e-6)
        book[expression]

    single = best(lambda: after_a_move("clo.E.loss"))
    many = best(lambda: after_a_move("copula.mean(clo.E.loss)"), 3)
    each = many / paths
    print(f"large CLO: {single * 1e3:.1f} ms alone, {each * 1e6:.0f} us a path, {single / each:.0f}x less")


def memory():
    book, peaks = credit_dsl.load(THREE_TIER), {}
    for paths in (100_000, 1_000_000):
        book.set("copula.paths", paths)
        tracemalloc.start()
        book["copula.mean(risky_clo.mezz.loss)"]
        peaks[paths] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    growth = (peaks[1_000_000] - peaks[100_000]) / 900_000
    print(f"peak memory: {peaks[100_000] / 1e6:.0f} MB at 100,000 paths, then {growth:.1f} bytes a path")


if __name__ == "__main__":
    three_tier()
    memory()
    large_clo()
