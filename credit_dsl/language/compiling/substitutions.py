"""A what-if that only gives literals new values takes its definitions from its parent, with no new check.

No check depends on a literal's value beyond that literal's own, which is also why `set` can work in place.
"""

from __future__ import annotations

from attrs import evolve

from credit_dsl.base.errors import Fault, Location
from credit_dsl.formulas.code import Apply, Code, Input, parts_of
from credit_dsl.language.resolving.context import Context, Definition, NodeRole, Ref
from credit_dsl.language.resolving.paths import Path

_MEMBERS = (NodeRole.MEMBER, NodeRole.SHARED_MEMBER, NodeRole.CHECK)


def _blaming(context: Context, path: Path, theirs: Definition) -> Code | None:
    """The code, made to blame the what-if's own lines. None if it calls members of other blocks."""
    code = theirs.code
    if theirs.role in _MEMBERS and isinstance(code, Apply) and callable(code.blame) and len(path) > 1:

        def locate(fault: Fault) -> Location:
            block = context.block(path[:-1])
            assert block
            return block.locate(fault)

        return Apply(code.function, code.arguments, locate)
    return None if any(isinstance(each, Apply) and callable(each.blame) for each in parts_of(code)) else code


def inherited(context: Context, path: Path) -> Definition | None:
    """The parent's definition, made to read this context. None if it has to be checked here after all."""
    parent = context.parent
    if not (parent and context.substitution) or path in context.substitution.paths:
        return None
    theirs = parent.definition(path)
    if theirs.errors:
        return None
    if theirs.role is NodeRole.INPUT:
        return evolve(
            theirs, code=Input(0), inputs=(Ref(parent, path),), role=NodeRole.ALIAS, is_copied=False
        )
    # A what-if or a sensitivity inside the definition has to be opened again, on top of this context.
    if any(each.context not in parent.lineage for each in theirs.inputs):
        return None
    if (code := _blaming(context, path, theirs)) is None:
        return None
    return evolve(theirs, code=code, inputs=tuple(Ref(context, each.path) for each in theirs.inputs))
