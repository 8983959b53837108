"""An expression as a function of some of the book's nodes, for a goal seek or a simulation to call."""

from __future__ import annotations

from collections.abc import Callable

from credit_dsl.formulas.code import Function
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.resolving.context import Definition, Ref


def _never(ref: Ref) -> bool:
    return False


def function_of(
    builder: DefinitionBuilder,
    body: Definition,
    is_parameter: Callable[[Ref], bool],
    is_fixed: Callable[[Ref], bool] = _never,
) -> tuple[Function, list[Ref]]:
    """The function, and the nodes that are its parameters.

    Only what lies between the parameters and the body is run on each call. All else is read from the graph,
    as is any node that `is_fixed`.
    """
    varies: dict[Ref, bool] = {}
    parameters, steps, pending = [], [], list(body.inputs)
    while pending:
        ref = pending[-1]
        if ref not in varies:
            if is_parameter(ref):
                parameters.append(ref)
                varies[ref] = True
            else:
                inputs = () if is_fixed(ref) else ref.context.definition(ref.path).inputs
                if waiting := [each for each in inputs if each not in varies]:
                    pending += waiting
                    continue
                varies[ref] = any(varies[each] for each in inputs)
                steps += [ref] * varies[ref]
        pending.pop()
    definitions = [*(ref.context.definition(ref.path) for ref in steps), body]
    given = list(dict.fromkeys(ref for each in definitions for ref in each.inputs if not varies[ref]))
    slots = {ref: slot for slot, ref in enumerate((*given, *parameters, *steps))}
    code = tuple((each.code, tuple(slots[ref] for ref in each.inputs)) for each in definitions)
    builder.static = False
    return Function(tuple(builder.read(ref).code for ref in given), code), parameters
