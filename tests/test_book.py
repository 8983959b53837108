from datetime import date
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from support import ROOT, refusal

import credit_dsl

DESK = ROOT / "library" / "examples" / "desk.credit"


@pytest.fixture
def book():
    return credit_dsl.load(DESK)


def test_values_come_back_as_plain_python(book):
    assert [type(book[each]) for each in ("hedge.pv", "names.count", "clo.senior.last_period")] == [float] * 3
    assert book["hedge.pv > USD 0"] is True
    assert book["valuation_date"] == date(2026, 12, 18)
    assert (book["hedge.maturity"], book["hedge.protection"], book["ACME.recovery"]) == ("5Y", "buy", 0.4)
    assert book["ACME.spreads"] == {"1Y": 0.006, "3Y": 0.0085, "5Y": 0.012, "7Y": 0.014}
    assert book["hedge"].reference.recovery.rate == 0.4


def test_a_caller_cannot_change_the_cache(book):
    book["ACME.spreads"].clear()
    book["ACME"].spreads.clear()
    book.cashflows("clo")["period"].clear()
    assert len(book["ACME.spreads"]) == len(book["ACME"].spreads) == 4
    assert len(book.cashflows("clo")["period"]) == 20


def test_a_tick_recomputes_only_its_own_dependants(book):
    for expression in ("hedge.pv", "mezz.pv", "clo.equity.irr"):
        book[expression]
    book.set("acme_5y", "130bp")
    book["clo.equity.irr"]
    assert book.recomputed == []
    book["hedge.pv"]
    assert {"ACME.curve", "hedge.pv"} <= set(book.recomputed)
    assert {name.split(".")[0] for name in book.recomputed} == {"ACME", "hedge"}
    book.set("acme_5y", 0.013)
    book["hedge.pv"]
    assert book.recomputed == []


@pytest.mark.parametrize(
    "path, value, expected",
    [
        ("acme_5y", np.float64(0.013), 0.013),
        ("acme_5y", Decimal("0.013"), 0.013),
        ("acme_5y", "acme_5y + 10bp", 0.013),
        ("ACME.recovery", 0.25, 0.25),
        ("ACME.recovery", "ACME.recovery / 2", 0.2),
        ("ACME.spreads", {"5Y": 0.01, "1Y": "50bp"}, {"5Y": 0.01, "1Y": 0.005}),
        ("peer.spreads", "peer.spreads * 2", {"3Y": 0.01, "5Y": 0.014}),
        ("peer.hazard", 0.02, 0.02),
        ("hedge.notional", 5_000_000, 5e6),
        ("hedge.maturity", date(2030, 6, 20), date(2030, 6, 20)),
        ("hedge.frequency", "annual", "annual"),
        ("hedge.discount", 0.05, 0.05),
        ("mezz.model.correlation", 0.5, 0.5),
        ("mezz.amortise_on_recovery", False, False),
        ("names.others.count", 10, 10),
        ("loans.default_rate", 0.05, 0.05),
        ("clo.senior.coupon", 0, 0),
    ],
)
def test_set(book, path, value, expected):
    book.set(path, value)
    assert book[path] == (pytest.approx(expected) if isinstance(expected, float) else expected)
    assert all(not result.diagnostics for result in book.check())


@pytest.mark.parametrize(
    "path, value, code",
    [
        ("acme_5y", 130, "unit-missing"),
        ("acme_5y", "0.013", "unit-missing"),
        ("acme_5y", -0.01, "out-of-range"),
        ("acme_5y", float("nan"), "number"),
        ("acme_5y", 10**400, "number"),
        ("acme_5y", None, "unit"),
        ("acme_5y", "", "syntax"),
        ("acme_5y", "hedge.par_spread", "cycle"),
        ("acme5y", "1%", "unknown-name"),
        ("rho", 1.5, "out-of-range"),
        ("mezz.attach", "8%", "out-of-range"),
        ("hedge.pv", "USD 1", "not-an-input"),
        ("hedge.notional", "EUR 1m", "missing-field"),
    ],
)
def test_a_refused_update_changes_nothing(book, path, value, code):
    before = book["hedge.pv"]
    assert code in [each.code for each in refusal(book.update, {"ACME.spreads.1Y": 0.007, path: value})]
    assert (book["hedge.pv"], book.recomputed, book["ACME.spreads.1Y"]) == (before, [], 0.006)


def test_an_update_is_judged_as_a_whole(book):
    book.update({"mezz.attach": "10%", "mezz.detach": "15%"})
    assert book["mezz.detach - mezz.attach"] == pytest.approx(0.05)


def test_a_failed_node_names_its_quote_and_recovers(book):
    before = book["hedge.pv"]
    book.set("ACME.spreads.3Y", "1bp")
    (problem,) = refusal(book.__getitem__, "hedge.pv")
    assert (problem.code, problem.location.file, problem.location.text) == (
        "negative-hazard",
        str(DESK),
        "85bp",
    )
    assert book["clo.senior.loss"] == 0
    assert [bool(result.diagnostics) for result in book.check()] == [True, False]
    book.set("ACME.spreads.3Y", "85bp")
    assert book["hedge.pv"] == before


def test_a_what_if_shares_untouched_nodes_and_is_undone(book):
    base, nodes = book["hedge.pv"], len(book.graph)
    with pytest.raises(ZeroDivisionError), book.what_if({"ACME.recovery": "25%"}):
        moved = book["hedge.pv"]
        assert not any(name.startswith(("usd", "hedge.schedule")) for name in book.recomputed)
        with book.what_if({"hedge.notional": "hedge.notional * 2"}):
            assert book["hedge.pv"] == pytest.approx(2 * moved)
        book.set("acme_5y", "150bp")
        book.set("acme_5y", "160bp")
        assert (book["hedge.par_spread"], book["ACME.recovery"]) == (pytest.approx(0.016), 0.25)
        raise ZeroDivisionError
    assert moved != base
    assert (book["hedge.pv"], book.recomputed, len(book.graph)) == (base, [], nodes)


@pytest.mark.parametrize("changes", [{"rho": "150%"}, {"mezz.attach": "9%"}, {"nothing": 1}, "calm"])
def test_a_bad_what_if_is_refused_on_entry(book, changes):
    assert refusal(book.what_if(changes).__enter__)


def test_a_named_scenario(book):
    with book.what_if("crisis"):
        inside = book["hedge.pv"]
    assert inside == book["hedge.pv under crisis"]


def test_passing_what_ifs_do_not_pile_up(book):
    for spread in range(100, 700):
        assert book[f"ACME.spreads.5Y under {{ acme_5y: {spread}bp }}"] == pytest.approx(spread / 1e4)
    assert sum("under {" in name for name in book.graph) < 600


def test_the_graph_runs_from_inputs_to_dependants_before_anything_is_read(book):
    graph = book.graph
    assert isinstance(graph, nx.DiGraph) and nx.is_directed_acyclic_graph(graph)
    assert {"ACME.curve", "hedge.pv", "mezz.pv"} <= nx.descendants(graph, "acme_5y")
    assert not nx.has_path(graph, "acme_5y", "clo.equity.irr")


def test_a_failed_assert_shows_both_sides(book):
    book.set("hedge.notional", "USD 20m")
    failed, passed = book.check()
    assert (failed.passed, passed.passed, failed.location.line + 1) == (False, True, passed.location.line)
    assert all(words in failed.message for words in ("CS01 limit", "USD 8,786.69", "USD 5,000.00"))


def test_books_share_no_state(book):
    other = credit_dsl.load(DESK)
    other.update({"valuation_date": "2027-06-01", "acme_5y": "125bp"})
    assert book["hedge.pv"] == credit_dsl.load(DESK)["hedge.pv"] != other["hedge.pv"]


def test_cashflows(book):
    frame = book.cashflows("clo").to_pandas()
    assert frame["senior.principal_paid"].sum() == pytest.approx(80e6)
    assert refusal(book.cashflows, "ACME")[0].code == "unit"


@pytest.mark.parametrize("order", [1, -1])
def test_depth_needs_no_recursion(order):
    lines = ["quote x0 = 1", *(f"let x{n} = x{n - 1} + 1" for n in range(1, 3000)), "let same = x2999"]
    book = credit_dsl.loads("\n".join(lines[::order]))
    book.set("x0", 2)
    assert (book["same"], book["same under { x0: 3 }"]) == (3001, 3002)
    (problem,) = refusal(book.set, "x0", "same")
    assert problem.code == "cycle"


def test_a_discount_factor_that_underflows_is_a_located_error(book):
    book.set("hedge.discount", "1e7%")
    assert refusal(book.__getitem__, "hedge.upfront")[0].code == "overflow"


def test_the_order_of_a_table_is_part_of_its_value():
    book = credit_dsl.loads(
        "valuation_date undated\nrating_matrix m { rows: { A: [80%, 10%, 10%], B: [10%, 70%, 20%] } }"
    )
    assert book['m.transition("A", "A", 1Y)'] == pytest.approx(0.8)
    book.set("m.rows", "{ B: [10%, 70%, 20%], A: [80%, 10%, 10%] }")
    assert book['m.transition("A", "A", 1Y)'] == pytest.approx(0.1)


def test_a_failed_loop_names_its_items():
    text = f'use "{DESK.as_posix()}"\nassert all(n.size > USD 50m for n in clo.notes)'
    assert credit_dsl.loads(text).check()[0].message.endswith("is false for clo.equity")
