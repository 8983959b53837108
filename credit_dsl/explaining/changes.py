"""What differs between two programs, and the old program with only some of those changes made."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from attrs import astuple, evolve

from credit_dsl.base.errors import Location
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import Program
from credit_dsl.language.resolving.paths import Path, show_path

# Keys for what a block has beside its entries.
_HEADING, _ORDER = "(heading)", "(order)"
Parts = Mapping[Hashable, Any]


class Change(NamedTuple):
    path: Path
    # None where it was added, or removed.
    old: str | None
    new: str | None
    location: Location

    @property
    def name(self) -> str:
        *rest, last = self.path
        return f"{show_path(tuple(rest))} {last}" if last in (_HEADING, _ORDER) else show_path(self.path)


def _meaning(node: Any, program: Program) -> Any:
    """Equal for two pieces of syntax that differ only in layout, and name files with the same contents."""
    if isinstance(node, syntax.Literal):
        contents = program.contents(node.value, node.location) if isinstance(node.value, str) else None
        return node.value, node.unit.dimension, node.unit.currency, contents
    if isinstance(node, syntax.Node):
        return type(node), _meaning(astuple(node, recurse=False)[1:], program)
    return tuple(_meaning(each, program) for each in node) if isinstance(node, tuple) else node


def _parts(node: Any) -> Parts | None:
    """The entries of a block or of a table that is written out."""
    if isinstance(node, syntax.Block):
        return {each.key if isinstance(each, syntax.Entry) else each.name: each for each in node.entries}  # type: ignore[union-attr]
    if isinstance(node, syntax.Entry | syntax.Let) and isinstance(node.value, syntax.Table):
        return {each.key: each for each in node.value.entries}
    return None


def _both(old: Any, new: Any) -> tuple[Parts, Parts] | None:
    ours, theirs = _parts(old), _parts(new)
    if ours is None or theirs is None or type(old) is not type(new):
        return None
    return None if isinstance(old, syntax.Block) and old.kind.text != new.kind.text else (ours, theirs)


def _rules(rules: Sequence[syntax.Rule]) -> Iterator[str]:
    for rule in rules:
        if isinstance(rule, syntax.Draw):
            yield f"from {', '.join(each.location.text for each in rule.accounts)} {{"
            yield from (*_rules(rule.rules), "}")
        elif isinstance(rule, syntax.If):
            yield from (f"{rule.location.text} {{", *_rules(rule.then))
            yield from (*(("} else {", *_rules(rule.otherwise)) if rule.otherwise else ()), "}")
        else:
            yield (
                f"let {rule.name} = {rule.value.location.text}"
                if isinstance(rule, syntax.Let)
                else rule.location.text
            )


def _text(node: Any) -> str | None:
    if isinstance(node, syntax.Block):
        like = f" like {node.like.location.text}" if node.like else ""
        return f"{'template ' * node.is_template}{node.kind.text} {node.name}{like}"
    return node and (node.overrides if isinstance(node, syntax.Scenario) else node.value).location.text


def _lines_changed(old: Sequence[str], new: Sequence[str]) -> tuple[list[str], list[str]]:
    edits = [each for each in difflib.SequenceMatcher(None, old, new).get_opcodes() if each[0] != "equal"]
    return [x for _, a, b, _, _ in edits for x in old[a:b]], [x for _, _, _, a, b in edits for x in new[a:b]]


def _described(path: Path, old: Any, new: Any, programs: tuple[Program, Program]) -> Change:
    before, after = _text(old), _text(new)
    values = [getattr(each, "value", None) for each in (old, new)]
    lines = None
    if isinstance(values[0], syntax.Rules) and isinstance(values[1], syntax.Rules):
        lines = list(_rules(values[0].rules)), list(_rules(values[1].rules))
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
    return Change(path, before, after, (new or old).location)


def _compare(path: Path, old: Parts, new: Parts, programs: tuple[Program, Program]) -> Iterator[Change]:
    for key in {**new, **old}:
        a, b, here = old.get(key), new.get(key), (*path, key)
        if not (parts := _both(a, b)):
            if _meaning(a, programs[0]) != _meaning(b, programs[1]):
                yield _described(here, a, b, programs)
            continue
        if isinstance(a, syntax.Block) and isinstance(b, syntax.Block):
            if _meaning((a.like, a.is_template), programs[0]) != _meaning(
                (b.like, b.is_template), programs[1]
            ):
                yield Change((*here, _HEADING), _text(a), _text(b), b.location)
            # Notes rank in the order in which they are written.
            orders = [
                ", ".join(str(k) for k, v in ours.items() if isinstance(v, syntax.Block) and k in theirs)
                for ours, theirs in (parts, parts[::-1])
            ]
            if orders[0] != orders[1]:
                yield Change((*here, _ORDER), orders[0], orders[1], b.location)
        yield from _compare(here, *parts, programs)


def changes_between(old: Program, new: Program) -> list[Change]:
    return list(_compare((), old.names, new.names, (old, new)))


def _merged(path: Path, old: Parts, new: Parts, chosen: Collection[Path]) -> dict[Hashable, Any]:
    first, second = (new, old) if (*path, _ORDER) in chosen else (old, new)
    keys, position = list(first), 0
    for key in second:
        if key not in first:
            keys.insert(position, key)
        position = position + 1 if key not in first else keys.index(key) + 1
    merged = {}
    for key in keys:
        here, a, b = (*path, key), old.get(key), new.get(key)
        node: Any = b if here in chosen else a
        if (
            here not in chosen
            and any(each[: len(here)] == here for each in chosen)
            and (parts := _both(a, b))
        ):
            entries = tuple(_merged(here, *parts, chosen).values())
            if isinstance(node, syntax.Block):
                node = evolve(new[key] if (*here, _HEADING) in chosen else node, entries=entries)
            else:
                node = evolve(node, value=evolve(node.value, entries=entries))
        if node:
            merged[key] = node
    return merged


def with_changes(old: Program, new: Program, chosen: Collection[Change]) -> Program:
    return old.blended(new, _merged((), old.names, new.names, {each.path for each in chosen}))
