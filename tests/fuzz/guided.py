"""Coverage-guided fuzzing of deal text or of tables. Run by hand, after `pip install atheris`:

    cd tests
    python -m fuzz.guided text -max_total_time=90
    python -m fuzz.guided tables -max_total_time=90

Other options go to libFuzzer. Each distinct fault's input is kept in the folder that is printed, and
the run goes on. A table's first byte chooses its reader.
"""

import sys
import tempfile
import traceback
from pathlib import Path

import atheris

_ENDINGS = [
    'assert (c.pv under s) == USD 5 within USD 1 else "no"',
    "cds d like c { maturity: 2030-06-20, let y = pv * 2 }",
    "let x = sum(A.survival(t) for t in [1Y, 2Y] if t > 6M) / max(q, 1e-3)",
    "pool p { size: USD 9m, coupon: 6%, term: 2Y, amortisation: level }\ndeal d { collateral: p\n"
    "note N { size: USD 8m, coupon: 4% }\nwaterfall { from interest { if period > 1 { pay N.interest } }\n"
    "from principal { pay N.principal up to USD 1m } } }",
]


def main(target, options):
    # numba cannot compile instrumented code.
    with atheris.instrument_imports(include=["credit_dsl"], exclude=["credit_dsl.models"]):
        from fuzz.outcomes import READERS, try_table, try_text
        from fuzz.strategies import PRELUDE

    folder, readers, seen = Path(tempfile.mkdtemp(prefix="credit-fuzz-")), sorted(READERS), set()
    seeds = [bytes([at]) + READERS[name][1].encode() for at, name in enumerate(readers)]
    if target == "text":
        seeds = [(PRELUDE + each).encode() for each in _ENDINGS]
    (corpus := folder / "corpus").mkdir()
    for at, seed in enumerate(seeds):
        (corpus / str(at)).write_bytes(seed)

    def run(data):
        try:
            if target == "text":
                try_text(data.decode(errors="replace"), folder)
            elif data:
                try_table(readers[data[0] % len(readers)], data[1:], folder)
        except Exception as problem:
            last = traceback.extract_tb(problem.__traceback__)[-1]
            if (last.filename, last.lineno) not in seen:
                seen.add((last.filename, last.lineno))
                (kept := folder / f"fault-{len(seen)}").write_bytes(data)
                print("FAULT", kept, traceback.format_exc(-3), flush=True)

    print("Working in", folder, flush=True)
    atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={folder}/", "-timeout=20", *options], run)
    atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
