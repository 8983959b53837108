"""Cash deals against the first release, which runs in the environment that RELEASE_ENV names.

The release is a measure of speed. The CLO's results are checked against a plain loop, since the release
reads other forwards for its loans.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import plain_clo
import tape
from cash_work import AXES
from timing import best_time, require_agreement, row

WORK = Path(__file__).with_name("cash_work.py")
RELEASE = Path(os.environ.get("RELEASE_ENV", ".venv-release")) / "bin" / "python"


def timed(python, name, argument=None, calls=1, runs=0):
    said = subprocess.check_output([python, WORK, json.dumps([name, argument, calls, runs])], text=True)
    return json.loads(said)


def compare(title, ours, release, target, loop=None):
    met = row(title, ours["seconds"], "the release", release["seconds"], faster=target)
    if loop:
        require_agreement(f"{title}, plain loop", ours["values"], loop["values"], 1e-9)
        print(f"  a plain Python loop: {1e3 * loop['seconds']:.3f} ms", flush=True)
    return met


def looped(work, calls):
    return {"values": work(), "seconds": best_time(lambda _: work(), calls, 3)}


def per_point(result, points):
    return result | {"seconds": result["seconds"] / points}


def rows():
    ours, flows = sys.executable, plain_clo.project()
    # This also compiles the release's kernels, if they are not yet.
    timed(RELEASE, "recovery")
    for title, name, target, loop in [
        ("set a margin, read the IRR", "margin", 25, lambda: [plain_clo.equity_irr(flows)]),
        (
            "set the recovery, read the IRR",
            "recovery",
            15,
            lambda: [plain_clo.equity_irr(plain_clo.project())],
        ),
    ]:
        times = timed(ours, name, None, 100, 7), timed(RELEASE, name, None, 3, 3)
        yield compare(title, *times, target, looped(loop, 10))
    times = timed(ours, "break_even", None, 3, 5), timed(RELEASE, "break_even")
    yield compare("the break-even default rate", *times, 30, looped(lambda: [plain_clo.break_even()], 1))
    points = list(itertools.product(*AXES.values()))[:100]
    loop = looped(lambda: [plain_clo.equity_irr(plain_clo.project(*point)) for point in points], 1)
    times = per_point(timed(ours, "grid", 1000, 1, 3), 1000), per_point(timed(RELEASE, "grid", 100), 100)
    yield compare("each point of a grid", *times, 40, per_point(loop, 100))
    times = timed(ours, "simulation", None, 1, 3), timed(RELEASE, "simulation")
    yield compare("seven notes' mean loss on 10,000 paths", *times, 10)
    print(f"  a plain loop, without draws: {1e7 * best_time(lambda _: plain_clo.run(flows), 10):.0f} ms")
    with tempfile.TemporaryDirectory() as folder:
        tape.write(Path(folder), 100_000)
        title = "load and project 100,000 mortgages"
        times = [timed(python, "tape", folder, 1, 2) for python in (ours, RELEASE)]
        require_agreement(title, *(each["values"] for each in times), 1e-9)
        yield compare(title, *times, 3)


if __name__ == "__main__":
    sys.exit(not all(list(rows())))
