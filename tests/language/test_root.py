import os

import pytest
from command_line import run
from support import refusal

import credit_dsl

PORTFOLIO = 'valuation_date undated\nportfolio p {{ file: "{}", discount: 1% }}'


@pytest.fixture
def root(tmp_path):
    inside = tmp_path / "deals"
    inside.mkdir()
    for folder in (tmp_path, inside):
        (folder / "market.credit").write_text("quote secret = 1")
        (folder / "names.csv").write_text("name,5Y,recovery\nA,1%,40%\n")
    (inside / "link.credit").symlink_to(tmp_path / "market.credit")
    (inside / "up").symlink_to(tmp_path)
    return inside


def load(root, text):
    (root / "deal.credit").write_text(text)
    return credit_dsl.load(root / "deal.credit", root=root)


@pytest.mark.parametrize(
    "text",
    [
        'use "../market.credit"',
        'use "../absent.credit"',
        'use "link.credit"',
        'use "up/market.credit"',
        PORTFOLIO.format("../names.csv"),
    ],
)
def test_a_file_outside_is_refused(root, text):
    assert [each.code for each in refusal(load, root, text)] == ["outside-root"]
    assert "outside-root" in run("check", root / "deal.credit", "--root", root).stderr
    assert "outside-root" not in run("price", root / "deal.credit").stderr


def test_files_inside_and_the_library_are_read(root):
    book = load(root, 'use "up/deals/market.credit"\nuse std.conventions\n' + PORTFOLIO.format("names.csv"))
    assert book["secret + p.count"] == 2
    assert refusal(book.set, "p.file", str(root.parent / "names.csv"))[0].code == "outside-root"


def test_the_deal_itself_may_not_be_a_link_out_or_read_a_pipe(root):
    assert refusal(lambda: credit_dsl.load(root / "link.credit", root=root))[0].code == "outside-root"
    os.mkfifo(root / "pipe.credit")
    assert refusal(load, root, 'use "pipe.credit"')[0].code == "file"


def test_text_is_read_from_the_root(root):
    assert credit_dsl.loads('use "market.credit"', root=root)["secret"] == 1
    assert refusal(lambda: credit_dsl.loads('use "../market.credit"', root=root))[0].code == "outside-root"
