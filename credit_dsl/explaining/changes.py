"""Find the changes between two programs, and apply a subset of them to the old one."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from enum import Enum
from typing import NamedTuple, TypeAlias

from attrs import astuple, evolve

from credit_dsl.base.errors import Location
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import Program
from credit_dsl.language.resolving.paths import Path, is_within, show_path

# What can be added, removed or changed: a declaration, or an entry of a block or of a table.
_Item: TypeAlias = syntax.Let | syntax.Block | syntax.Scenario | syntax.Entry
_Items: TypeAlias = Mapping[Hashable, _Item]


class _BlockAspect(Enum):
    """The last key in the path of a change to a block that is not a change to one of its entries."""

    # Its prototype, or whether it is a template.
    HEADING = "heading"
    # The order of its nested blocks.
    ORDER = "order"


class Change(NamedTuple):
    path: Path
    # `old` is None for something added, and `new` for something removed.
    old: str | None
    new: str | None
    location: Location

    @property
    def name(self) -> str:
        *rest, last = self.path
        return (
            f"{show_path(tuple(rest))} ({last.value})"
            if isinstance(last, _BlockAspect)
            else show_path(self.path)
        )


def _comparison_key(node: object, program: Program) -> object:
    """A key that is equal for syntax that differs only in layout. It includes any named file's contents."""
    if isinstance(node, syntax.Literal):
        contents = program.contents(node.value, node.location) if isinstance(node.value, str) else None
        return node.value, node.unit.dimension, node.unit.currency, contents
    if isinstance(node, syntax.Node):
        return type(node), _comparison_key(astuple(node, recurse=False)[1:], program)
    return tuple(_comparison_key(each, program) for each in node) if isinstance(node, tuple) else node


def _entries(node: _Item | None) -> _Items | None:
    """The entries of a block, or of a table in braces. None for anything else."""
    if isinstance(node, syntax.Block):
        return {
            each.key if isinstance(each, syntax.Entry) else each.name: each
            for each in node.entries
            if not isinstance(each, syntax.Invalid)
        }
    if isinstance(node, syntax.Entry | syntax.Let) and isinstance(node.value, syntax.Table):
        return {each.key: each for each in node.value.entries}
    return None


def _paired_entries(old: _Item | None, new: _Item | None) -> tuple[_Items, _Items] | None:
    """The entries of both versions, if they are alike enough to be compared entry by entry."""
    old_entries, new_entries = _entries(old), _entries(new)
    if old_entries is None or new_entries is None or type(old) is not type(new):
        return None
    if isinstance(old, syntax.Block) and isinstance(new, syntax.Block) and old.kind.text != new.kind.text:
        return None
    return old_entries, new_entries


def _rule_lines(rules: Sequence[syntax.Rule]) -> Iterator[str]:
    for rule in rules:
        if isinstance(rule, syntax.Draw):
            yield f"from {', '.join(each.location.text for each in rule.accounts)} {{"
            yield from (*_rule_lines(rule.rules), "}")
        elif isinstance(rule, syntax.If):
            yield from (f"{rule.location.text} {{", *_rule_lines(rule.then))
            yield from (*(("} else {", *_rule_lines(rule.otherwise)) if rule.otherwise else ()), "}")
        else:
            yield (
                f"let {rule.name} = {rule.value.location.text}"
                if isinstance(rule, syntax.Let)
                else rule.location.text
            )


def _text(node: _Item | None) -> str | None:
    if node is None:
        return None
    if isinstance(node, syntax.Block):
        like = f" like {node.like.location.text}" if node.like else ""
        return f"{'template ' * node.is_template}{node.kind.text} {node.name}{like}"
    return (node.overrides if isinstance(node, syntax.Scenario) else node.value).location.text


def _lines_changed(old: Sequence[str], new: Sequence[str]) -> tuple[list[str], list[str]]:
    edits = [each for each in difflib.SequenceMatcher(None, old, new).get_opcodes() if each[0] != "equal"]
    return [x for _, a, b, _, _ in edits for x in old[a:b]], [x for _, _, _, a, b in edits for x in new[a:b]]


def _describe(path: Path, old: _Item | None, new: _Item | None, programs: tuple[Program, Program]) -> Change:
    """Describe a change. For a waterfall or a data file, show only the lines that differ."""
    before, after = _text(old), _text(new)
    values = [getattr(each, "value", None) for each in (old, new)]
    lines = None
    if isinstance(values[0], syntax.Rules) and isinstance(values[1], syntax.Rules):
        lines = list(_rule_lines(values[0].rules)), list(_rule_lines(values[1].rules))
    elif before == after and isinstance(values[0], syntax.Literal) and isinstance(values[1], syntax.Literal):
        files = [
            p.contents(str(v.value), v.location) or "" for p, v in zip(programs, values, strict=True) if v
        ]
        lines = files[0].splitlines(), files[1].splitlines()
    if lines:
        before, after = (
            "; ".join(side[:4]) + f"; and {len(side) - 4:,} more" * (len(side) > 4) or "(nothing)"
            for side in _lines_changed(*lines)
        )
    latest = new or old
    assert latest
    return Change(path, before, after, latest.location)


def _compare(path: Path, old: _Items, new: _Items, programs: tuple[Program, Program]) -> Iterator[Change]:
    for key in {**new, **old}:
        before, after, here = old.get(key), new.get(key), (*path, key)
        if not (paired := _paired_entries(before, after)):
            if _comparison_key(before, programs[0]) != _comparison_key(after, programs[1]):
                yield _describe(here, before, after, programs)
            continue
        if isinstance(before, syntax.Block) and isinstance(after, syntax.Block):
            if _comparison_key((before.like, before.is_template), programs[0]) != _comparison_key(
                (after.like, after.is_template), programs[1]
            ):
                yield Change((*here, _BlockAspect.HEADING), _text(before), _text(after), after.location)
            # Notes rank in the order in which they are written.
            orders = [
                ", ".join(str(k) for k, v in ours.items() if isinstance(v, syntax.Block) and k in theirs)
                for ours, theirs in (paired, paired[::-1])
            ]
            if orders[0] != orders[1]:
                yield Change((*here, _BlockAspect.ORDER), orders[0], orders[1], after.location)
        yield from _compare(here, *paired, programs)


def changes_between(old: Program, new: Program) -> list[Change]:
    return list(_compare((), old.names, new.names, (old, new)))


def _with_entries(node: _Item, entries: Collection[_Item]) -> _Item:
    """A copy of a block or of a table, with other entries."""
    if isinstance(node, syntax.Block):
        return evolve(node, entries=tuple(each for each in entries if not isinstance(each, syntax.Scenario)))
    assert isinstance(node, syntax.Entry | syntax.Let) and isinstance(node.value, syntax.Table)
    rows = tuple(each for each in entries if isinstance(each, syntax.Entry))
    return evolve(node, value=evolve(node.value, entries=rows))


def _merged(path: Path, old: _Items, new: _Items, chosen: Collection[Path]) -> dict[Hashable, _Item]:
    """The old entries, with the new version of whatever is at a chosen path."""
    # Keep one version's order. A key that only the other has goes after its predecessor there.
    first, second = (new, old) if (*path, _BlockAspect.ORDER) in chosen else (old, new)
    keys, position = list(first), 0
    for key in second:
        if key not in first:
            keys.insert(position, key)
        position = position + 1 if key not in first else keys.index(key) + 1
    merged = {}
    for key in keys:
        here, before, after = (*path, key), old.get(key), new.get(key)
        node = after if here in chosen else before
        changes_inside = here not in chosen and any(is_within(each, here) for each in chosen)
        if changes_inside and (paired := _paired_entries(before, after)):
            heading = new[key] if (*here, _BlockAspect.HEADING) in chosen else old[key]
            node = _with_entries(heading, _merged(here, *paired, chosen).values())
        if node:
            merged[key] = node
    return merged


def with_changes(old: Program, new: Program, chosen: Collection[Change]) -> Program:
    """The old program with only the chosen changes made."""
    merged = _merged((), old.names, new.names, {each.path for each in chosen})
    names = {key: each for key, each in merged.items() if not isinstance(each, syntax.Entry)}
    return old.blended(new, names)
