"""Change inputs: in place where only a literal's value moves, otherwise by checking the book again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import attrs

from credit_dsl.base.errors import Argument, CreditError, Diagnostic
from credit_dsl.base.gc_pause import gc_paused
from credit_dsl.base.units import NUMBER, Unit
from credit_dsl.binding.binder import causes
from credit_dsl.binding.engine import Engine, Target, Tick
from credit_dsl.binding.python_values import as_expression, as_literal, unit_at
from credit_dsl.formulas.code import Constant
from credit_dsl.graph.cells import Cell, Value, attempt, unwrap
from credit_dsl.graph.trial import in_order, replay, trial
from credit_dsl.language.compiling.definitions import define_slot
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.parser import parse_expression
from credit_dsl.language.providers import base_context
from credit_dsl.language.resolving.context import Context, Definition, NodeRole, Ref
from credit_dsl.language.resolving.names import enclosing, navigate
from credit_dsl.language.resolving.overrides import apply_edits, edit_errors, number_path_of, target_path
from credit_dsl.language.resolving.paths import Path, is_within
from credit_dsl.language.resolving.slots import SourceExpr
from credit_dsl.language.resolving.substitutions import PLAIN_VALUES, note_substitution
from credit_dsl.language.validation import walk
from credit_dsl.schema.field_types import Range
from credit_dsl.schema.members import Role

Changes = list[tuple[Path, syntax.Expr]]


def require_input(engine: Engine, context: Context, text: str) -> Target:
    known = engine.targets.setdefault(context, {})
    if text not in known:
        path = target_path(context, parse_expression(Argument("<path>", str(text))))
        number_path = number_path_of(context, path)
        known[text] = Target(path, unit_at(context, number_path), number_path)
    return known[text]


def plain_unit(value: syntax.Expr) -> Unit | None:
    """The unit of a literal that another can replace in place."""
    return value.unit if isinstance(value, syntax.Literal) and value.unit.dimension in PLAIN_VALUES else None


def literal_errors(context: Context, path: Path, value: syntax.Expr) -> list[Diagnostic]:
    """The mistakes in a literal, where the context has another of its unit."""
    definition = _literal_definition(context, number_path_of(context, path), value)
    return list(definition.errors) if definition else []


def _parts(node: object) -> Iterator[object]:
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, tuple):
            pending += node
        elif isinstance(node, syntax.Access):
            pending += [node.steps, *[node.base] * (not isinstance(node.base, syntax.Name))]
        elif isinstance(node, syntax.Node) and not isinstance(node, syntax.Literal):
            pending += attrs.astuple(node, recurse=False)


def _reads_itself(context: Context, path: Path, value: syntax.Expr) -> bool:
    for part in _parts(value):
        if isinstance(part, syntax.Name | syntax.Access):
            try:
                ref = navigate(context, part, (), ())
                read = ref.path if ref else target_path(context, part)
            except CreditError:
                continue
            if is_within(read, path) or (is_within(path, read) and not context.block(read)):
                return True
    return False


def read_changes(
    engine: Engine, context: Context, changes: Mapping[str, object], *, setting: bool
) -> Changes:
    """Paths and expressions. When `setting`, a value that reads its own path is worked out first."""
    found, errors = [], []
    for text, given in changes.items():
        try:
            target = require_input(engine, context, text)
            value = as_expression(given, target.unit, text)
            if (
                setting
                and not isinstance(value, syntax.Literal)
                and _reads_itself(context, target.path, value)
            ):
                query = engine.prepare(context, value)
                result = unwrap(attempt(query.compute, trial(query.inputs)))
                value = as_literal(result, query.unit, value.location)
            found.append((target.number_path if isinstance(value, syntax.Literal) else target.path, value))
        except CreditError as problem:
            errors += problem.diagnostics
    if errors:
        raise CreditError(*errors)
    return found


def _refuse_if_guarded(engine: Engine, given: dict[Cell, object]) -> None:
    guards = [engine.guards(cell) for cell in given]
    checks, steps = (
        guards[0] if len(guards) == 1 else ([check for each in guards for check in each.checks], [])
    )
    if len(guards) > 1:
        steps = in_order(checks, {step for each in guards for step in each.steps}.__contains__)
    if checks:
        values = dict(given)
        replay(steps, values)
        if errors := causes([values[check] for check in checks]):
            raise CreditError(*errors)


def _store(
    engine: Engine, context: Context, given: dict[Cell, object], edits: list[tuple[Path, SourceExpr]]
) -> None:
    _refuse_if_guarded(engine, given)
    for cell, value in given.items():
        engine.graph.set(cell, Constant(value), value)
    for path, written in edits:
        context.note_edit(path, written)


def literal_node(engine: Engine, context: Context, path: Path) -> Cell | None:
    """The node of a literal that can be changed in place."""
    if not context.slot(path) or context.definition(path).role is not NodeRole.INPUT:
        return None
    cell = engine.binder.cell(Ref(context, path))
    return None if cell in engine.binder.pinned else cell


def _literal_definition(context: Context, path: Path, value: syntax.Expr) -> Definition | None:
    """The definition that the literal at a path would have with another value."""
    if not ((slot := context.slot(path)) and plain_unit(value)):
        return None
    return define_slot(context, attrs.evolve(slot, written=slot.written._replace(value=value)))


def literal_value(context: Context, path: Path, value: syntax.Expr) -> Value | None:
    """What the node of a literal would hold, or None if the new value is wrong or has another unit."""
    new = _literal_definition(context, path, value)
    if new is None or new.errors or new.unit != context.definition(path).unit:
        return None
    return new.code.value if isinstance(new.code, Constant) else None


def set_in_place(engine: Engine, context: Context, changes: Changes) -> bool:
    """Give literals new values of the same unit. False, with nothing done, if a change is more than that."""
    given, edits, errors = dict[Cell, object](), [], list[Diagnostic]()
    for path, value in changes:
        slot, cell = context.slot(path), literal_node(engine, context, path)
        if not (slot and cell and (new := _literal_definition(context, path, value))):
            return False
        errors += new.errors
        if not new.errors and (new.unit != context.definition(path).unit or cell in given):
            return False
        assert isinstance(new.code, Constant)
        given[cell] = new.code.value
        edits.append((path, slot.written._replace(value=value)))
    if errors:
        raise CreditError(*errors)
    _store(engine, context, given, edits)
    return True


def _tick_for(engine: Engine, context: Context, text: str) -> Tick | None:
    path = require_input(engine, context, text).number_path
    slot, cell = context.slot(path), literal_node(engine, context, path)
    unit = context.definition(path).unit if cell else None
    if not (slot and cell and unit) or unit != NUMBER or not isinstance(slot.value, syntax.Literal):
        return None
    return Tick(cell, slot, slot.field_type.range if slot.field_type else Range())


def tick(engine: Engine, context: Context, text: str, value: float) -> bool:
    """Put a float straight into a rate, which is the commonest change. False if it is any other change."""
    try:
        found = engine.ticks[context][text]
    except KeyError:
        try:
            found = engine.ticks.setdefault(context, {})[text] = _tick_for(engine, context, text)
        except CreditError:
            return False
    if not (found and -1 < value < 1 and found.limits.holds(value)) or found.cell in engine.binder.pinned:
        return False
    cell, slot, _ = found
    was = slot.written
    literal = syntax.Literal(slot.location, value, context.definition(slot.path).unit)
    _store(
        engine,
        context,
        {cell: value},
        [(slot.path, SourceExpr(literal, was.location, was.level, was.scope, was.is_let))],
    )
    return True


def is_displaced(context: Context, path: Path, changes: Changes) -> bool:
    """Whether later changes wipe out one at this path."""
    for later, _ in changes:
        block = context.block(later[:-1]) if len(later) > 1 else None
        rivals = [(*later[:-1], rival) for rival in block.kind.rivals(later[-1])] if block else []
        if any(is_within(path, each) for each in (later, *rivals)):
            return True
    return False


def _edit(context: Context, edited: Context, changes: Changes) -> None:
    level = len(edited.lineage) - 1
    written = [
        (path, SourceExpr(value, value.location, level, () if level else None)) for path, value in changes
    ]
    if errors := apply_edits(context, edited, written):
        raise CreditError(*errors)


@gc_paused()
def rebuilt(engine: Engine, changes: Changes) -> Engine:
    """The book as if its file had been edited. Nodes that are defined as before keep their values."""
    base = base_context(engine.base.program, engine.base.edits)
    _edit(engine.base, base, changes)
    return Engine(base, engine)


def _checks_below(engine: Engine, context: Context, path: Path) -> Iterator[Path]:
    """The checks that a change at this path may trip."""
    for each, _ in walk(context, path) if context.slot(path) else ():
        if not context.definition(each).errors:
            checks, _ = engine.guards(engine.binder.cell(Ref(context, each)))
            yield from (engine.binder.owners[cell][0].path for cell in checks)


def unchecked(parent: Context, label: str, changes: Changes) -> Context:
    """A what-if to ask about names and units, and not to price."""
    context = parent.child(label)
    _edit(parent, context, changes)
    context.changed = [path for path, _ in changes]
    return context


def overlay(engine: Engine, start: Context, parent: Context, label: str, changes: Changes) -> Context:
    """A what-if on `parent` that has the edits of `start` and then these. Raises if they are refused."""
    context = parent.child(label, start.edits)
    _edit(start, context, changes)
    context.changed = list(
        dict.fromkeys([*(start.changed if start is not parent else ()), *(p for p, _ in changes)])
    )
    context.changed = [path for path in context.changed if context.slot(path)]
    note_substitution(context)
    errors = edit_errors(context, context.changed)
    if not errors:
        paths = [check for path in context.changed for check in _checks_below(engine, engine.base, path)]
        for path in context.changed:
            blocks = [enclosing(context, path[:-1]), *(block for _, block in walk(context, path))]
            paths += [each for each, _ in walk(context, path)]
            paths += [
                b.built_in(validator.name).path
                for b in blocks
                if b and not b.is_template
                for validator in b.with_role(Role.VALIDATOR)
            ]
        definitions = {path: context.definition(path) for path in paths}
        errors = [e for each in definitions.values() for e in each.errors if e.code != "not-given"]
        checks = (
            path for path, d in definitions.items() if d.role is NodeRole.CHECK and d.static and not d.errors
        )
        errors += engine.violations(Ref(context, path) for path in checks)
    if errors:
        engine.release(context)
        raise CreditError(*errors)
    return context
