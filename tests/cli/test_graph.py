import re
from pathlib import Path

from command_line import run


def test_dot_shows_only_the_inputs_of_an_expression():
    printed = run("graph", "sums.credit", "income").stdout
    assert printed.startswith("digraph deal {\n") and printed.endswith("}\n")
    assert set(re.findall(r'"(.*)" -> "(.*)";', printed)) == {("size", "income"), ("rate", "income")}
    assert '"valuation_date" -> "due";' in run("graph", "sums.credit").stdout


def test_mermaid_has_the_same_edges():
    dot, mermaid = (run("graph", "desk.credit", "--format", each).stdout for each in ("dot", "mermaid"))
    labels = {
        node: re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label)
        for node, label in re.findall(r'(n\d+)[\[(]"(.*)"', mermaid)
    }
    edges = [(labels[a], labels[b]) for a, b in re.findall(r"(n\d+) --> (n\d+)", mermaid)]
    assert mermaid.startswith("flowchart LR\n")
    assert ("hedge.legs", "hedge.pv") in edges
    assert edges == re.findall(r'"(.*)" -> "(.*)";', dot)


def test_odd_names_stay_text():
    Path("odd.credit").write_text(r'let t = { "<b>&lt; \"x\"] \\": 1 }', encoding="utf-8")
    dot, mermaid = (run("graph", "odd.credit", "--format", each).stdout for each in ("dot", "mermaid"))
    text = r'"(?:[^"\\]|\\.)*"'
    assert "<b>&amp;lt;" in dot
    for line in dot.splitlines()[3:-1]:
        assert re.fullmatch(rf"  {text}( -> {text}| \[style=rounded\]);", line)
    for line in mermaid.splitlines()[1:]:
        assert re.fullmatch(r'  n\d+( --> n\d+|[\[(]"[\w .#;-]+"[\])])', line)


def test_it_prices_nothing_and_follows_set_and_scenario():
    assert run("graph", "divides.credit").exit_code == 0
    assert '"rate"' not in run("graph", "sums.credit", "income", "--set", "income=size").stdout
    assert "income under" in run("graph", "sums.credit", "income", "--scenario", "doubled").stdout
