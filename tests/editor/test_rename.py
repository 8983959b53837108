import re

import pytest

import credit_dsl
from credit_dsl.base.resources import LIBRARY
from credit_dsl.book import headlines
from credit_dsl.editor.analysis import Analysis
from credit_dsl.editor.rename import RenameError, rename

MARKET = """valuation_date undated
quote recovery = 40%
quote floor = 1bp
template issuer rated {
  let spread = 60bp
  recovery: recovery
  hazard: (spread) / (1 - recovery) + floor
}
assert recovery > 0
"""
DEAL = """use "market.credit"
issuer strong like rated { }
issuer weak like rated { recovery: 20%, let spread = 400bp }
issuer other { let spread = 1%, recovery: 30%, hazard: spread }  # spread
scenario wide { weak.spread: weak.spread * 2, recovery: 10% }
let a = weak.hazard + strong.hazard under wide
let b = sum(each.spread for each in [weak, strong]) + other.hazard
"""


def renamed(folder, file, marker, new):
    """Rename the word that a marker starts with, on disk. Returns the number of edits."""
    path = folder / file
    edits = rename(str(path), path.read_text().index(marker), new, {}, [folder])
    for name, places in edits.items():
        text = places[0].source.text
        for place in reversed(places):
            text = text[: place.start] + new + text[place.end :]
        (folder / name).write_text(text)
    return sum(map(len, edits.values()))


def values(path):
    book = credit_dsl.load(path)
    return [book[each] for each in headlines(book) if not each.endswith("equity.wal")]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "market.credit").write_text(MARKET)
    (tmp_path / "deal.credit").write_text(DEAL)
    return tmp_path


@pytest.mark.parametrize(
    ("file", "marker", "edits"),
    [
        ("market.credit", "recovery = 40%", 4),
        ("market.credit", "spread = 60bp", 6),
        ("deal.credit", "spread = 1%", 2),
        ("deal.credit", "rated", 3),
        ("deal.credit", "weak", 5),
        ("deal.credit", "wide", 2),
        ("deal.credit", "each in", 2),
    ],
)
def test_values_are_the_same(folder, file, marker, edits):
    before = values(folder / "deal.credit")
    assert renamed(folder, file, marker, "fresh") == edits
    assert values(folder / "deal.credit") == before


@pytest.mark.parametrize(
    ("marker", "new", "reason"),
    [
        ("floor", "5x", "not a name"),
        ("floor", "true", "keyword"),
        ("floor", "weak", "already defined"),
        ("floor", "spread", "would change what"),
        ("spread", "floor", "would change what"),
        ("hazard", "h", "only a quote"),
    ],
)
def test_refusals(folder, marker, new, reason):
    with pytest.raises(RenameError, match=reason):
        renamed(folder, "market.credit", marker, new)


def test_the_library_is_refused(tmp_path):
    (tmp_path / "a.credit").write_text("use std.examples.cds\nlet x = acme_5y\n")
    with pytest.raises(RenameError, match="library"):
        renamed(tmp_path, "a.credit", "acme_5y", "y")


def test_a_note_of_another_deal_is_left_alone(tmp_path):
    text = (LIBRARY / "examples/clo.credit").read_text()
    name, body = re.search(r"(?ms)^deal (\w+) (\{.*?^\})", text).groups()
    note = re.search(r"note (\w+)", body)[1]
    path = tmp_path / "a.credit"
    path.write_text(f"{text}\ndeal copy like {name} {{ note {note} {{ coupon: 1% }} }}\ndeal twin {body}\n")
    before = values(path)
    renamed(tmp_path, "a.credit", re.search(rf"(?<=note ){note}\b.*", body)[0], "Top")
    assert path.read_text().endswith(f"{{ note Top {{ coupon: 1% }} }}\ndeal twin {body}\n")
    assert values(path) == before


def test_an_override_leads_to_its_model(folder):
    (occurrence,) = Analysis(str(folder / "deal.credit"), {}).at(DEAL.index("spread: weak"))
    assert [repr(home).removeprefix(f"{folder}/") for home in occurrence.definitions] == [
        "deal.credit:3:45",
        "market.credit:5:7",
    ]


def test_a_name_may_not_become_a_choice(tmp_path):
    text = (LIBRARY / "examples/cds.credit").read_text()
    more = "let side = hedge.protection\nassert hedge.protection == side\n"
    (tmp_path / "a.credit").write_text(text + more)
    with pytest.raises(RenameError, match="would change what"):
        renamed(tmp_path, "a.credit", "side =", "sell")


def test_a_block_that_a_table_names_is_refused(tmp_path):
    for name in ("blotter.credit", "synthetic_trades.csv"):
        (tmp_path / name).write_text((LIBRARY / "examples" / name).read_text())
    issuer = re.search(r"(?<=\nissuer )\w+ .*", (tmp_path / "blotter.credit").read_text())[0]
    with pytest.raises(RenameError, match="a table names"):
        renamed(tmp_path, "blotter.credit", issuer, "fresh")
