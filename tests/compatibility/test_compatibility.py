"""What a release has offered stays. To pin what has been added, run with UPDATE_SNAPSHOTS=1.

Updating only ever adds: a name or a result that is pinned is never dropped or changed by it. The deals in
deals/ are frozen. Edit a pinned result by hand only to correct one that was wrong.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import credit_dsl
from credit_dsl.base.display import plain
from credit_dsl.cli.commands.price import evaluated

HERE = Path(__file__).parent
DEALS = sorted((HERE / "deals").glob("*.credit"))
UPDATING = bool(os.environ.get("UPDATE_SNAPSHOTS"))


def test_no_public_name_is_lost():
    # In a process of its own, because other tests add kinds.
    listing = subprocess.run(
        [sys.executable, "-m", "compatibility.surface"],
        cwd=HERE.parent,
        capture_output=True,
        text=True,
        check=True,
    )
    file, now = HERE / "surface.txt", set(listing.stdout.splitlines())
    if UPDATING:
        file.write_text("".join(f"{each}\n" for each in sorted(now.union(file.read_text().splitlines()))))
    assert sorted(set(file.read_text().splitlines()) - now) == []


@pytest.mark.parametrize("deal", DEALS, ids=lambda deal: deal.stem)
def test_a_frozen_deal_keeps_its_results(deal):
    book, file = credit_dsl.load(deal), deal.with_suffix(".json")
    if UPDATING and not file.exists():
        file.write_text(
            json.dumps({text: plain(each.value) for text, each in evaluated(book, None)[0].items()}, indent=1)
            + "\n"
        )
    pinned = json.loads(file.read_text())
    assert pinned
    for text, value in pinned.items():
        # The absolute allowance is for amounts that are differences of much larger ones.
        expected = pytest.approx(value, rel=1e-7, abs=1e-6) if isinstance(value, float) else value
        assert plain(book[text]) == expected, text
