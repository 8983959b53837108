"""The input that an override names, and the edits that overrides make to a context."""

from __future__ import annotations

from collections.abc import Iterable

from credit_dsl.base.errors import CreditError, Diagnostic, error, suggest
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE, duplicate
from credit_dsl.language.resolving.context import Context, Ref
from credit_dsl.language.resolving.names import descend, enclosing, lookup, visible_names
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.resolving.slots import SourceExpr


def target_path(context: Context, target: syntax.Expr, scope: Path = ()) -> Path:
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
    ref = lookup(context, base.text, scope, ())
    if ref is None and context.program.incomplete:
        raise CreditError(context.program.incomplete)
    if ref is None:
        hint = suggest(
            base.text, visible_names(context, scope), "name a quote, or a field such as ACME.recovery"
        )
        if base.text == VALUATION_DATE:
            hint = "state one in the file first"
        raise error("unknown-name", f"nothing is named {base.text}", base.location, hint)
    for step in steps:
        ref = _step_down(ref, step)
    block = context.block(ref.path)
    is_scenario = isinstance(context.program.names.get(ref.path[0]), syntax.Scenario)
    if is_scenario or (block and not block.is_inline):
        example = (
            f"set one of its fields, as in {block.name}.{next(iter(block.slots), 'NAME')}"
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
    name, block = show_path(ref.path), ref.context.target(ref.path)
    if block and step.key in block.members:
        message = f"{name}.{step.key} is a result, so it cannot be set"
        raise error(
            "not-an-input", message, step.location, "set one of the quotes or terms that it comes from"
        )
    if block and not ref.context.block_errors(block.path):
        names = [*(key for key, field in block.kind.fields.items() if not field.nested), *block.slots]
        names += [child.path[-1] for child in block.children()]
        raise error(
            "unknown-field", f"{name} has no {step.location.text}", step.location, suggest(step.key, names)
        )
    definition = ref.context.definition(ref.path)
    if step.key in definition.unit.keys and step.arguments is None:
        return ref / step.key
    if not block and not ref.context.slot(ref.path):
        raise error("not-given", f"{name} is not given", step.location, f"set {name} as a whole")
    if definition.errors:
        raise CreditError(*definition.errors)
    keys = ", ".join(map(str, definition.unit.keys))
    hint = f"it has {keys}; to add one, set {name} as a whole" if keys else f"set {name} itself"
    raise error("unknown-entry", f"{name} has no entry {step.location.text}", step.location, hint)


def apply_edits(
    context: Context, edited: Context, changes: Iterable[tuple[Path, SourceExpr]]
) -> list[Diagnostic]:
    """Put changes, whose paths were found in `context`, into the edits of a new context."""
    errors, made = [], dict[Path, SourceExpr]()
    # A table comes before its entries, so that one change does not wipe out another.
    for path, written in sorted(changes, key=lambda change: len(change[0])):
        holder, key = path[:-1], path[-1]
        block = context.block(holder) if holder else None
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
        slot = context.slot(path)
        made[path] = written._replace(is_let=bool(slot and slot.written.is_let))
        edited.edit(path, made[path], rivals)
    return errors


def edit_errors(context: Context, paths: Iterable[Path]) -> list[Diagnostic]:
    """The mistakes in what a what-if has changed."""
    errors: list[Diagnostic] = []
    for path in paths:
        errors += context.definition(path).errors
        if block := enclosing(context, path[:-1]):
            errors += context.block_errors(block.path)
    return errors


def number_path_of(context: Context, path: Path) -> Path:
    """Where the number at a path stands. `recovery: 40%` keeps its 40% one level down, in face_value."""
    block, slot = context.block(path), context.slot(path)
    is_own = slot and len(slot.origins) == 1
    if is_own and block and [each.stands_for_block for each in block.slots.values()] == [True]:
        return (*path, block.kind.first_field.name)
    return path
