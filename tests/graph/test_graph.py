import pytest

from credit_dsl.base.errors import CreditError, Location, Source, error
from credit_dsl.graph.cells import unwrap
from credit_dsl.graph.graph import Graph
from credit_dsl.graph.trial import in_order, replay, trial


def inverse(values):
    if not values[0]:
        raise error("arithmetic", "zero", Location(Source("test", "")))
    return 1 / values[0]


def build(previous=None, x=2):
    """x -> size -> inverse -> total <- y"""
    graph = Graph(previous)
    add, cells = graph.add, graph.cells
    add("x", x, lambda _: x, [])
    add("y", 1, lambda _: 1, [])
    add("size", "abs", lambda values: abs(values[0]), [cells["x"]])
    add("inverse", "inverse", inverse, [cells["size"]])
    add("total", "sum", sum, [cells["inverse"], cells["y"]])
    return graph


def read(graph, name):
    computed = []
    graph.refresh([graph.cells[name]], computed)
    return unwrap(graph.cells[name].value), computed


def put(graph, name, value):
    graph.set(graph.cells[name], value, value)


def test_a_read_computes_only_what_it_needs_and_only_once():
    graph = build()
    assert read(graph, "size") == (2, ["size"])
    assert read(graph, "total") == (1.5, ["inverse", "total"])
    assert read(graph, "total") == (1.5, [])
    put(graph, "y", 2)
    assert read(graph, "total") == (2.5, ["total"])


def test_an_unchanged_value_stops_the_wave():
    graph = build()
    read(graph, "total")
    put(graph, "x", -2)
    assert read(graph, "total") == (1.5, ["size"])
    put(graph, "x", 5)
    put(graph, "x", -2)
    assert read(graph, "total") == (1.5, [])


def test_a_failure_is_cached_and_recovers_with_its_input():
    graph = build(x=0)
    for _ in range(2):
        with pytest.raises(CreditError):
            read(graph, "total")
    put(graph, "x", 4)
    assert read(graph, "total")[0] == 1.25


def test_a_trial_leaves_no_trace():
    graph = build()
    read(graph, "total")
    x = graph.cells["x"]
    total, values = graph.cells["total"], {x: 4}
    replay(in_order([total], graph.downstream(x, lambda _: True)[1:].__contains__), values)
    assert (values[total], trial([total])) == (1.25, [1.5])
    assert read(graph, "total") == (1.5, [])


def test_a_new_graph_keeps_the_values_that_still_hold():
    graph = build()
    read(graph, "total")
    assert read(build(build(graph)), "total") == (1.5, [])
    assert read(build(graph, x=-2), "total") == (1.5, ["size"])
    assert read(build(graph, x=4), "total") == (1.25, ["size", "inverse", "total"])


def test_a_tick_walks_the_digraphs_own_adjacency():
    # networkx does not promise `_succ`, so this fails if a later version stops keeping it up to date.
    graph = build()
    x, y = graph.cells["x"], graph.cells["y"]
    later = graph.add("later", "sum", sum, [x, y, x])
    assert list(x.dependants) == list(graph.dag.successors(x)) == [graph.cells["size"], later]
    assert read(graph, "later")[0] == 5
    graph.remove([later])
    assert [cell.name for cell in x.dependants] == ["size"] and later not in graph.dag


def test_upstream_gives_the_nearest_inputs_first():
    graph = build()
    names = [cell.name for cell in graph.upstream([graph.cells["total"]])]
    assert names == ["total", "inverse", "y", "size", "x"]


def test_the_copy_by_name_shares_no_attributes():
    named = build().by_name()
    named.nodes["x"]["colour"] = "red"
    assert named.nodes["y"] == {} and list(named.predecessors("total")) == ["inverse", "y"]
