"""The shape of the source tree. The order of its layers is checked by import-linter, from pyproject.toml."""

import grimp
import networkx as nx
from support import ROOT

MOST_ENTRIES = 16


def test_no_modules_import_each_other_in_a_circle():
    # Imports inside functions, and those for type checking, count too.
    imports = grimp.build_graph("credit_dsl", cache_dir=None)
    graph = nx.DiGraph(
        (module, each)
        for module in imports.modules
        for each in imports.find_modules_directly_imported_by(module)
    )
    assert [sorted(each) for each in nx.strongly_connected_components(graph) if len(each) > 1] == []


def test_no_folder_is_a_heap():
    packages = [each.parent for each in (ROOT / "credit_dsl").glob("*/**/__init__.py")]
    sizes = {each.name: sum(not entry.name.startswith("__") for entry in each.iterdir()) for each in packages}
    assert sizes and {name: size for name, size in sizes.items() if size > MOST_ENTRIES} == {}
