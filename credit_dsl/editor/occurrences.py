"""Find every name in a program and what it refers to, by the same scope rules as the checker."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path as FilePath
from typing import NamedTuple

from attrs import Factory, evolve, frozen

from credit_dsl.base.errors import Location
from credit_dsl.base.units import Dimension
from credit_dsl.editor import help_text
from credit_dsl.editor.symbols import (
    IN_WATERFALL,
    Occurrence,
    ScopedExpression,
    is_in_deal,
    name_location,
    occurrence_of,
)
from credit_dsl.language.checking.expressions import choice
from credit_dsl.language.checking.references import FUNCTIONS, readable
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.parser import parse_file
from credit_dsl.language.resolving.context import Block, Context, Ref
from credit_dsl.language.resolving.names import anonymous, descend, enclosing, lookup, scopes
from credit_dsl.language.resolving.paths import Path
from credit_dsl.language.resolving.slots import Slot
from credit_dsl.schema.field_types import FieldType
from credit_dsl.schema.kinds import KINDS, Datum, Kind

_LOCAL = "It changes from one use to the next, so it has no one value."


class _Local(NamedTuple):
    """A loop variable, with the items that it runs over, or a `let` in a waterfall."""

    location: Location
    refs: list[Ref]


@frozen
class _Collector:
    """Walks syntax in one scope, and appends each name that it meets to `found`."""

    context: Context
    found: list[Occurrence]
    scope: Path = ()
    defining: Path = ()
    is_inherited: bool = False
    local: Mapping[str, _Local] = Factory(dict)

    def add(self, occurrence: Occurrence) -> None:
        self.found.append(evolve(occurrence, is_inherited=True) if self.is_inherited else occurrence)

    def add_reference(self, location: Location, ref: Ref) -> list[Ref]:
        self.add(occurrence_of(location, ref))
        return [ref]

    def bind_local(self, name: str, location: Location, refs: list[Ref]) -> _Collector:
        """Record the definition of a local name, and return a collector that has it in scope."""
        self.add(Occurrence(location, (location,), value=_LOCAL, is_user_defined=True))
        return evolve(self, local={**self.local, name: _Local(location, refs)})

    def visit(self, node: object, field_type: FieldType | None = None, *, as_link: bool = False) -> list[Ref]:
        """Record the names in an expression. If it is a path, return what it refers to."""
        match node:
            case syntax.Name():
                return [] if choice(node.text, field_type) else self._name(node, as_link)
            case syntax.Access():
                refs = self.visit(node.base)
                for step in node.steps:
                    self._arguments(step.arguments or ())
                    self.visit(step.index)
                    whole = Location(node.location.source, node.base.location.start, step.location.end)
                    refs = [below for ref in refs for below in self._step(ref, step, whole, node)]
                return refs
            case syntax.Call():
                return self._call(node)
            case syntax.Prefix():
                self.visit(node.operand)
            case syntax.Chain():
                for operand in node.operands:
                    self.visit(operand, self._compared_with(node, operand))
            case syntax.List():
                return [
                    r
                    for item in node.items
                    for r in self.visit(item, field_type and field_type.item, as_link=as_link)
                ]
            case syntax.Table():
                for entry in node.entries:
                    if field_type and isinstance(entry.key, str):
                        self.add(Occurrence(name_location(entry.location, entry.key), is_key=True))
                    self.visit(entry.value, field_type and field_type.item, as_link=as_link)
            case syntax.Under():
                self.visit(node.operand)
                for each in node.scenarios:
                    if isinstance(each, syntax.Overrides):
                        self.overrides(each)
                    elif each.text in self.context.program.names:
                        self.add_reference(each.location, Ref(self.context, (each.text,)))
            case syntax.Each():
                inner = self
                for loop in node.loops:
                    after_for = Location(loop.location.source, loop.location.start + 3, loop.location.end)
                    inner = inner.bind_local(
                        loop.name, name_location(after_for, loop.name), inner._items(loop.source)
                    )
                    inner.visit(loop.test)
                inner.visit(node.body)
                inner.visit(node.key)
            case syntax.Comprehension():
                self.visit(node.each)
            case syntax.Range():
                self.visit(node.first)
                self.visit(node.last)
            case syntax.Rules():
                self._rules(node.rules)
        return []

    def _compared_with(self, chain: syntax.Chain, operand: syntax.Expr) -> FieldType | None:
        """In `hedge.protection == buy`, `buy` is a choice, even if something else has that name."""
        if chain.operators[0].text not in ("==", "!=") or not isinstance(operand, syntax.Name):
            return None
        refs = [ref for e in chain.operands if e is not operand for ref in evolve(self, found=[]).visit(e)]
        unit = self.context.definition(refs[0].path).unit if refs else None
        return (
            FieldType((unit.dimension,), of=unit.of) if unit and unit.dimension is Dimension.CHOICE else None
        )

    def term(self, value: syntax.Expr, field_type: FieldType | None) -> None:
        self.visit(value, field_type, as_link=_takes_block(field_type))

    def _name(self, name: syntax.Name, as_link: bool) -> list[Ref]:
        if local := self.local.get(name.text):
            place = name_location(name.location, name.text)
            self.add(Occurrence(place, (local.location,), value=_LOCAL, is_user_defined=True))
            return local.refs
        ref = lookup(self.context, name.text, self.scope, self.defining, for_link=as_link)
        if (
            name.text in ("period", "collections")
            and is_in_deal(self.context, self.scope)
            and not (ref and ref.path[1:])
        ):
            return []
        if ref:
            return self.add_reference(name.location, ref)
        self._own_measure(name, name.location)
        return []

    def _own_measure(self, name: syntax.Name, whole: Location) -> bool:
        block = next((each for each in scopes(self.context, self.scope) if name.text in readable(each)), None)
        if block:
            text = help_text.of_measure(block.kind.cls, name.text)
            value = ScopedExpression(whole.text, self.scope)
            self.add(
                Occurrence(name_location(name.location, name.text), (), text, _LOCAL if self.local else value)
            )
        return bool(block)

    def _step(self, ref: Ref, step: syntax.Step, whole: Location, access: syntax.Access) -> list[Ref]:
        block, plain = self.context.target(ref.path), step.arguments is None
        below = descend(ref, step.key) if plain else None
        is_measure = block and step.key in readable(block)
        if below and (not is_measure or self.context.slot(below.path) or self.context.block(below.path)):
            return self.add_reference(step.location, below)
        if not block:
            return []
        place = name_location(step.location, step.key)
        live = help_text.of_measure(block.kind.cls, step.key, live=True)
        if live and plain and is_in_deal(self.context, self.scope):
            self.add(Occurrence(place, (), live, IN_WATERFALL))
        elif is_measure:
            varies = any(isinstance(n, syntax.Name) and n.text in self.local for n in syntax.walk(access))
            value = (
                _LOCAL if varies else ScopedExpression(whole.source.text[whole.start : whole.end], self.scope)
            )
            self.add(Occurrence(place, (), help_text.of_measure(block.kind.cls, step.key), value))
        return [below] if below else []

    def _arguments(self, arguments: tuple[syntax.Entry, ...]) -> None:
        for each in arguments:
            self.visit(each.value)

    def _call(self, call: syntax.Call) -> list[Ref]:
        name = call.name.text
        if name in KINDS and name not in FUNCTIONS:
            self._inline(call, KINDS[name])
            return [anonymous(self.context, call, scope=self.scope)]
        if name not in FUNCTIONS and not self._own_measure(call.name, call.location):
            self.add(Occurrence(call.name.location, (), help_text.of_function(name)))
        self._arguments(call.arguments)
        return []

    def _inline(self, call: syntax.Call, kind: Kind) -> None:
        self.add(Occurrence(call.name.location, (), help_text.of_kind(kind)))
        for each in call.arguments:
            if each.key:
                self.add(Occurrence(each.location, (), help_text.of_field(kind, each.key)))
            field = kind.fields.get(str(each.key)) if each.key else kind.first_field
            self.term(each.value, field.field_type if field else None)

    def _items(self, source: syntax.Expr) -> list[Ref]:
        """What a loop over `source` binds its variable to."""
        if isinstance(source, syntax.Call) and source.name.text == "every":
            kind = KINDS.get(source.arguments[0].value.location.text) if source.arguments else None
            return [each.ref for each in self.context.named(kind.cls)] if kind else []
        refs = self.visit(source)
        if isinstance(source, syntax.List):
            return refs
        if refs:
            return [ref / key for ref in refs for key in self.context.entries(ref.path)]
        owners, key = [Ref(self.context, self.scope)] if self.scope else [], source.location.text
        if isinstance(source, syntax.Access):
            before = evolve(source, steps=source.steps[:-1]) if source.steps[1:] else source.base
            owners, key = evolve(self, found=[]).visit(before), str(source.steps[-1].key)
        blocks = [block for ref in owners if (block := self.context.target(ref.path))]
        fields = [(block, field) for block in blocks if (field := block.kind.fields.get(key))]
        # A table's rows define no names of their own, so the first can stand for all.
        return [
            child.ref
            for block, field in fields
            for child in (block.representatives[:1] if field.from_rows else block.children(field))
        ]

    def overrides(self, overrides: syntax.Overrides) -> None:
        for each in overrides.items:
            refs = evolve(self, defining=(), local={}).visit(each.target)
            path = refs[0].path if refs else ()
            parent = enclosing(self.context, path[:-1])
            field = parent.kind.fields.get(str(path[-1])) if parent and parent.path == path[:-1] else None
            scope = parent.scope if parent and field and field.field_type.live else self.scope
            evolve(self, scope=scope, defining=()).term(each.value, field.field_type if field else None)

    def _rules(self, rules: tuple[syntax.Rule, ...]) -> None:
        collector = self
        for rule in rules:
            match rule:
                case syntax.Draw():
                    for account in rule.accounts:
                        collector.visit(account)
                    collector._rules(rule.rules)
                case syntax.Pay():
                    for part in (*rule.claims, rule.cap, rule.test):
                        collector.visit(part)
                case syntax.If():
                    collector.visit(rule.condition)
                    collector._rules(rule.then)
                    collector._rules(rule.otherwise)
                case syntax.Let():
                    collector.visit(rule.value)
                    collector = collector.bind_local(rule.name, rule.location, [])

    def slot(self, slot: Slot) -> None:
        collector = evolve(self, scope=slot.scope, defining=slot.path, is_inherited=len(slot.origins) > 1)
        collector.add_reference(slot.written.location, Ref(self.context, slot.path))
        collector.term(slot.value, slot.field_type)

    def block(self, block: Block, text: syntax.Block | None) -> None:
        """Record the names in a block. `text` is None for a nested block that a copy inherited."""
        evolve(self, is_inherited=not text).add_reference(block.location, block.ref)
        if text and text.kind.text in KINDS:
            self.add(Occurrence(text.kind.location, (), help_text.of_kind(KINDS[text.kind.text])))
        if text:
            evolve(self, scope=block.path[:-1], defining=block.path).visit(text.like, as_link=True)
        for slot in block.slots.values():
            self.slot(slot)
        written = {
            each.name: each for each in (text.entries if text else ()) if isinstance(each, syntax.Block)
        }
        for name in block.declared:
            if child := self.context.block((*block.path, name)):
                self.block(child, written.get(name))
        for cell in {each.value: each for each in _linking_cells(block)}.values():
            evolve(self, scope=block.path).visit(syntax.path_expression(cell.value, cell.location))


def _takes_block(field_type: FieldType | None) -> bool:
    return bool(field_type and (Dimension.BLOCK in field_type.dimensions or _takes_block(field_type.item)))


def _linking_cells(block: Block) -> Iterator[Datum]:
    for row in block.context.rows(block.path).by_name.values():
        yield from (
            c for c in row.fields.values() if isinstance(c, Datum) and c.unit.dimension is Dimension.BLOCK
        )


def occurrences_in(context: Context) -> list[Occurrence]:
    collector, program = _Collector(context, []), context.program
    for name, declared in program.names.items():
        if isinstance(declared, syntax.Scenario):
            collector.add_reference(declared.location, Ref(context, (name,)))
            collector.overrides(declared.overrides)
        elif isinstance(declared, syntax.Block) and (block := context.block((name,))):
            collector.block(block, declared)
        elif slot := context.slot((name,)):
            collector.slot(slot)
    # A program leaves out the asserts of the files that it uses.
    for source in program.deal_sources():
        for each in parse_file(source)[0]:
            if isinstance(each, syntax.Assertion):
                collector.visit(each.condition)
                collector.visit(each.tolerance)
    for name, place in program.asked_at.items():
        if used := program.texts().files.get(FilePath(name)):
            collector.add(Occurrence(place, (Location(used),)))
    return collector.found
