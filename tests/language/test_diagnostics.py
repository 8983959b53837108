"""A snapshot of each diagnostic.

A case in snapshots/*.txt is `=== title`, a deal, `---`, and the report. In the deal, MARKET and LOANS stand
for the lines below. To accept new wording, run with UPDATE_SNAPSHOTS=1 and read the diff.
"""

import os
import re
from pathlib import Path

import pytest
from support import ROOT, codes_in_source

import credit_dsl

FILES = sorted((Path(__file__).parent / "snapshots").glob("*.txt"))
SHARED = {
    "MARKET": "valuation_date 2026-12-18, discount_curve usd { currency: USD, flat: 4% }, "
    "issuer ACME { recovery: 40%, spreads: { 1Y: 60bp, 5Y: 120bp } }, "
    "cds hedge { reference: ACME, protection: buy, notional: USD 10m, coupon: 100bp, maturity: 5Y }",
    "LOANS": "valuation_date undated, "
    "pool loans { size: USD 100m, coupon: 7%, term: 2Y, frequency: annual, amortisation: bullet }",
}


def cases(file):
    return re.findall(r"^=== (.*?)\n(.*?)^---\n(.*?)(?=^=== |\Z)", file.read_text("utf-8"), re.S | re.M)


def report(deal):
    """Mistakes on loading, or else failures to compute an assert, and warnings."""
    deal, *files = re.split(r"^\+\+\+ (\S+)\n", deal, flags=re.M)
    for name, text in zip(files[::2], files[1::2], strict=True):
        Path(name).write_bytes(text.encode("latin-1"))
    try:
        book = credit_dsl.loads(re.sub("|".join(SHARED), lambda word: SHARED[word[0]], deal))
        found = [
            *dict.fromkeys(each for result in book.check() for each in result.diagnostics),
            *book.warnings,
        ]
    except credit_dsl.CreditError as problem:
        found = problem.diagnostics
    return "".join(f"{each}\n" for each in found) + "\n"


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_snapshots(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reports = [(title, deal, report(deal)) for title, deal, _ in cases(file)]
    if os.environ.get("UPDATE_SNAPSHOTS"):
        file.write_text("".join(f"=== {title}\n{deal}---\n{said}" for title, deal, said in reports), "utf-8")
    for (title, _, said), (_, _, expected) in zip(reports, cases(file), strict=True):
        assert said.strip(), title
        assert said == expected, title


def test_every_code_has_a_snapshot():
    shown = {
        code for file in FILES for code in re.findall(r"(?:error|warning)\[(.*?)\]", file.read_text("utf-8"))
    }
    # No deal file alone can cause these. They have tests of their own.
    assert codes_in_source() - {"assert", "extension", "missing-extra", "outside-root", "workers"} <= shown


def test_every_code_is_documented():
    documented = set(
        re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs" / "language" / "errors.md").read_text("utf-8"), re.M)
    )
    assert documented == codes_in_source()


def test_every_diagnostic_offers_a_fix():
    pointers = [
        line for file in FILES for line in file.read_text("utf-8").splitlines() if re.match(r" +\| +\^", line)
    ]
    assert [line for line in pointers if line.endswith("^")] == []
