"""Two local workers against one, on a long grid of simulations. Run it as a script, with two idle cores."""

import time
from pathlib import Path

import credit_dsl

DEAL = Path(__file__).resolve().parents[2] / "library/examples/syndicated_clo.credit"
MEAN = "copula.mean(clo.E.loss)"
SECONDS, TARGET = 20, 1.6


def timed(book, points, workers):
    """Starting the workers is part of the time."""
    started = time.perf_counter()
    table = book.grid(MEAN, {"copula.seed": range(1, points + 1)}, workers=workers)
    assert not any(table["error"]), table["error"]
    return time.perf_counter() - started, table[MEAN]


if __name__ == "__main__":
    book = credit_dsl.load(DEAL)
    book.set("copula.paths", 10_000)
    timed(book, 1, None)
    seconds, here = timed(book, 4, None)
    points = max(round(4 * SECONDS / seconds), 4)
    (one, alone), (two, shared) = timed(book, points, 1), timed(book, points, 2)
    assert alone == shared and shared[:4] == here
    print(
        f"{points} simulations: two workers {two:.1f} s, one {one:.1f} s, {one / two:.2f}x, target {TARGET}x"
    )
