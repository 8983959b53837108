import json

import pytest
from support import ROOT
from typer.testing import CliRunner

from credit_dsl.cli.application import application

EXAMPLES = ROOT / "library" / "examples"


@pytest.fixture
def diff(tmp_path):
    def run(old, new, *arguments, output="json", status=0):
        for name, text in (("old", old), ("new", new)):
            (tmp_path / name).mkdir(exist_ok=True)
            (tmp_path / name / "a.credit").write_text(text)
        files = [str(tmp_path / name / "a.credit") for name in ("old", "new")]
        done = CliRunner().invoke(
            application(["diff", "price"]), ["diff", *files, *arguments, "--format", output]
        )
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if output == "json" else done.output

    return run


def shares(result):
    return {" ".join(each["changes"]): each["amount"] for each in result["shares"]}


def test_the_remainder_of_a_product_is_its_cross_term(diff):
    texts = "quote a = 2\nquote b = 3\nlet c = a * b", "quote a = 4\nquote b = 8\nlet c = a * b"
    result = diff(*texts)["results"]["c"]
    assert (result["move"], shares(result), result["remainder"]) == (26, {"a": 6, "b": 10}, 10)
    assert "remainder,c,,,,10.0,number" in diff(*texts, output="csv")


def test_layout_and_comments_are_no_change(diff):
    assert "identical" in diff("let a = 1 + 2", "# sum\nlet a=1+2", output="table")


def test_a_new_name_is_grouped_with_what_reads_it(diff):
    found = diff("let gone = 1\nlet a = 1\nlet c = a + gone", "let b = 5\nlet a = 2\nlet c = a + b")
    assert shares(found["results"]["c"]) == {"a": 1, "b c gone": 4}
    assert found["results"]["b"]["old"] is None


def test_a_change_with_no_value_alone_is_in_the_remainder(diff):
    text = "quote a = {}\nquote b = {}\nlet c = hedge.pv / (a - b)\n" + (EXAMPLES / "cds.credit").read_text()
    texts = (text.replace("{}", a, 1).replace("{}", b, 1) for a, b in (("2", "1"), ("1", "0")))
    result = diff(*texts, "c")["results"]["c"]
    assert shares(result)["a"] is None
    assert result["remainder"] == pytest.approx(-shares(result)["b"])


def test_the_date_a_table_and_a_tranche_that_moves_whole(diff, tmp_path):
    rows = (EXAMPLES / "synthetic_index.csv").read_text().splitlines(keepends=True)[:9]
    for name, kept in (("old", rows), ("new", rows[:-1])):
        (tmp_path / name).mkdir()
        (tmp_path / name / "synthetic_index.csv").write_text("".join(kept))
    old = (EXAMPLES / "index_tranches.credit").read_text()
    new = old.replace("attach: 3%, detach: 7%", "attach: 8%, detach: 12%").replace("2026-12-18", "2026-12-10")
    found = shares(diff(old, new, "mezz.expected_loss")["results"]["mezz.expected_loss"])
    assert set(found) == {"valuation_date", "index.file", "mezz.attach mezz.detach"}
    only_table = diff(old, old, "mezz.expected_loss")["results"]["mezz.expected_loss"]
    assert found["index.file"] == only_table["move"]


def test_an_expression_that_neither_file_has_is_bad_input(diff):
    assert "unknown-name" in diff("let a = 1", "let a = 2", "b", output="table", status=2)


def test_changes_to_a_heading_and_to_the_order_of_notes_are_named(diff):
    deal = """valuation_date undated
pool loans { size: USD 10m, coupon: 5%, term: 1Y, amortisation: bullet }
template deal base { collateral: loans }
template deal other { collateral: loans }
deal d like PROTOTYPE { NOTES
  waterfall { from collections.principal { pay A.principal, B.principal } } }"""
    a, b = "note A { size: USD 6m }", "note B { size: USD 4m }"
    old = deal.replace("PROTOTYPE", "base").replace("NOTES", f"{a}, {b}")
    new = deal.replace("PROTOTYPE", "other").replace("NOTES", f"{b}, {a}")
    found = diff(old, new, "d.A.attachment")
    assert [each["path"] for each in found["changes"]] == ["d (heading)", "d (order)"]
    assert shares(found["results"]["d.A.attachment"]) == {"d (order)": pytest.approx(-0.4)}
