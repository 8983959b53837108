"""Recognise a what-if that only gives literals new values, and find what those values reach."""

from __future__ import annotations

from credit_dsl.base.units import Dimension
from credit_dsl.language.resolving.context import Context, NodeRole, Ref, Substitution
from credit_dsl.language.resolving.overrides import number_path_of
from credit_dsl.language.resolving.paths import Path

# Text, choices and currencies can decide what the book holds, so a change to one is always checked afresh.
PLAIN_VALUES = (Dimension.NUMBER, Dimension.MONEY, Dimension.DATE, Dimension.TENOR, Dimension.BOOLEAN)
_MOST_REMEMBERED = 8


def _home(context: Context, path: Path) -> Ref | None:
    """The literal that is written at this very path, in this context or an outer one, if there is one."""
    definition = context.definition(path)
    while definition.role is NodeRole.ALIAS and definition.inputs[0].path == path:
        context = definition.inputs[0].context
        definition = context.definition(path)
    is_plain = definition.role is NodeRole.INPUT and definition.unit.dimension in PLAIN_VALUES
    return Ref(context, path) if is_plain and not (definition.errors or definition.is_copied) else None


def note_substitution(context: Context) -> None:
    """Mark a what-if whose changes each replace a literal with another of the same unit."""
    parent = context.parent
    # The overrides of any other what-if read the context under it, which a substitution must leave alone.
    if not parent or (parent.parent and not parent.substitution):
        return
    homes = set()
    for changed in context.changed:
        path = number_path_of(context, changed)
        if (
            path != number_path_of(parent, changed)
            or not parent.slot(path)
            or not (home := _home(parent, path))
        ):
            return
        ours, theirs = context.definition(path), parent.definition(path)
        if ours.role is not NodeRole.INPUT or ours.errors or ours.unit != theirs.unit:
            return
        homes.add(home)
    if (key := frozenset(homes)) not in parent.reach and len(parent.reach) >= _MOST_REMEMBERED:
        parent.reach.clear()
    reach = parent.reach.setdefault(key, dict.fromkeys(homes, True))
    context.substitution = Substitution(frozenset(each.path for each in homes), reach)


def is_reached(substitution: Substitution, wanted: Ref) -> bool:
    """Whether a definition of the parent context depends on one of the substituted literals."""
    reach, pending = substitution.reach, [wanted]
    while pending:
        ref = pending[-1]
        if ref not in reach:
            definition = ref.context.definition(ref.path)
            if waiting := [each for each in definition.inputs if each not in reach]:
                pending += waiting
                continue
            reach[ref] = bool(definition.errors) or any(reach[each] for each in definition.inputs)
        pending.pop()
    return reach[wanted]
