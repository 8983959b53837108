"""Overrides: the path that each changes, and the case that they make."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from credit_dsl.errors import CreditError, Diagnostic, Location, error, suggest
from credit_dsl.language import syntax
from credit_dsl.language.drafts import INVALID, Draft, Typed
from credit_dsl.language.names import descend, enclosing, lookup, visible_names
from credit_dsl.language.paths import Path, Ref, show_path
from credit_dsl.language.program import VALUATION_DATE, duplicate
from credit_dsl.language.sites import Written

if TYPE_CHECKING:
    from credit_dsl.language.case import Case
    from credit_dsl.language.expressions import Checker

DEEPEST = 30
_MOST_NESTED = 5_000


def target_path(case: Case, target: syntax.Expr, scope: Path = ()) -> Path:
    """The path of the input that an override names. Raises if it is not one."""
    if isinstance(target, syntax.Invalid):
        raise CreditError(target.cause)
    base, steps = (target.base, target.steps) if isinstance(target, syntax.Access) else (target, ())
    if not isinstance(base, syntax.Name):
        raise error(
            "not-an-input",
            f"{target.location.text} is not a path",
            target.location,
            "write one such as ACME.spreads.5Y",
        )
    ref = lookup(case, base.text, scope, ())
    if ref is None and case.program.incomplete:
        raise CreditError(case.program.incomplete)
    if ref is None:
        hint = suggest(
            base.text, visible_names(case, scope), "name a quote, or a field such as ACME.recovery"
        )
        if base.text == VALUATION_DATE:
            hint = "state one in the file first"
        raise error("unknown-name", f"nothing is named {base.text}", base.location, hint)
    for step in steps:
        ref = _step_down(ref, step)
    block = case.block(ref.path)
    is_scenario = isinstance(case.program.names.get(ref.path[0]), syntax.Scenario)
    if is_scenario or (block and not block.is_inline):
        example = (
            f"set one of its fields, as in {block.name}.{next(iter(block.sites), 'NAME')}"
            if block
            else "name a quote or a field"
        )
        raise error(
            "not-an-input", f"{show_path(ref.path)} is not a value that can be set", target.location, example
        )
    return ref.path


def _step_down(ref: Ref, step: syntax.Step) -> Ref:
    if step.arguments is None and (found := descend(ref, step.key)):
        return found
    name, block = show_path(ref.path), ref.case.target(ref.path)
    if block and step.key in block.members:
        message = f"{name}.{step.key} is a result, so it cannot be set"
        raise error(
            "not-an-input", message, step.location, "set one of the quotes or terms that it comes from"
        )
    if block and not ref.case.faults(block.path):
        names = [*(key for key, field in block.kind.fields.items() if not field.nested), *block.sites]
        names += [child.path[-1] for child in block.children()]
        raise error(
            "unknown-field", f"{name} has no {step.location.text}", step.location, suggest(step.key, names)
        )
    definition = ref.case.definition(ref.path)
    if step.key in definition.unit.keys and step.arguments is None:
        return ref / step.key
    if not block and not ref.case.site(ref.path):
        raise error("not-given", f"{name} is not given", step.location, f"set {name} as a whole")
    if definition.errors:
        raise CreditError(*definition.errors)
    keys = ", ".join(map(str, definition.unit.keys))
    hint = f"it has {keys}; to add one, set {name} as a whole" if keys else f"set {name} itself"
    raise error("unknown-entry", f"{name} has no entry {step.location.text}", step.location, hint)


def apply_edits(case: Case, edited: Case, changes: Iterable[tuple[Path, Written]]) -> list[Diagnostic]:
    """Put changes, whose paths were found in `case`, into the edits of a new case."""
    errors, made = [], dict[Path, Written]()
    # A table comes before its entries, so that one change does not wipe out another.
    for path, written in sorted(changes, key=lambda change: len(change[0])):
        holder, key = path[:-1], path[-1]
        block = case.block(holder) if holder else None
        rivals = block.kind.rivals(key) if block else set()
        if path in made:
            errors.append(duplicate(show_path(path), written.location, made[path].location))
        for rival in sorted(rivals):
            if (*holder, rival) in made:
                errors.append(
                    Diagnostic(
                        "conflict", f"{key} and {rival} cannot both be given", written.location, "keep one"
                    )
                )
        site = case.site(path)
        made[path] = written._replace(is_let=bool(site and site.written.is_let))
        edited.edit(path, made[path], rivals)
    return errors


def edit_errors(case: Case, paths: Iterable[Path]) -> list[Diagnostic]:
    """The mistakes in what a what-if has changed."""
    errors: list[Diagnostic] = []
    for path in paths:
        errors += case.definition(path).errors
        if block := enclosing(case, path[:-1]):
            errors += case.faults(block.path)
    return errors


def enter(draft: Draft, case: Case, label: str, overrides: syntax.Overrides, scope: Path) -> Case:
    """The case that these overrides make. Their mistakes go to the draft."""
    if label not in case.children:
        changes, errors = [], []
        for override in overrides.items:
            try:
                written = Written(override.value, override.location, len(case.lineage), scope)
                changes.append((target_path(case, override.target, scope), written))
            except CreditError as problem:
                errors += problem.diagnostics
        child = case.child(label)
        child.mistakes = (*errors, *apply_edits(case, child, changes))
        child.changed = [path for path, _ in changes]
        case.children.setdefault(label, child)
    child = case.children[label]
    draft.add_errors([*child.mistakes, *edit_errors(child, child.changed)])
    return child


def enter_scenario(draft: Draft, case: Case, name: syntax.Name) -> Case:
    declared = case.program.names.get(name.text)
    if isinstance(declared, syntax.Scenario):
        return enter(draft, case, name.text, declared.overrides, ())
    if isinstance(declared, syntax.Let) and isinstance(declared.value, syntax.Invalid):
        draft.add_errors([declared.value.cause])
    elif case.program.incomplete:
        draft.add_errors([case.program.incomplete])
    else:
        scenarios = [key for key, each in case.program.names.items() if isinstance(each, syntax.Scenario)]
        hint = suggest(name.text, scenarios) or f"define it: scenario {name.text} {{ path: value }}"
        draft.fail("unknown-name", f"there is no scenario {name.text}", name.location, hint)
    return case


def refuse_regress(checker: Checker, case: Case, label: str, location: Location) -> bool:
    """Whether entering this what-if would never end. If so, the draft gets the reason."""
    if checker.defining and (chain := case.regress(label, checker.defining)):
        circle = " -> ".join(map(show_path, [*chain, checker.defining]))
        checker.draft.fail("cycle", f"a cycle through a what-if: {circle}", location, "it cannot read itself")
        return True
    if case.origin is not case and case.origin.nested > _MOST_NESTED:
        message = f"more than {_MOST_NESTED:,} what-ifs stand inside other what-ifs"
        checker.draft.fail("limit", message, location, "merge some")
        return True
    if len(case.lineage) > DEEPEST:
        checker.draft.fail("limit", f"what-ifs are nested more than {DEEPEST} deep", location, "merge some")
    return len(case.lineage) > DEEPEST


def check_under(checker: Checker, under: syntax.Under) -> Typed:
    case, draft, defining = checker.case, checker.draft, checker.defining
    # The last scenario is the outermost: `x under a under b` is `x under a`, read in b.
    for scenario in reversed(under.scenarios):
        named = isinstance(scenario, syntax.Name)
        label = scenario.location.text + (
            f" in {show_path(checker.scope)}" if checker.scope and not named else ""
        )
        if refuse_regress(checker, case, label, under.location) or (
            not named and checker.reads_kept(scenario, "an override")
        ):
            return INVALID
        outer = case
        if isinstance(scenario, syntax.Name):
            case = enter_scenario(draft, case, scenario)
        else:
            case = enter(draft, case, label, scenario, checker.scope)
        if defining and case.origin is case and case is not outer:
            case.origin = outer.origin
            case.origin.nested += outer.origin is not outer
        case.is_kept |= bool(defining)
    return checker.within(case).check(under.operand)
