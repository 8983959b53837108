"""`describe`, `new`, and checking folders against rules."""

import json
import stat
import subprocess
import sys

import pytest
from command_line import run
from support import ROOT, refusal

import credit_dsl
from credit_dsl.extras import require
from credit_dsl.files import write_atomically


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_reference_is_what_the_classes_say():
    # In a process of its own, because other tests add kinds.
    script = "from credit_dsl.cli.main import main; main()"
    made = subprocess.run(
        [sys.executable, "-c", script, "describe", "--format", "markdown"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert made.stdout == (ROOT / "docs" / "reference.md").read_text("utf-8"), "run: make docs"


def test_describe():
    assert "tranche " in run("describe").stdout
    said = run("describe", "cds").stdout
    assert all(
        each in said for each in ("protection: buy or sell (required)", "cs01([quote], [issuer]): money")
    )
    (deal,) = json.loads(run("describe", "deal", "--format", "json").stdout)["kinds"]
    assert "period.is_last" in [each["name"] for each in deal["state"]]
    assert "did you mean tranche?" in run("describe", "tranch").stderr


@pytest.mark.parametrize("name", ["cds", "bond", "tranche", "clo", "blotter"])
def test_a_starter_runs(name, tmp_path):
    assert name in run("new").stdout
    run("new", name, "-o", "mine.credit")
    assert "no errors" in run("check", "mine.credit").stdout
    assert (tmp_path / "mine.credit").read_text().startswith("# ")


def test_new_overwrites_nothing(tmp_path):
    (tmp_path / "mine.credit").write_text("quote a = 1")
    assert "already there" in run("new", "cds", "-o", "mine.credit").stderr
    assert (tmp_path / "mine.credit").read_text() == "quote a = 1"
    assert "cannot write" in run("new", "cds", "-o", "nowhere/mine.credit").stderr
    assert "add: -o blotter.credit" in run("new", "blotter").stderr
    assert credit_dsl.loads(run("new", "cds").stdout)["acme_5y"] == 0.012


def test_a_written_file_keeps_its_mode_and_its_links(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_atomically(link, b"new")
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode), link.is_symlink()) == ("new", 0o640, True)
    assert list(tmp_path.glob(".*")) == []


def test_a_missing_extra_says_how_to_install_it():
    assert (
        "pip install 'credit-dsl[report]'" in refusal(require, "report", "no_such_module", "report")[0].hint
    )


def test_check_applies_rules_to_every_deal_in_a_folder(tmp_path):
    (tmp_path / "deals" / "old").mkdir(parents=True)
    clo = run("new", "clo").stdout.partition("# The constant")[0]
    (tmp_path / "deals" / "good.credit").write_text(clo)
    (tmp_path / "deals" / "old" / "bad.credit").write_text(clo.replace("cdr(2%)", "cdr(20%)"))
    (tmp_path / "deals" / "swap.credit").write_text(run("new", "cds").stdout)
    (tmp_path / "deals" / "policy.credit").write_text(
        "quote most = USD 0\n"
        "assert all(n.loss <= most for d in every(deal) for n in d.notes if n.coupon > 0%)"
    )
    said = json.loads(run("check", "deals", "--rules", "deals/policy.credit", "--format", "json").stdout)
    assert {each["file"]: each["passed"] for each in said["files"]} == {
        "deals/good.credit": True,
        "deals/old/bad.credit": False,
        "deals/swap.credit": True,
    }
    (failure,) = said["files"][1]["assertions"]
    assert (failure["file"], failure["message"].endswith("false for clo.C")) == ("deals/policy.credit", True)
    (tmp_path / "empty").mkdir()
    assert "no deal file" in run("check", "empty").stderr


def test_a_book_and_its_tables_show_in_a_notebook():
    book = credit_dsl.loads(run("new", "clo").stdout + 'let label = "<script>"\nlet bad = 1 / 0')
    page = book._repr_html_()
    assert all(each in page for each in ("clo.A.wal", "&lt;script&gt;", "division by zero"))
    assert "<td>1</td><td>2027-03-18</td>" in book.cashflows("clo")._repr_html_()
    assert repr(book) == "<Book <text>>"
