"""Importing this registers every kind and measure: all the modules of `pricing` and `waterfall`.

Run as a script, it prints `schema/index.json`, by which a book imports only the modules that it needs.
"""

import importlib
import json
import pkgutil

from credit_dsl import pricing, waterfall
from credit_dsl.schema import index, kinds, members


def _import_all() -> None:
    for package in (pricing, waterfall):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)


def _index_text() -> str:
    inside = {child: parent.name for child, parent in kinds.nested_kinds().items()}
    entries = {
        name: index.KindEntry(
            module=kind.cls.__module__,
            classes=[index.key_of(each) for each in kind.cls.__mro__[:-1]],
            inside=inside.get(kind),
        )
        for name, kind in kinds.KINDS.items()
    }
    modules: dict[str, dict[str, None]] = {}
    for member in members.all_members():
        modules.setdefault(index.key_of(member.owner), {})[member.declaration.module] = None
    tables: dict[str, dict[str, object]] = {
        "kinds": dict(entries),
        "members": {owner: list(own) for owner, own in sorted(modules.items())},
    }
    # A line for each entry, so that a change is easy to review.
    lines = {
        name: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        for name, table in tables.items()
    }
    return "{" + ", ".join(f'"{name}": {{\n{text}\n}}' for name, text in lines.items()) + "}"


if __name__ == "__main__":
    # The new index must owe nothing to the old one.
    index.index().update({"kinds": {}, "members": {}})
    _import_all()
    print(_index_text())
else:
    _import_all()
