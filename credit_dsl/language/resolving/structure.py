"""Find the literals that decide a book's structure: those that a range, `where` or `columns` may read.

Their values are used while the book is checked, so a change to one must check it again. They are found from
the text alone, by name, so that the answer cannot depend on the order in which definitions are checked.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator

from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Context
from credit_dsl.language.resolving.paths import Path

# The fields and arguments that are worked out on loading.
_READ_ON_LOADING = ("where", "columns", "over")
_MARKS = (*_READ_ON_LOADING, "..", "largest", "tape")


def _names_in(node: object) -> set[Hashable]:
    return {each.text for each in syntax.walk(node) if isinstance(each, syntax.Name)}


def _definitions(base: Context) -> Iterator[tuple[Hashable, object]]:
    """Each name, with text that it may stand for. Other text that is read on loading comes under `..`."""
    edits = [((*holder, key), each.value) for holder, own in base.edits.items() for key, each in own.items()]
    yield from ((name, value) for path, value in edits for name in path)
    roots: list[object] = [value for _, value in edits]
    if any(mark in each.text for each in base.program.deal_sources() for mark in _MARKS) or edits:
        roots += [*base.program.names.values(), *base.program.assertions]
    for node in syntax.walk(tuple(roots)):
        if isinstance(node, syntax.Entry):
            yield node.key, node.value
        elif isinstance(node, syntax.Let | syntax.Block | syntax.Loop):
            yield node.name, node
        elif isinstance(node, syntax.Override):
            keys = (each.key for each in syntax.walk(node.target) if isinstance(each, syntax.Step))
            yield from ((name, node.value) for name in (*_names_in(node.target), *keys))
        elif isinstance(node, syntax.Range):
            yield "..", node
        elif isinstance(node, syntax.Call) and node.name.text in ("largest", "average"):
            yield "..", node.arguments[1:]


def _structural_names(base: Context) -> frozenset[Hashable]:
    texts: dict[Hashable, list[object]] = defaultdict(list)
    for name, text in _definitions(base):
        texts[name].append(text)
    # A tape's dates are turned into terms and ages on loading.
    found: set[Hashable] = {"valuation_date", "cutoff"} if "tape" in texts else set()
    pending = [*_READ_ON_LOADING, "..", *found]
    while pending:
        new = _names_in(tuple(texts.pop(pending.pop(), ()))) - found
        found |= new
        pending += new
    return frozenset(found)


def is_structural(context: Context, path: Path) -> bool:
    base = context.lineage[0]
    if base.structural_names is None:
        base.structural_names = _structural_names(base)
    return not base.structural_names.isdisjoint(path)
