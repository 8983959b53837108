import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from support import ROOT

PLAIN = "from credit_dsl.models.numerics import compiled; compiled._Budget.left = {}\n"
VALUES = """
import json, sys, credit_dsl
book = credit_dsl.load(sys.argv[1])
print(json.dumps([[book[each] for each in sys.argv[2:]], "numba" in sys.modules]))
"""
KERNELS = """
from credit_dsl.models.numerics.compiled import kernel
from credit_dsl.models.inner import inner
@kernel
def outer() -> float:
    return inner()
"""
INNER = "from credit_dsl.models.numerics.compiled import kernel\n@kernel\ndef inner() -> float: return {}\n"


def python(script, *arguments, **options):
    command = [sys.executable, "-B", "-c", script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


@pytest.mark.parametrize(
    ("deal", "expressions"),
    [
        ("desk", ["hedge.pv", "hedge.cs01", "hedge.par_spread", "clo.equity.irr"]),
        ("syndicated_clo", ["clo.equity.irr", "clo.E.wal", "loans.total_losses"]),
    ],
)
def test_kernels_give_the_same_as_plain_python_and_compiled(deal, expressions):
    file = ROOT / "library/examples" / f"{deal}.credit"
    (plain, plain_loads), (compiled, compiled_loads) = (
        json.loads(python(PLAIN.format(budget) + VALUES, file, *expressions)) for budget in (1e18, 0)
    )
    assert compiled_loads and not plain_loads
    assert plain == pytest.approx(compiled, rel=1e-12)


def test_the_cache_follows_every_source_and_survives_damage_and_a_full_disk(tmp_path):
    shutil.copytree(
        ROOT / "credit_dsl", tmp_path / "credit_dsl", ignore=shutil.ignore_patterns("__pycache__")
    )
    models, cache = tmp_path / "credit_dsl/models", tmp_path / "cache"
    (models / "outer.py").write_text(KERNELS)

    def result(before=""):
        script = f"{before}\nfrom credit_dsl.models.outer import outer; print(outer())"
        return float(python(script, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}))

    for value in (1.0, 2.0):
        (models / "inner.py").write_text(INNER.format(value))
        assert result() == value
    indices = list(cache.rglob("*.nbi"))
    assert len(indices) == 2
    for index in indices:
        index.write_bytes(b"")
    assert result() == 2.0 and all(index.stat().st_size for index in indices)
    shutil.rmtree(cache)
    # No file may grow, so every write fails as it does on a full disk.
    assert result("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))") == 2.0


def test_a_simulation_of_the_most_loans_stops_cleanly_on_ctrl_c():
    script = """
import signal, sys, credit_dsl
signal.signal(signal.SIGINT, signal.default_int_handler)
book = credit_dsl.loads('''valuation_date undated
pool p { size: USD 1bn, count: 200000, coupon: 5%, term: 5Y, frequency: annual, amortisation: bullet
  default_rate: 2%, recovery: 40% }
deal d { collateral: p, note A { size: USD 1bn }
  waterfall { from collections.interest, collections.principal, collections.recoveries { pay A.residual } } }
simulation s { deal: d, model: gaussian(20%), paths: 10, seed: 1 }''')
book["s.mean(d.A.cash(1))"]
book.set("s.paths", 1_000_000)
try:
    print(flush=True)
    book["s.mean(d.A.cash(1))"]
except KeyboardInterrupt:
    sys.exit(130)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=120) == 130
