"""What a name or a path refers to. Nothing here reports a mistake: the checker does that."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block, Context, Ref
from credit_dsl.language.resolving.paths import Path, is_within, show_path
from credit_dsl.language.resolving.slots import Slot, SourceExpr
from credit_dsl.schema.kinds import KINDS

_MOST_NAMES_SEARCHED = 300_000


def enclosing(context: Context, path: Path) -> Block | None:
    """The block at this path, or the nearest one around it."""
    return next(filter(None, (context.block(path[:size]) for size in range(len(path), 0, -1))), None)


def scopes(context: Context, scope: Path) -> Iterator[Block]:
    """The blocks whose names are in sight, the innermost first."""
    if scope and (block := context.block(scope)):
        yield from block.outwards()


def lookup(context: Context, name: str, scope: Path, defining: Path, *, for_link: bool = False) -> Ref | None:
    """The innermost holder of a name.

    A field does not hide an outer name from its own expression, so `recovery: recovery` reads a quote.
    In the same way, `holding ACME { issuer: ACME }` finds the issuer.
    """
    hidden = None
    for block in scopes(context, scope):
        if name in block.slots or name in block.declared:
            ref = block.ref / name
            if not is_within(defining, ref.path) or (name in block.declared and not for_link):
                return ref
            hidden = hidden or ref
    return Ref(context, (name,)) if name in context.program.names else hidden


def visible_names(context: Context, scope: Path) -> list[Hashable]:
    """For a hint. Thousands of mistakes among thousands of names do not each get a search of them all."""
    context.queries.names_searched += len(context.program.names)
    is_spent = context.queries.names_searched > _MOST_NAMES_SEARCHED + len(context.program.names)
    return [
        *(name for block in scopes(context, scope) for name in (*block.slots, *block.declared)),
        *(() if is_spent else context.program.names),
    ]


def descend(ref: Ref, key: Hashable) -> Ref | None:
    """One step down: a field, `let` or nested block, or an entry that is written out."""
    if block := ref.context.target(ref.path):
        field = block.kind.fields.get(str(key))
        is_there = key in block.slots or (field and not field.nested) or block.has_child(key)
        return block.ref / key if is_there else None
    return ref / key if key in ref.context.entries(ref.path) else None


def anonymous(context: Context, call: syntax.Call, suffix: str = "", *, scope: Path) -> Ref:
    """An inline block in the middle of an expression has no path, so its text stands for one."""
    path = (call.location.text + suffix + (f" in {show_path(scope)}" if scope else ""),)
    context.anonymous.setdefault(
        path, Slot(path, SourceExpr(call, call.location), scope, None, (path,), call.location)
    )
    return Ref(context, path)


def navigate(context: Context, expression: syntax.Expr, scope: Path, defining: Path) -> Ref | None:
    """Where an expression leads, if it is only a path."""
    if isinstance(expression, syntax.Name):
        return lookup(context, expression.text, scope, defining, for_link=True)
    if not isinstance(expression, syntax.Access):
        return None
    base = expression.base
    if isinstance(base, syntax.Call) and base.name.text in KINDS:
        ref: Ref | None = anonymous(context, base, scope=scope)
    else:
        ref = lookup(context, base.text, scope, defining) if isinstance(base, syntax.Name) else None
    for step in expression.steps:
        ref = descend(ref, step.key) if ref and step.arguments is None else None
    return ref
