"""Completions at the cursor. The position is worked out from tokens, because the text may not parse."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import Literal, NamedTuple

from credit_dsl.base.units import CURRENCIES, Dimension
from credit_dsl.editor import help_text
from credit_dsl.editor.analysis import Analysis, Buffers
from credit_dsl.editor.symbols import is_in_deal
from credit_dsl.language.checking import functions
from credit_dsl.language.checking.claims import claims_of
from credit_dsl.language.checking.references import FUNCTIONS, readable
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.tokens import RULE_KEYWORDS, STATEMENT_KEYWORDS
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


# The names of the protocol's CompletionItemKind values, which choose the icon.
ItemKind = Literal[
    "Class", "EnumMember", "Event", "Field", "Function", "Keyword", "Method", "Struct", "Variable"
]


class Completion(NamedTuple):
    label: str
    item_kind: ItemKind
    help: str = ""


class _OpenBracket(NamedTuple):
    """An open bracket. `head` is the entry's tokens before it, and `entry` the current entry inside it."""

    bracket: str
    head: list[str]
    entry: list[str]

    @property
    def block(self) -> tuple[str, str] | None:
        """The kind and name of the block that this bracket opens, if it opens one."""
        head = self.head[self.head[:1] == ["template"] :]
        is_header = self.bracket == "{" and len(head) > 1 and head[2:3] in ([], ["like"])
        return (head[0], head[1]) if is_header and head[0] in KINDS and head[1].isidentifier() else None


def _open_brackets(tokens: list[str]) -> list[_OpenBracket]:
    brackets = [_OpenBracket("", [], [])]
    for token in tokens:
        entry = brackets[-1].entry
        if token in ("{", "(", "["):
            brackets.append(_OpenBracket(token, list(entry), []))
        elif token in ("}", ")", "]"):
            while token == "}" and brackets[-1].bracket in ("(", "["):
                brackets.pop()
            if len(brackets) > 1:
                brackets.pop()
            brackets[-1].entry.append(token)
        elif token == "\n":
            if not (entry and entry[-1] in _UNFINISHED):
                entry.clear()
        elif token == "," and entry[:1] not in (["pay"], ["from"], ["cure"]):
            entry.clear()
        elif not token.startswith("#"):
            entry.append(token)
    return brackets


def _completions(labels: Iterable[object], item_kind: ItemKind) -> list[Completion]:
    return [Completion(str(each), item_kind) for each in labels]


def _kinds(kinds: list[Kind]) -> list[Completion]:
    return [Completion(each.name, "Class", help_text.of_kind(each)) for each in kinds if each.name in KINDS]


def _fields(kind: Kind, given: set[str]) -> list[Completion]:
    taken = given.union(*map(kind.rivals, given))
    names = (name for name, field in kind.fields.items() if not field.nested and name not in taken)
    return [Completion(name, "Field", help_text.of_field(kind, name)) for name in names]


def _measures(owner: type | str, names: Iterable[object], live: bool = False) -> list[Completion]:
    return [
        each._replace(help=help_text.of_measure(owner, each.label, live=live))
        for each in _completions(names, "Method")
    ]


def _resolve(context: Context, scope: Path, path: list[str]) -> Ref | None:
    ref = lookup(context, path[0], scope, ())
    for key in path[1:]:
        ref = descend(ref, key) if ref else None
    return ref


def _members(context: Context, scope: Path, path: list[str], live: bool, inputs: bool) -> list[Completion]:
    """What may follow `path` and a dot. `live` adds waterfall state; `inputs` keeps to what can be set."""
    name, ref = ".".join(path), _resolve(context, scope, path)
    if live and name == "collections":
        return _completions((each.partition(".")[2] for each in COLLECTIONS), "Variable")
    states = _measures(name, members_of(name, live=True), True) if live else []
    if not ref or not (block := context.target(ref.path)):
        keys = (context.entries(ref.path) or context.definition(ref.path).unit.keys) if ref else ()
        return states + _completions(
            (key for key in keys if re.fullmatch(r"(?!\d+$)[\w-]+", str(key))), "Field"
        )
    rows = [each for each in context.rows(block.path).by_name if each.isidentifier()][:_MOST_ROWS]
    completions = _completions([*block.declared, *rows], "Struct")
    if not inputs:
        completions += _measures(block.kind.cls, members_of(block.kind.cls, live=True) if live else (), True)
        completions += _measures(block.kind.cls, readable(block))
    fields = [n for n, f in block.kind.fields.items() if inputs != f.nested]
    names = [str(each) for each in (*block.slots, *fields) if each != "waterfall"]
    return (
        states
        + completions
        + [Completion(each, "Field", help_text.of_field(block.kind, each)) for each in names]
    )


def _fits(ref: Ref, field_type: FieldType) -> bool:
    """Whether a name is worth offering as the value of a field."""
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
    takes_shorthand = (
        Dimension.BLOCK in field_type.dimensions
        and field_type.of
        and any(k.shorthand for k in kinds_of(field_type.of))
    )
    return unit.dimension in field_type.dimensions or bool(
        takes_shorthand and unit.dimension is Dimension.NUMBER
    )


def _values(
    context: Context, scope: Path, field_type: FieldType | None, defining: Path
) -> Iterator[Completion]:
    field_type = field_type if field_type and field_type.mode in (EvalMode.VALUE, EvalMode.BLOCK) else None
    for each in filter(None, (field_type, field_type and field_type.item)):
        if each.of and issubclass(each.of, Enum):
            yield from _completions((choice.value for choice in each.of), "EnumMember")
        elif each.of:
            yield from _kinds(kinds_of(each.of))
        yield from _completions(["true", "false"] * (Dimension.BOOLEAN in each.dimensions), "EnumMember")
        yield from _completions(sorted(CURRENCIES) * (Dimension.CURRENCY in each.dimensions), "EnumMember")
    for name in map(str, visible_names(context, scope)):
        ref = lookup(context, name, scope, defining)
        if (
            not ref
            or ref.path == defining
            or isinstance(context.program.names.get(ref.path[0]), syntax.Scenario)
        ):
            continue
        if name != "waterfall" and (not field_type or _fits(ref, field_type)):
            yield Completion(name, "Struct" if context.block(ref.path) else "Variable")
    if not field_type:
        yield from _completions(FUNCTIONS, "Function")
        yield from (Completion(name, "Function", help_text.of_function(name)) for name in functions.FUNCTIONS)
        yield from _measures("functions", members_of("functions"))
        for block in scopes(context, scope):
            yield from _measures(block.kind.cls, readable(block))


def _rule_operands(deal: Block, entry: list[str]) -> list[str] | None:
    """The names that can come next in a waterfall rule, or None if an expression comes next."""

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


def _new_entry(innermost: _OpenBracket, block: Block | None, start: int) -> list[Completion]:
    if not innermost.block:
        kinds = _kinds([each for each in KINDS.values() if innermost.entry or each not in nested_kinds()])
        return (
            kinds
            if innermost.entry
            else _completions(sorted(map(str.lower, STATEMENT_KEYWORDS)), "Keyword") + kinds
        )
    kind = KINDS[innermost.block[0]]
    own = [each for each in block.layers if each.origin == block.path] if block else []
    given = {str(k) for layer in own for k, each in layer.entries.items() if each.location.start != start}
    nested = _kinds([each for each in KINDS.values() if kind.holder_of(each)])
    return [*_fields(kind, given), *nested, Completion("let", "Keyword")]


def _completions_at(context: Context, brackets: list[_OpenBracket], start: int) -> list[Completion]:
    """The completions for a cursor inside the given open brackets."""
    innermost, entry = brackets[-1], brackets[-1].entry
    scope: Path = tuple(each.block[1] for each in brackets if each.block)
    block, path = context.block(scope) if scope else None, _path_before(entry)
    in_rules = any(each.head == ["waterfall"] for each in brackets)
    braces = next((each for each in reversed(brackets) if each.bracket == "{"), innermost)
    if in_rules and block:
        rule = [word for each in brackets[brackets.index(braces) :] for word in each.entry]
        if not rule:
            return _completions(sorted(map(str.lower, RULE_KEYWORDS)), "Keyword")
        if (operands := _rule_operands(block, rule)) is not None:
            prefix = "".join(f"{each}." for each in path)
            return _completions(
                (p.removeprefix(prefix) for p in operands if p.startswith(prefix)), "Variable"
            )
    live = is_in_deal(context, scope)
    overrides = innermost.bracket == "{" and (
        innermost.head[:1] == ["scenario"] or innermost.head[-1:] == ["under"]
    )
    if path:
        return _members(context, scope, path, live, overrides and ":" not in entry)
    if entry[-1:] == ["under"]:
        return _completions(
            (n for n, each in context.program.names.items() if isinstance(each, syntax.Scenario)), "Event"
        )
    if not innermost.bracket or innermost.block:
        if entry in ([], ["template"]):
            return _new_entry(innermost, block, start)
        if entry == ["valuation_date"]:
            return [Completion("undated", "Keyword")]
        if entry[-1] == "like":
            refs = [lookup(context, str(name), scope, ()) for name in visible_names(context, scope)]
            prototypes = [
                each
                for ref in refs
                if ref and ref.path[-1] != entry[-2] and (each := context.block(ref.path))
            ]
            return _completions((m.path[-1] for m in prototypes if m.kind.name in entry[:-2]), "Struct")
        if not ({":", "="} & set(entry) or entry[0] == "assert"):
            return []
    field_type, defining = None, scope
    completions = _completions(["period", "collections"] * live, "Variable")
    holder = next(each for each in reversed(brackets) if each.bracket != "[")
    called = KINDS.get(holder.head[-1]) if holder.bracket == "(" and holder.head else None
    kind = KINDS[holder.block[0]] if holder.block else called
    key = holder.entry[0] if holder.entry[1:] == [":"] else ""
    if called and not holder.entry:
        completions, key = _fields(called, set()), called.first_field.name
    elif overrides and entry[-1:] == [":"] and len(entry) > 3:
        ref = _resolve(context, scope, entry[:-3:2])
        target = ref and context.target(ref.path)
        kind, key = target.kind if target else None, entry[-2]
    if kind and key in kind.fields:
        field_type, defining = kind.fields[key].field_type, (*scope, key)
        completions = completions if called or field_type.live else []
    return completions + list(_values(context, scope, field_type, defining))


def complete(file: str, text: str, offset: int, buffers: Buffers) -> list[Completion]:
    tokens = _TOKEN.findall(text, 0, offset)
    last = tokens[-1] if tokens else ""
    if last.startswith("#") or (last.startswith('"') and text.endswith(last, 0, offset)):
        return []
    start = offset - len(last) if re.fullmatch(r"\w+", last) and text.endswith(last, 0, offset) else offset
    brackets = _open_brackets(tokens[:-1] if start < offset else tokens)
    # If the text does not parse, try it without the cursor's line, and then only the lines above it.
    above, below = text[: text.rfind("\n", 0, offset) + 1], text[offset:].partition("\n")[2]
    closers = "\n}" * sum(each.bracket == "{" for each in _open_brackets(_TOKEN.findall(above)))
    for attempt in (text, above + below, above + closers, ""):
        if context := Analysis(file, {**buffers, file: attempt}).context:
            by_label: dict[str, Completion] = {}
            for each in _completions_at(context, brackets, start):
                by_label.setdefault(each.label, each)
            return list(by_label.values())
    return []
