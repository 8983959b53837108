"""Compile the totals of a table's rows as a tree of subtotals, so that one change recomputes one branch."""

from __future__ import annotations

from credit_dsl.base.units import INTERNAL
from credit_dsl.formulas.code import Apply, Constant
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed
from credit_dsl.language.resolving.context import Block, Definition, NodeRole
from credit_dsl.language.resolving.paths import SubtotalKey
from credit_dsl.schema.batching import batching_of

_WIDTH = 16


def define_subtotal(block: Block, key: SubtotalKey) -> Definition:
    builder, batching, (name, start, stop) = DefinitionBuilder(), batching_of(block.kind.cls), key
    assert batching
    total = batching.totals[name]
    if stop - start > _WIDTH:
        span = _WIDTH
        while span * _WIDTH < stop - start:
            span *= _WIDTH
        parts = [block.ref / SubtotalKey(name, at, min(at + span, stop)) for at in range(start, stop, span)]
        # A subtotal carries its own currencies.
        currencies: tuple[str | None, ...] = (None,) * len(parts)
    else:
        rows = block.representatives[start:stop]
        parts = [row.built_in(total.of_batch if row.batch else total.of_row) for row in rows]
        currencies = tuple(block.context.currency(row.path) for row in rows)
    code = Apply(
        total.combine, (Constant(currencies), *(builder.read(each).code for each in parts)), block.location
    )
    return builder.finish(Typed(code, INTERNAL), NodeRole.MEMBER)
