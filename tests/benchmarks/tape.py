"""Time and memory to read and project a synthetic tape. Run: python tests/benchmarks/tape.py"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import credit_dsl

DEAL = """valuation_date undated
pool p {
  tape: "tape.csv", currency: USD, rates_in: percent, columns: { id: "id", age: "age" }
  amortisation: level, servicing: 25bp, prepayment: psa(150%), recovery: 60%, recovery_lag: 12M
  group_by: "grade", default_rate: { A: sda(100%), B: 1%, C: cdr([2%, 3%]) }
}"""


def write(folder, loans):
    random = np.random.default_rng(1)
    columns = random.uniform(5e4, 9e5, loans), random.uniform(3, 8, loans), random.integers(0, 60, loans)
    rows = (
        f"L{n},{balance:.2f},{coupon:.3f},360,{age},{'ABC'[n % 3]}\n"
        for n, (balance, coupon, age) in enumerate(zip(*columns, strict=True))
    )
    (folder / "tape.csv").write_text("id,balance,coupon,term,age,grade\n" + "".join(rows))
    (folder / "deal.credit").write_text(DEAL)


def measure(folder):
    start = time.process_time()
    credit_dsl.load(folder / "deal.credit")["p.wal"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(time.process_time() - start, peak / 1e6)


def main():
    results = []
    for loans in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), loans)
            # A process for each size, so that each has its own peak.
            said = subprocess.check_output([sys.executable, __file__, folder], text=True)
        results.append([float(each) for each in said.split()])
        print(f"{loans:>9,} loans: {results[-1][0]:.2f} s of CPU, {results[-1][1]:.0f} MB")
    ratio, megabytes = results[1][0] / results[0][0], results[1][1]
    print(f"ratio {ratio:.1f} (target: at most 12), peak {megabytes:.0f} MB (target: under 2,000)")
    return ratio > 12 or megabytes >= 2000


if __name__ == "__main__":
    sys.exit(measure(Path(sys.argv[1])) if sys.argv[1:] else main())
