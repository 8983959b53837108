"""What may be typed next. The place is found from the words before the cursor, which need not parse."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import NamedTuple

from credit_dsl.base.units import CURRENCIES, Dimension
from credit_dsl.editor import help as words
from credit_dsl.editor.analysis import Analysis, Buffers
from credit_dsl.language.checking.claims import claims_of
from credit_dsl.language.checking.references import FUNCTIONS, readable
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.tokens import RULE_WORDS, STATEMENT_WORDS
from credit_dsl.language.resolving.context import Block, Context, Ref
from credit_dsl.language.resolving.names import descend, lookup, scopes, visible_names
from credit_dsl.language.resolving.paths import Path
from credit_dsl.schema.field_types import EvalMode, FieldType
from credit_dsl.schema.kinds import KINDS, Kind, kinds_of, nested_kinds
from credit_dsl.schema.members import members_of
from credit_dsl.terms.deals.coverage import CoverageTest
from credit_dsl.terms.deals.deals import Account
from credit_dsl.terms.deals.rules import COLLECTIONS
from credit_dsl.terms.deals.support import Support

_TOKEN = re.compile(r'#[^\n]*|"(?:[^"\\\n]|\\.)*"?|\w+|\S|\n')
_UNFINISHED = {":", "=", "+", "-", "*", "/", ",", "under", "and", "or"}
_MOST_ROWS = 500


class Offer(NamedTuple):
    label: str
    # The protocol's name for its icon.
    sort: str
    help: str = ""


class _Level(NamedTuple):
    """An open bracket, the words of the entry that it stands in, and those of the entry within it."""

    bracket: str
    head: list[str]
    entry: list[str]

    @property
    def block(self) -> tuple[str, str] | None:
        head = self.head[self.head[:1] == ["template"] :]
        is_header = self.bracket == "{" and len(head) > 1 and head[2:3] in ([], ["like"])
        return (head[0], head[1]) if is_header and head[0] in KINDS and head[1].isidentifier() else None


def _levels(tokens: list[str]) -> list[_Level]:
    levels = [_Level("", [], [])]
    for token in tokens:
        entry = levels[-1].entry
        if token in ("{", "(", "["):
            levels.append(_Level(token, list(entry), []))
        elif token in ("}", ")", "]"):
            while token == "}" and levels[-1].bracket in ("(", "["):
                levels.pop()
            if len(levels) > 1:
                levels.pop()
            levels[-1].entry.append(token)
        elif token == "\n":
            if not (entry and entry[-1] in _UNFINISHED):
                entry.clear()
        elif token == "," and entry[:1] not in (["pay"], ["from"], ["cure"]):
            entry.clear()
        elif not token.startswith("#"):
            entry.append(token)
    return levels


def _offers(labels: Iterable[object], sort: str) -> list[Offer]:
    return [Offer(str(each), sort) for each in labels]


def _kinds(kinds: list[Kind]) -> list[Offer]:
    return [Offer(each.name, "Class", words.of_kind(each)) for each in kinds if each.name in KINDS]


def _fields(kind: Kind, given: set[str]) -> list[Offer]:
    taken = given.union(*map(kind.rivals, given))
    names = (name for name, field in kind.fields.items() if not field.nested and name not in taken)
    return [Offer(name, "Field", words.of_field(kind, name)) for name in names]


def _measures(owner: type | str, names: Iterable[object], live: bool = False) -> list[Offer]:
    return [
        each._replace(help=words.of_measure(owner, each.label, live=live))
        for each in _offers(names, "Method")
    ]


def _follow(context: Context, scope: Path, path: list[str]) -> Ref | None:
    ref = lookup(context, path[0], scope, ())
    for key in path[1:]:
        ref = descend(ref, key) if ref else None
    return ref


def _members(context: Context, scope: Path, path: list[str], live: bool, inputs: bool) -> list[Offer]:
    name, ref = ".".join(path), _follow(context, scope, path)
    if live and name == "collections":
        return _offers((each.partition(".")[2] for each in COLLECTIONS), "Variable")
    states = _measures(name, members_of(name, live=True), True) if live else []
    if not ref or not (block := context.target(ref.path)):
        keys = (context.entries(ref.path) or context.definition(ref.path).unit.keys) if ref else ()
        return states + _offers((key for key in keys if re.fullmatch(r"(?!\d+$)[\w-]+", str(key))), "Field")
    rows = [each for each in context.rows(block.path).by_name if each.isidentifier()][:_MOST_ROWS]
    offers = _offers([*block.declared, *rows], "Struct")
    if not inputs:
        offers += _measures(block.kind.cls, members_of(block.kind.cls, live=True) if live else (), True)
        offers += _measures(block.kind.cls, readable(block))
    fields = [n for n, f in block.kind.fields.items() if inputs != f.nested]
    names = [str(each) for each in (*block.slots, *fields) if each != "waterfall"]
    return states + offers + [Offer(each, "Field", words.of_field(block.kind, each)) for each in names]


def _fits(ref: Ref, field_type: FieldType) -> bool:
    if field_type.item and _fits(ref, field_type.item):
        return True
    block = ref.context.target(ref.path)
    if block and not block.reads_as_number:
        if Dimension.BLOCK in field_type.dimensions and field_type.of:
            return issubclass(block.kind.cls, field_type.of) and not block.is_template
        # One of its fields or measures may fit.
        return not block.is_template and bool(
            {Dimension.NUMBER, Dimension.MONEY} & set(field_type.dimensions)
        )
    unit = ref.context.definition(ref.path).unit
    is_short = (
        Dimension.BLOCK in field_type.dimensions
        and field_type.of
        and any(k.shorthand for k in kinds_of(field_type.of))
    )
    return unit.dimension in field_type.dimensions or bool(is_short and unit.dimension is Dimension.NUMBER)


def _values(context: Context, scope: Path, field_type: FieldType | None, defining: Path) -> Iterator[Offer]:
    field_type = field_type if field_type and field_type.mode in (EvalMode.VALUE, EvalMode.BLOCK) else None
    for each in filter(None, (field_type, field_type and field_type.item)):
        if each.of and issubclass(each.of, Enum):
            yield from _offers((choice.value for choice in each.of), "EnumMember")
        elif each.of:
            yield from _kinds(kinds_of(each.of))
        yield from _offers(["true", "false"] * (Dimension.BOOLEAN in each.dimensions), "EnumMember")
        yield from _offers(sorted(CURRENCIES) * (Dimension.CURRENCY in each.dimensions), "EnumMember")
    for name in map(str, visible_names(context, scope)):
        ref = lookup(context, name, scope, defining)
        if (
            not ref
            or ref.path == defining
            or isinstance(context.program.names.get(ref.path[0]), syntax.Scenario)
        ):
            continue
        if name != "waterfall" and (not field_type or _fits(ref, field_type)):
            yield Offer(name, "Struct" if context.block(ref.path) else "Variable")
    if not field_type:
        yield from _offers(FUNCTIONS, "Function")
        yield from _measures("functions", members_of("functions"))
        for block in scopes(context, scope):
            yield from _measures(block.kind.cls, readable(block))


def _payees(deal: Block, entry: list[str]) -> list[str] | None:
    def named(*classes: type) -> list[str]:
        return [str(each.path[-1]) for each in deal.children() if issubclass(each.kind.cls, classes)]

    if entry[0] == "from":
        return [*COLLECTIONS, *named(Account, Support)]
    if entry[0] == "cure" and "by" not in entry:
        return named(CoverageTest) if len(entry) == 1 else ["by"]
    if entry[0] in ("pay", "cure") and "up" not in entry:
        return [*(claim for each in deal.children() for claim in claims_of(each)), *COLLECTIONS]
    return None


def _path_before(entry: list[str]) -> list[str]:
    path: list[str] = []
    while len(entry) > 1 and entry[-1] == ".":
        path, entry = [entry[-2], *path], entry[:-2]
    return path


def _new_entry(level: _Level, block: Block | None, start: int) -> list[Offer]:
    if not level.block:
        kinds = _kinds([each for each in KINDS.values() if level.entry or each not in nested_kinds()])
        return kinds if level.entry else _offers(sorted(map(str.lower, STATEMENT_WORDS)), "Keyword") + kinds
    kind = KINDS[level.block[0]]
    own = [each for each in block.layers if each.origin == block.path] if block else []
    given = {str(k) for layer in own for k, each in layer.entries.items() if each.location.start != start}
    nested = _kinds([each for each in KINDS.values() if kind.holder_of(each)])
    return [*_fields(kind, given), *nested, Offer("let", "Keyword")]


def _at(context: Context, levels: list[_Level], start: int) -> list[Offer]:
    level, entry = levels[-1], levels[-1].entry
    scope: Path = tuple(each.block[1] for each in levels if each.block)
    block, path = context.block(scope) if scope else None, _path_before(entry)
    in_rules = any(each.head == ["waterfall"] for each in levels)
    braces = next((each for each in reversed(levels) if each.bracket == "{"), level)
    if in_rules and block:
        rule = [word for each in levels[levels.index(braces) :] for word in each.entry]
        if not rule:
            return _offers(sorted(map(str.lower, RULE_WORDS)), "Keyword")
        if (payees := _payees(block, rule)) is not None:
            prefix = "".join(f"{each}." for each in path)
            return _offers((p.removeprefix(prefix) for p in payees if p.startswith(prefix)), "Variable")
    live = any("waterfall" in each.kind.fields for each in scopes(context, scope))
    overrides = level.bracket == "{" and (level.head[:1] == ["scenario"] or level.head[-1:] == ["under"])
    if path:
        return _members(context, scope, path, live, overrides and ":" not in entry)
    if entry[-1:] == ["under"]:
        return _offers(
            (n for n, each in context.program.names.items() if isinstance(each, syntax.Scenario)), "Event"
        )
    if not level.bracket or level.block:
        if entry in ([], ["template"]):
            return _new_entry(level, block, start)
        if entry == ["valuation_date"]:
            return [Offer("undated", "Keyword")]
        if entry[-1] == "like":
            refs = [lookup(context, str(name), scope, ()) for name in visible_names(context, scope)]
            models = [
                each
                for ref in refs
                if ref and ref.path[-1] != entry[-2] and (each := context.block(ref.path))
            ]
            return _offers((m.path[-1] for m in models if m.kind.name in entry[:-2]), "Struct")
        if not ({":", "="} & set(entry) or entry[0] == "assert"):
            return []
    field_type, defining, offers = None, scope, _offers(["period", "collections"] * live, "Variable")
    holder = next(each for each in reversed(levels) if each.bracket != "[")
    called = KINDS.get(holder.head[-1]) if holder.bracket == "(" and holder.head else None
    kind = KINDS[holder.block[0]] if holder.block else called
    key = holder.entry[0] if holder.entry[1:] == [":"] else ""
    if called and not holder.entry:
        offers, key = _fields(called, set()), called.first_field.name
    elif overrides and entry[-1:] == [":"] and len(entry) > 3:
        ref = _follow(context, scope, entry[:-3:2])
        target = ref and context.target(ref.path)
        kind, key = target.kind if target else None, entry[-2]
    if kind and key in kind.fields:
        field_type, defining = kind.fields[key].field_type, (*scope, key)
        offers = offers if called or field_type.live else []
    return offers + list(_values(context, scope, field_type, defining))


def complete(file: str, text: str, offset: int, buffers: Buffers) -> list[Offer]:
    tokens = _TOKEN.findall(text, 0, offset)
    last = tokens[-1] if tokens else ""
    if last.startswith("#") or (last.startswith('"') and text.endswith(last, 0, offset)):
        return []
    start = offset - len(last) if re.fullmatch(r"\w+", last) and text.endswith(last, 0, offset) else offset
    levels = _levels(tokens[:-1] if start < offset else tokens)
    # Where the parser gives up, try without the cursor's line, and then with only what is above it.
    above, below = text[: text.rfind("\n", 0, offset) + 1], text[offset:].partition("\n")[2]
    closers = "\n}" * sum(each.bracket == "{" for each in _levels(_TOKEN.findall(above)))
    for attempt in (text, above + below, above + closers, ""):
        if context := Analysis(file, {**buffers, file: attempt}).context:
            firsts: dict[str, Offer] = {}
            for each in _at(context, levels, start):
                firsts.setdefault(each.label, each)
            return list(firsts.values())
    return []
