"""Work out a value while the book is checked, where it decides the book's structure, as a range's ends do."""

from __future__ import annotations

from credit_dsl.base.errors import CreditError
from credit_dsl.formulas.code import Code, Constant, Input, Recall, State, loops_read_by, parts_of
from credit_dsl.formulas.evaluation import compile_code, compile_node
from credit_dsl.graph.cells import Value, attempt
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.resolving.context import NodeRole, Ref
from credit_dsl.language.resolving.substitutions import PLAIN_VALUES


def _evaluate(wanted: Ref, values: dict[Ref, Value]) -> bool:
    """False if it needs pricing, or a literal that `set` could change with no new check."""
    pending = [wanted]
    while pending:
        ref = pending[-1]
        definition = ref.context.definition(ref.path)
        can_move = definition.role is NodeRole.INPUT and definition.unit.dimension in PLAIN_VALUES
        if definition.errors or definition.live or not definition.static:
            return False
        if can_move and not definition.is_copied:
            return False
        if waiting := [each for each in definition.inputs if each not in values]:
            pending += waiting
            continue
        values[pending.pop()] = attempt(compile_node(definition.code), [values[r] for r in definition.inputs])
    return True


def inputs_now(builder: DefinitionBuilder, code: Code) -> list[Value] | None:
    """The builder's inputs, with a value for each that the code reads. None if any is not yet known."""
    parts = list(parts_of(code))
    if any(isinstance(each, State | Recall) for each in parts):
        return None
    if not (read := {each.index for each in parts if isinstance(each, Input)}):
        return []
    refs, values = list(builder.inputs), dict[Ref, Value]()
    if not all(_evaluate(refs[index], values) for index in read):
        return None
    return [values.get(ref) for ref in refs]


def constant(builder: DefinitionBuilder, code: Code) -> Constant | None:
    """None also where it fails, so that the failure comes if and when the value is needed."""
    if isinstance(code, Constant):
        return code
    if builder.errors or loops_read_by(code) or (inputs := inputs_now(builder, code)) is None:
        return None
    try:
        return Constant(compile_code(code)(inputs, None))
    except CreditError:
        return None
