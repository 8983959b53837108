"""Questions about a whole book: its headline figures, its asserts, its warnings and its graph."""

from __future__ import annotations

import functools
from collections.abc import Iterator

from attrs import frozen

from credit_dsl.base.display import show
from credit_dsl.base.errors import CreditError, Diagnostic, Location, distinct, listed
from credit_dsl.base.units import Unit
from credit_dsl.binding.engine import Engine
from credit_dsl.formulas.collections import differences
from credit_dsl.graph.trial import trial
from credit_dsl.language.checking.lints import misspelt_lets
from credit_dsl.language.compiling.assertions import define_assertion, define_culprits
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.batching import rows_to_validate
from credit_dsl.language.resolving.context import Block, Context, Definition, Ref
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.validation import is_template, top_level, walk
from credit_dsl.schema.dependencies import is_on_demand
from credit_dsl.schema.members import Member, Role


@frozen
class CheckResult:
    """The outcome of one `assert`. One that cannot be computed has not passed, and `diagnostics` says why."""

    passed: bool
    message: str
    location: Location
    diagnostics: tuple[Diagnostic, ...] = ()


def _everything(context: Context) -> Iterator[tuple[Path, Block | None]]:
    for root in top_level(context):
        if not is_template(context, root):
            yield from walk(context, root)


def headlines(context: Context) -> list[str]:
    """Each instrument's headline measures and each `let`, as expressions."""
    found = []
    for path, block in _everything(context):
        slot, declared = context.slot(path), context.program.names.get(path[0])
        if block and block.parent and block.parent.holds_instruments:
            continue
        if block and (not block.is_inline or len(path) == 1):
            found += [(*path, member.name) for member in block.members.values() if member.headline]
        elif (
            slot
            and slot.written.is_let
            and (not (named := context.target(path)) or named.reads_as_number)
            and not context.definition(path).live
        ):
            is_input = isinstance(declared, syntax.Let) and (
                declared.is_quote or declared.name == "valuation_date"
            )
            found += [path] * (not is_input)
    return list(map(show_path, found))


def _is_on_demand(block: Block, member: Member) -> bool:
    """Sensitivities, measures with arguments and the steps of a batch get nodes only when they are read."""
    if member.bump or any(each.required for each in member.parameters.values()):
        return True
    return any(is_on_demand(block.kind.cls, each) for each in member.dependencies)


def bind_all(engine: Engine, context: Context) -> None:
    """Give a node to every term, step and plain measure."""
    for path, block in _everything(context):
        members = block.with_role(Role.STEP, Role.MEASURE) if block else []
        plain = [each.name for each in members if block and not _is_on_demand(block, each)]
        refs = [block.built_in(name) for name in plain if not block.field_slot(name)] if block else []
        # The terms of a blotter with batches would need a block for every row.
        for ref in refs if block and block.has_batches else (Ref(context, path), *refs):
            if not context.definition(ref.path).errors:
                engine.binder.cell(ref)


def _warnings_of(engine: Engine, block: Block) -> Iterator[Diagnostic]:
    yield from misspelt_lets(block)
    for ref in [block.built_in(each.name) for each in block.with_role(Role.WARNING)]:
        if not ref.context.definition(ref.path).errors:
            cell = engine.binder.cell(ref)
            if all(engine.binder.owners[each][1].static or not each.stale for each in cell.inputs):
                (result,) = trial([cell])
                yield from result if isinstance(result, tuple) else ()


def warnings(engine: Engine, context: Context) -> list[Diagnostic]:
    """Warnings about the terms, and about whatever has been computed. Nothing is priced to find them."""
    blocks = [block for _, block in _everything(context) if block]
    found = [each for block in blocks for each in _warnings_of(engine, block)]
    rows = [row for block in blocks if block.has_batches for row in rows_to_validate(block, found)]
    found += [each for block in map(context.block, rows) if block for each in _warnings_of(engine, block)]
    found += [each for block in blocks for each in context.rows(block.path).warnings]
    return list(distinct([*found, *context.program.warnings]))


def _some(names: list[str]) -> str:
    return listed(names if len(names) <= 10 else [*names[:9], f"{len(names) - 9:,} more"], "and")


def _entries(values: list[object], unit: Unit) -> str:
    found = []
    for keys, left, right in differences(values[0], values[1], values[2] if values[2:] else None):
        item = unit
        for _ in keys:
            item = item.item or item
        shown = ["nothing" if each is None else show(each, item, exact=True) for each in (left, right)]
        found.append(f"{show_path(('', *keys)).lstrip('.')} ({shown[0]} against {shown[1]})")
    return f": the sides differ at {_some(found)}" if found else ": no entry differs"


def _sides(values: list[object], units: list[Unit]) -> str:
    if not values:
        return ""
    if units[0].item:
        return _entries(values, units[0])
    shown = [show(value, unit) for value, unit in zip(values, units, strict=True)]
    if shown[0] == shown[1] or units[0].style is not units[1].style:
        shown = [show(value, units[0], exact=True) for value in values]
    return f": the left side is {shown[0]}, the right side is {shown[1]}"


def run_assertions(engine: Engine, context: Context, computed: list[str]) -> list[CheckResult]:
    checked = [(each, *define_assertion(context, each)) for each in context.program.assertions]
    engine.prefetch([functools.partial(engine.bind, definition) for _, definition, _ in checked], computed)
    return [_run_assertion(engine, context, *each, computed) for each in checked]


def _run_assertion(
    engine: Engine,
    context: Context,
    assertion: syntax.Assertion,
    definition: Definition,
    units: list[Unit],
    computed: list[str],
) -> CheckResult:
    text = assertion.location.text.removeprefix("assert").strip()
    try:
        passed, *values = engine.evaluate(engine.bind(definition), computed)
    except CreditError as problem:
        message = f"{text} cannot be computed: {problem.diagnostics[0].message}"
        return CheckResult(False, message, assertion.location, tuple(problem.diagnostics))
    if passed:
        return CheckResult(True, text, assertion.location)
    detail = _sides(values, units)
    if culprits := define_culprits(context, assertion.condition):
        detail = f" for {_some(list(engine.evaluate(engine.bind(culprits), computed)))}"
    explanation = f"{assertion.explanation}: " if assertion.explanation else ""
    return CheckResult(False, f"{explanation}{text} is false{detail}", assertion.location)
