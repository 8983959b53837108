"""`new`: each starter deal runs, and no file is overwritten."""

import pytest
from command_line import run

import credit_dsl


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
