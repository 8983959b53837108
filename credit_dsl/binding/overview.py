"""Questions about a whole book: its headline figures, its asserts, its warnings and its graph."""

from __future__ import annotations

from collections.abc import Iterator

from attrs import frozen

from credit_dsl.binding.engine import Engine
from credit_dsl.display import show
from credit_dsl.errors import CreditError, Diagnostic, Location, distinct, listed
from credit_dsl.graph.trial import trial
from credit_dsl.language import syntax
from credit_dsl.language.assertions import define_assertion, define_culprits
from credit_dsl.language.blocks import Block
from credit_dsl.language.case import Case
from credit_dsl.language.packing import rows_in_doubt
from credit_dsl.language.paths import Path, Ref, show_path
from credit_dsl.language.slips import misspelt_lets
from credit_dsl.language.survey import is_template, top_level, walk
from credit_dsl.schema.members import Role
from credit_dsl.units import Unit


@frozen
class CheckResult:
    """The outcome of one `assert`. One that cannot be computed has not passed, and `diagnostics` says why."""

    passed: bool
    message: str
    location: Location
    diagnostics: tuple[Diagnostic, ...] = ()


def _everything(case: Case) -> Iterator[tuple[Path, Block | None]]:
    for root in top_level(case):
        if not is_template(case, root):
            yield from walk(case, root)


def headlines(case: Case) -> list[str]:
    """Each instrument's headline measures and each `let`, as expressions."""
    found = []
    for path, block in _everything(case):
        site, declared = case.site(path), case.program.names.get(path[0])
        if block and block.parent and block.parent.holds_instruments:
            continue
        if block and (not block.is_inline or len(path) == 1):
            found += [(*path, member.name) for member in block.members.values() if member.headline]
        elif (
            site
            and site.written.is_let
            and (not (named := case.target(path)) or named.reads_as_number)
            and not case.definition(path).live
        ):
            is_input = isinstance(declared, syntax.Let) and (
                declared.is_quote or declared.name == "valuation_date"
            )
            found += [path] * (not is_input)
    return list(map(show_path, found))


def bind_all(engine: Engine, case: Case) -> None:
    """Give a node to every term, step and plain measure. Sensitivities get theirs when they are read."""
    for path, block in _everything(case):
        members = block.with_role(Role.STEP, Role.MEASURE) if block else []
        plain = [
            each.name
            for each in members
            if not each.bump
            and "gathered.ladder" not in each.needs
            and not any(p.required for p in each.parameters.values())
        ]
        refs = [block.built_in(name) for name in plain if not block.field_site(name)] if block else []
        # The terms of a packed blotter would need a block for every row.
        for ref in refs if block and block.has_packs else (Ref(case, path), *refs):
            if not case.definition(ref.path).errors:
                engine.binder.cell(ref)


def _cautions(engine: Engine, block: Block) -> Iterator[Diagnostic]:
    yield from misspelt_lets(block)
    for ref in [block.built_in(each.name) for each in block.with_role(Role.CAUTION)]:
        if not ref.case.definition(ref.path).errors:
            cell = engine.binder.cell(ref)
            if all(engine.binder.owners[each][1].static or not each.stale for each in cell.inputs):
                (result,) = trial([cell])
                yield from result if isinstance(result, tuple) else ()


def warnings(engine: Engine, case: Case) -> list[Diagnostic]:
    """Those about the terms, and those about whatever has been computed. Nothing is priced to find them."""
    blocks = [block for _, block in _everything(case) if block]
    found = [each for block in blocks for each in _cautions(engine, block)]
    rows = [row for block in blocks if block.has_packs for row in rows_in_doubt(case, block.path, found)]
    found += [each for block in map(case.block, rows) if block for each in _cautions(engine, block)]
    found += [each for block in blocks for each in case.rows(block.path).warnings]
    return list(distinct(found))


def _sides(condition: syntax.Expr, values: list[object], units: list[Unit]) -> str:
    if not isinstance(condition, syntax.Chain) or not values:
        return ""
    shown = [show(value, unit) for value, unit in zip(values, units, strict=True)]
    if shown[0] == shown[1] or units[0].style is not units[1].style:
        shown = [show(value, units[0], exact=True) for value in values]
    return f": the left side is {shown[0]}, the right side is {shown[1]}"


def run_assertion(
    engine: Engine, case: Case, assertion: syntax.Assertion, computed: list[str]
) -> CheckResult:
    text = assertion.location.text.removeprefix("assert").strip()
    try:
        definition, units = define_assertion(case, assertion)
        passed, *values = engine.evaluate(engine.bind(definition), computed)
    except CreditError as problem:
        message = f"{text} cannot be computed: {problem.diagnostics[0].message}"
        return CheckResult(False, message, assertion.location, tuple(problem.diagnostics))
    if passed:
        return CheckResult(True, text, assertion.location)
    detail = _sides(assertion.condition, values, units)
    if culprits := define_culprits(case, assertion.condition):
        verdicts = engine.evaluate(engine.bind(culprits[0]), computed)
        names = [
            name for name, (chosen, holds) in zip(culprits[1], verdicts, strict=True) if chosen and not holds
        ]
        detail = (
            f" for {listed(names if len(names) <= 10 else [*names[:9], f'{len(names) - 9} more'], 'and')}"
        )
    explanation = f"{assertion.explanation}: " if assertion.explanation else ""
    return CheckResult(False, f"{explanation}{text} is false{detail}", assertion.location)
