"""Which rows of a table are valued one by one in a context, and which in batches.

A batched row is still a block to any path that names it. It leaves its batch when it is edited.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from credit_dsl.base.errors import Diagnostic, Location, Source
from credit_dsl.language.resolving.context import Block, Context
from credit_dsl.language.resolving.paths import Path, is_within
from credit_dsl.schema.batching import Batch, batching_of


def _edited_rows(block: Block) -> set[str]:
    """The rows that are edited in this block, or in a prototype that it takes its table from."""
    origins = {layer.origin for layer in block.layers} | {each[:-1] for each in block.slots["file"].origins}
    return {
        str(holder[len(origin)])
        for holder in block.context.edits
        for origin in origins
        if len(holder) > len(origin) and is_within(holder, origin)
    }


def find_batches(context: Context, path: Path) -> Mapping[str, Batch | None]:
    block, rows = context.block(path), context.rows(path)
    if not (block and rows.plan.batches and (batching := batching_of(block.kind.cls))):
        return {}
    unbatched = _edited_rows(block)
    # One row of each contract is valued alone, so that its validators guard the totals.
    unbatched |= {next((n for n in names if n not in unbatched), names[0]) for names in rows.plan.contracts}
    found: dict[str, Batch | None] = dict.fromkeys(
        name for name in rows.by_name if name in unbatched or name not in rows.plan.batched
    )
    for batch in rows.plan.batches:
        if left := tuple(row for row in batch.rows if row.name not in unbatched):
            found[left[0].name] = batch if len(left) == len(batch.rows) else batching.batch(left)
    return found


def is_in_a_batch(context: Context, path: Path) -> bool:
    """Whether a batch may hold the value of this literal, here or in a copy or a what-if."""
    holder = context.block(path[:-1]) if len(path) > 2 else None
    return any(
        row.parent
        and row.path not in context.edits
        and row.path[-1] in context.rows(row.parent.path).plan.batched
        for row in (holder.outwards() if holder else ())
    )


def _line(place: Location) -> tuple[Source, int]:
    return place.source, place.source.text.rfind("\n", 0, place.start)


def rows_to_validate(block: Block, diagnostics: Iterable[Diagnostic]) -> Iterator[Path]:
    """Batched rows to validate one by one, because their representative has one of these diagnostics."""
    rows, representatives = block.context.rows(block.path), block.context.batches(block.path)
    lines = {_line(each.location) for each in diagnostics}
    blamed = {name for name in representatives if lines and _line(rows.by_name[name].location) in lines}
    if blamed:
        batches = [[row.name for row in batch.rows] for name in blamed if (batch := representatives[name])]
        groups = [names for names in (*batches, *rows.plan.contracts) if not blamed.isdisjoint(names)]
        doubted = {name for names in groups for name in names}.difference(representatives)
        yield from ((*block.path, name) for name in rows.by_name if name in doubted)
