from pathlib import Path

import pytest
from support import ROOT

DEALS = {
    "desk.credit": (ROOT / "library" / "examples" / "desk.credit").read_text(encoding="utf-8"),
    "sums.credit": """valuation_date 2026-12-18
quote rate = 100bp
quote size = USD 1m
let income = size * rate
let due = valuation_date + 1Y
scenario doubled { rate: rate * 2 }
assert income < USD 15k else "over the limit"
""",
    "fails.credit": 'let a = USD 2\nassert a > USD 1\nassert a < USD 1 else "<too> much & more"\n',
    "wrong.credit": "quote rate = 1%\nlet a = rte\nlet b = USD 1 + EUR 1\n",
    "divides.credit": "quote n = 0\nlet good = n + 1\nlet bad = 1 / n\nassert bad > 0\n",
}


@pytest.fixture(autouse=True)
def deals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in DEALS.items():
        Path(name).write_text(text, encoding="utf-8")
