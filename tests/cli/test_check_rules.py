"""`check --rules` on a folder of deals."""

import json

import pytest
from command_line import run


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
    document = json.loads(run("check", "deals", "--rules", "deals/policy.credit", "--format", "json").stdout)
    assert {each["file"]: each["passed"] for each in document["files"]} == {
        "deals/good.credit": True,
        "deals/old/bad.credit": False,
        "deals/swap.credit": True,
    }
    (failure,) = document["files"][1]["assertions"]
    assert (failure["file"], failure["message"].endswith("false for clo.C")) == ("deals/policy.credit", True)
    (tmp_path / "empty").mkdir()
    assert "no deal file" in run("check", "empty").stderr
