"""`describe`, and the reference that `make docs` writes."""

import json
import subprocess
import sys

import pytest
from command_line import COMMAND, run
from support import ROOT

from credit_dsl import CreditError
from credit_dsl.cli import reference

REFERENCE = ROOT / "docs" / "reference"


def pages_in(folder):
    return {each.name: each.read_text("utf-8") for each in folder.glob("*.md")}


def test_the_reference_is_what_the_classes_say(tmp_path):
    # In a process of its own, because other tests add kinds and measures.
    subprocess.run([sys.executable, "-m", "credit_dsl.cli.reference", tmp_path / "new"], check=True)
    assert pages_in(tmp_path / "new") == pages_in(REFERENCE), "run: make docs"


def test_a_stale_page_is_removed_and_a_written_one_is_kept(tmp_path):
    (tmp_path / "swaps.md").write_text((REFERENCE / "cds.md").read_text("utf-8"), "utf-8")
    (tmp_path / "notes.md").write_text("# Notes")
    reference.write_pages(tmp_path)
    assert set(pages_in(tmp_path)) == {*pages_in(REFERENCE), "notes.md"}


def test_a_written_page_is_never_replaced(tmp_path):
    (tmp_path / "index.md").write_text("# The manual")
    with pytest.raises(CreditError, match="is not a page of the reference"):
        reference.write_pages(tmp_path)
    assert pages_in(tmp_path) == {"index.md": "# The manual"}


def test_markdown_is_the_whole_reference_on_one_page():
    made = subprocess.run([*COMMAND, "describe", "--format", "markdown"], capture_output=True, check=True)
    head, *kinds, functions = made.stdout.decode().split("\n## ")
    pages = pages_in(REFERENCE)
    assert head.startswith("# Reference\n\nEvery kind") and "[`cds`](#cds)" in head
    assert kinds == sorted(each for page in pages.values() for each in page.split("\n## ")[1:])
    assert pages["functions.md"].endswith(functions.removeprefix("Functions"))


def test_markdown_of_one_kind():
    said = run("describe", "cds", "--format", "markdown").stdout
    assert said.startswith("## cds\n") and said in pages_in(REFERENCE)["cds.md"]


def test_describe():
    assert "tranche " in run("describe").stdout
    said = run("describe", "cds").stdout
    assert all(
        each in said for each in ("protection: buy or sell (required)", "cs01([quote], [issuer]): money")
    )
    (deal,) = json.loads(run("describe", "deal", "--format", "json").stdout)["kinds"]
    assert "period.is_last" in [each["name"] for each in deal["state"]]
    assert "did you mean tranche?" in run("describe", "tranch").stderr
