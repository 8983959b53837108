"""Change inputs: in place where only a literal's value moves, otherwise by checking the book again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs

from credit_dsl.binding.binder import causes
from credit_dsl.binding.changes import as_expression, as_literal, unit_at
from credit_dsl.binding.engine import Engine
from credit_dsl.bulk import in_bulk
from credit_dsl.errors import CreditError, Diagnostic, Source
from credit_dsl.formulas.code import Constant
from credit_dsl.graph.cells import Cell, attempt, unwrap
from credit_dsl.graph.trial import in_order, replay, trial
from credit_dsl.language import syntax
from credit_dsl.language.case import Case
from credit_dsl.language.definitions import define_site
from credit_dsl.language.drafts import Part
from credit_dsl.language.names import enclosing, navigate
from credit_dsl.language.parser import parse_expression
from credit_dsl.language.paths import Path, Ref, is_within
from credit_dsl.language.sites import Site, Written
from credit_dsl.language.survey import walk
from credit_dsl.language.what_ifs import apply_edits, edit_errors, target_path
from credit_dsl.schema.members import Role
from credit_dsl.schema.shapes import Range
from credit_dsl.units import NUMBER, Family, Unit

Changes = list[tuple[Path, syntax.Expr]]

# Text, choices and currencies can decide what the book holds, so a change to one is never made in place.
_VALUES = (Family.NUMBER, Family.MONEY, Family.DATE, Family.TENOR, Family.TRUTH)


class _Target(NamedTuple):
    path: Path
    unit: Unit
    # Where a plain number goes: `recovery: 40%` keeps its 40% one level down.
    number_path: Path


def _target(engine: Engine, case: Case, text: str) -> _Target:
    known = engine.targets.setdefault(case, {})
    if text not in known:
        path = number_path = target_path(case, parse_expression(Source("<path>", str(text))))
        block, site = case.block(path), case.site(path)
        is_own = site and len(site.origins) == 1
        if is_own and block and [each.stands_for_block for each in block.sites.values()] == [True]:
            number_path = (*path, block.kind.first_field.name)
        known[text] = _Target(path, unit_at(case, number_path), number_path)
    return known[text]  # type: ignore[no-any-return]


def require_input(engine: Engine, case: Case, text: str) -> _Target:
    return _target(engine, case, text)


def plain_unit(value: syntax.Expr) -> Unit | None:
    """The unit of a literal that another can replace in place."""
    return value.unit if isinstance(value, syntax.Literal) and value.unit.family in _VALUES else None


def own_errors(case: Case, path: Path, value: syntax.Expr) -> list[Diagnostic]:
    """The mistakes in a value, where the case has that value or a literal of its unit."""
    site = case.site(path)
    if not (site and plain_unit(value)):
        return list(case.definition(path).errors)
    return list(define_site(case, attrs.evolve(site, written=site.written._replace(value=value))).errors)


def _parts(node: Any) -> Iterator[Any]:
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


def _reads_itself(case: Case, path: Path, value: syntax.Expr) -> bool:
    for part in _parts(value):
        if isinstance(part, syntax.Name | syntax.Access):
            try:
                ref = navigate(case, part, (), ())
                read = ref.path if ref else target_path(case, part)
            except CreditError:
                continue
            if is_within(read, path) or (is_within(path, read) and not case.block(read)):
                return True
    return False


def read_changes(engine: Engine, case: Case, changes: Mapping[str, Any], *, setting: bool) -> Changes:
    """Paths and expressions. When `setting`, a value that reads its own path is worked out first."""
    found, errors = [], []
    for text, given in changes.items():
        try:
            target = _target(engine, case, text)
            value = as_expression(given, target.unit, f"<set {text}>")
            if setting and not isinstance(value, syntax.Literal) and _reads_itself(case, target.path, value):
                query = engine.prepare(case, value)
                result = unwrap(attempt(query.compute, trial(query.inputs)))
                value = as_literal(result, query.unit, value.location)
            found.append((target.number_path if isinstance(value, syntax.Literal) else target.path, value))
        except CreditError as problem:
            errors += problem.diagnostics
    if errors:
        raise CreditError(*errors)
    return found


def _refuse_if_guarded(engine: Engine, given: dict[Cell, Any]) -> None:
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


def _store(engine: Engine, case: Case, given: dict[Cell, Any], edits: list[tuple[Path, Written]]) -> None:
    _refuse_if_guarded(engine, given)
    for cell, value in given.items():
        engine.graph.set(cell, Constant(value), value)
    for path, written in edits:
        case.note_edit(path, written)


def _literal_node(engine: Engine, case: Case, path: Path) -> Cell | None:
    """The node of a literal that can be changed in place."""
    if not case.site(path) or case.definition(path).part is not Part.INPUT:
        return None
    cell = engine.binder.cell(Ref(case, path))
    return None if cell in engine.binder.pinned else cell


def set_in_place(engine: Engine, case: Case, changes: Changes) -> bool:
    """Give literals new values of the same unit. False, with nothing done, if a change is more than that."""
    given, edits, errors = dict[Cell, Any](), [], list[Diagnostic]()
    for path, value in changes:
        site, cell = case.site(path), _literal_node(engine, case, path)
        if not (site and cell and isinstance(value, syntax.Literal) and value.unit.family in _VALUES):
            return False
        written = site.written._replace(value=value)
        new = define_site(case, attrs.evolve(site, written=written))
        errors += new.errors
        if not new.errors and (new.unit != case.definition(path).unit or cell in given):
            return False
        assert isinstance(new.code, Constant)
        given[cell] = new.code.value
        edits.append((path, written))
    if errors:
        raise CreditError(*errors)
    _store(engine, case, given, edits)
    return True


class _Tick(NamedTuple):
    """A rate that a Python float can be put straight into."""

    cell: Cell
    site: Site
    limits: Range


def _tick_for(engine: Engine, case: Case, text: str) -> _Tick | None:
    path = _target(engine, case, text).number_path
    site, cell = case.site(path), _literal_node(engine, case, path)
    unit = case.definition(path).unit if cell else None
    if not (site and cell and unit) or unit != NUMBER or not isinstance(site.value, syntax.Literal):
        return None
    return _Tick(cell, site, site.shape.range if site.shape else Range())


def tick(engine: Engine, case: Case, text: str, value: float) -> bool:
    """The commonest change, with no more work than it needs. False if this is some other change."""
    known = engine.targets.get(case, {})
    found = known.get((text,), False)
    if found is False:
        try:
            found = engine.targets[case][text,] = _tick_for(engine, case, text)
        except CreditError:
            return False
    if not (found and -1 < value < 1 and found.limits.holds(value)) or found.cell in engine.binder.pinned:
        return False
    cell, site, _ = found
    was = site.written
    literal = syntax.Literal(site.location, value, case.definition(site.path).unit)
    _store(
        engine,
        case,
        {cell: value},
        [(site.path, Written(literal, was.location, was.level, was.scope, was.is_let))],
    )
    return True


def is_displaced(case: Case, path: Path, changes: Changes) -> bool:
    """Whether later changes wipe out one at this path."""
    for later, _ in changes:
        block = case.block(later[:-1]) if len(later) > 1 else None
        rivals = [(*later[:-1], rival) for rival in block.kind.rivals(later[-1])] if block else []
        if any(is_within(path, each) for each in (later, *rivals)):
            return True
    return False


def _edit(case: Case, edited: Case, changes: Changes) -> None:
    level = len(edited.lineage) - 1
    written = [
        (path, Written(value, value.location, level, () if level else None)) for path, value in changes
    ]
    if errors := apply_edits(case, edited, written):
        raise CreditError(*errors)


@in_bulk()
def rebuilt(engine: Engine, changes: Changes) -> Engine:
    """The book as if its file had been edited. Nodes that are defined as before keep their values."""
    base = Case(engine.base.program, engine.base.edits)
    _edit(engine.base, base, changes)
    return Engine(base, engine)


def _checks_below(engine: Engine, case: Case, path: Path) -> Iterator[Path]:
    """The checks that a change at this path may trip."""
    for each, _ in walk(case, path) if case.site(path) else ():
        if not case.definition(each).errors:
            checks, _ = engine.guards(engine.binder.cell(Ref(case, each)))
            yield from (engine.binder.owners[cell][0].path for cell in checks)


def unchecked(parent: Case, label: str, changes: Changes) -> Case:
    """A what-if to ask about names and units, and not to price."""
    case = parent.child(label)
    _edit(parent, case, changes)
    case.changed = [path for path, _ in changes]
    return case


def overlay(engine: Engine, start: Case, parent: Case, label: str, changes: Changes) -> Case:
    """A what-if on `parent` that has the edits of `start` and then these. Raises if they are refused."""
    case = Case(parent.program, start.edits, parent, label)
    _edit(start, case, changes)
    case.changed = list(
        dict.fromkeys([*(start.changed if start is not parent else ()), *(p for p, _ in changes)])
    )
    case.changed = [path for path in case.changed if case.site(path)]
    errors = edit_errors(case, case.changed)
    if not errors:
        paths = [check for path in case.changed for check in _checks_below(engine, engine.base, path)]
        for path in case.changed:
            blocks = [enclosing(case, path[:-1]), *(block for _, block in walk(case, path))]
            paths += [each for each, _ in walk(case, path)]
            paths += [
                b.built_in(rule.name).path
                for b in blocks
                if b and not b.is_template
                for rule in b.with_role(Role.RULE)
            ]
        definitions = {path: case.definition(path) for path in paths}
        errors = [e for each in definitions.values() for e in each.errors if e.code != "not-given"]
        checks = (
            path for path, d in definitions.items() if d.part is Part.CHECK and d.static and not d.errors
        )
        errors += engine.refusals(Ref(case, path) for path in checks)
    if errors:
        engine.release(case)
        raise CreditError(*errors)
    return case
