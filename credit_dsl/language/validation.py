"""Visit every definition of a context, to find all of its mistakes in one run."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from attrs import Factory, define

from credit_dsl.base.errors import Diagnostic
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.checking.what_ifs import enter_scenario
from credit_dsl.language.compiling.assertions import define_assertion
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.batching import rows_to_validate
from credit_dsl.language.resolving.context import Block, Context, NodeRole, Ref
from credit_dsl.language.resolving.paths import Path
from credit_dsl.schema.members import Role

_MOST_NESTED_BLOCKS = 200_000


@define
class Validation:
    errors: list[Diagnostic] = Factory(list)
    # The range checks and validators that need no pricing.
    checks: list[Path] = Factory(list)
    # The blocks in which only the representative rows were visited.
    batched: list[Block] = Factory(list)


def walk(context: Context, root: Path) -> Iterator[tuple[Path, Block | None]]:
    """A path and all below it except batched rows, each with the block that stands there, if one does."""
    pending = [root]
    while pending:
        path = pending.pop()
        block = context.block(path)
        yield path, block
        below = [slot.path for slot in (block.slots if block else context.entries(path)).values()]
        pending += reversed([*below, *(child.path for child in (block.representatives if block else ()))])


def top_level(context: Context) -> list[Path]:
    return [(name,) for name, each in context.program.names.items() if not isinstance(each, syntax.Scenario)]


def is_template(context: Context, root: Path) -> bool:
    return bool((block := context.block(root)) and block.is_template)


def _validate_template(context: Context, root: Path, validation: Validation) -> None:
    """A template may use a name that only its copies define. They report it if it is missing."""
    fields = {name for _, block in walk(context, root) if block for name in block.kind.fields}
    for path, block in walk(context, root):
        errors = (
            (*context.block_errors(path), *context.link(path).errors)
            if block
            else context.definition(path).errors
        )
        late_bound = (
            e
            for e in errors
            if e.code == "unknown-name" and (root[0] in context.prototypes or e.location.text in fields)
        )
        validation.errors += set(errors).difference(late_bound) if not block else errors


def _validate_below(context: Context, root: Path, validation: Validation) -> None:
    for path, block in walk(context, root):
        if block and block.has_batches:
            # Its own definition would read every row.
            validation.errors += (*context.link(path).errors, *context.block_errors(path))
            validation.batched.append(block)
            continue
        validators = (
            [block.built_in(each.name).path for each in block.with_role(Role.VALIDATOR)] if block else []
        )
        for each in (path, *validators):
            definition = context.definition(each)
            validation.errors += definition.errors
            if definition.role is NodeRole.CHECK and definition.static and not definition.errors:
                validation.checks.append(each)


def _too_many_copies(context: Context, roots: list[Path]) -> Diagnostic | None:
    """Each level is counted before it is built, since `like` can multiply blocks without end."""
    pending, count = deque(roots), 0
    while pending:
        if block := context.block(pending.popleft()):
            count += len(block.declared)
            if count > _MOST_NESTED_BLOCKS:
                message = f"with their copies, more than {_MOST_NESTED_BLOCKS:,} blocks stand inside others"
                return Diagnostic("limit", message, block.location, "make fewer copies, or use a table")
            pending += [(*block.path, name) for name in block.declared]
    return None


def _validate_all(context: Context) -> Validation:
    validation, roots = Validation(list(context.program.errors)), top_level(context)
    if refusal := _too_many_copies(context, roots):
        return Validation([*validation.errors, refusal])
    for root in [root for root in roots if not is_template(context, root)]:
        _validate_below(context, root, validation)
    for root in roots:
        if is_template(context, root):
            _validate_template(context, root, validation)
    builder = DefinitionBuilder()
    for name, declared in context.program.names.items():
        if isinstance(declared, syntax.Scenario):
            enter_scenario(builder, context, syntax.Name(declared.location, str(name))).is_kept = True
    validation.errors += builder.errors
    for assertion in context.program.assertions:
        validation.errors += define_assertion(context, assertion)[0].errors
    return validation


def validate(context: Context, run_checks: Callable[[Iterable[Ref]], list[Diagnostic]]) -> list[Diagnostic]:
    """Every mistake that can be found with no pricing. `run_checks` gives the checks that fail."""

    def errors_of(validation: Validation) -> list[Diagnostic]:
        return validation.errors + run_checks(Ref(context, path) for path in validation.checks)

    first, rest = _validate_all(context), Validation()
    errors = errors_of(first)
    for row in [row for block in first.batched for row in rows_to_validate(block, errors)]:
        _validate_below(context, row, rest)
    return errors + errors_of(rest)
