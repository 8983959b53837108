from pathlib import Path

import pytest
from command_line import run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def page():
    """The page for a deal's file or text, from a run that ends with this status."""

    def make(deal, *options, status=0):
        if isinstance(deal, str):
            Path("deal.credit").write_text(deal, encoding="utf-8")
            deal = "deal.credit"
        result = run("report", deal, "-o", "deal.html", *options)
        assert result.exit_code == status, result.output
        return Path("deal.html").read_text(encoding="utf-8")

    return make
