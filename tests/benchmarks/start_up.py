"""`credit-dsl price` on one CDS, against starting Python and importing numpy."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import row

DEAL = """valuation_date 2026-12-18
discount_curve usd { currency: USD, flat: 3.8% }
issuer ACME { recovery: 40%, spreads: { 1Y: 60bp, 3Y: 85bp, 5Y: 120bp } }
cds hedge { reference: ACME, protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y }
"""


def seconds(command, cache):
    started = time.perf_counter()
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, check=True, capture_output=True)
    return time.perf_counter() - started


def rows(folder):
    (folder / "hedge.credit").write_text(DEAL)
    price = [Path(sys.executable).with_name("credit-dsl"), "price", folder / "hedge.credit"]
    numpy = [sys.executable, "-c", "import numpy"]
    # Each round has a kernel cache of its own, which is empty for its first run.
    rounds = [[seconds(each, folder / str(number)) for each in (price, price, numpy)] for number in range(7)]
    first, later, peer = map(min, zip(*rounds, strict=True))
    yield row("price a CDS, on the first run", first, "import numpy", peer, at_most=7)
    yield row("price a CDS, on a later run", later, "import numpy", peer, at_most=7)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as made:
        sys.exit(not all(list(rows(Path(made)))))
