"""What the benchmark rows share: a clock, a check against the peer, and the line that each prints."""

import itertools
import time


def best_time(work, calls, runs=7):
    """Seconds of CPU for a call, in the best of several runs. `work` gets a new number each time."""
    numbers, best = itertools.count(1), float("inf")
    work(next(numbers))
    for _ in range(runs):
        start = time.process_time()
        for number in itertools.islice(numbers, calls):
            work(number)
        best = min(best, time.process_time() - start)
    return best / calls


def require_agreement(name, ours, theirs, tolerance):
    gap = max(abs(a - b) for a, b in zip(ours, theirs, strict=True))
    if not gap <= tolerance:
        raise SystemExit(f"{name}: the two differ by {gap:.3g}, and at most {tolerance:.3g} is allowed")


def row(name, ours, peer, theirs, *, faster=None, at_most=None):
    """Print a row, and say whether it meets its target: so many times faster, or at most so many slower."""
    ratio = theirs / ours if faster else ours / theirs
    met = ratio >= faster if faster else ratio <= at_most
    verdict = f"faster (target: {faster}x)" if faster else f"the cost (target: at most {at_most}x)"
    times = f"{1e3 * ours:.3f} ms, {peer} {1e3 * theirs:.3f} ms"
    print(f"{name}: {times}, {ratio:.1f}x {verdict}{'' if met else ' MISSED'}", flush=True)
    return met
