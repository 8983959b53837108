"""Which rows of a blotter are valued one by one, and which in packs.

A packed row is still a block to any path that names it. It leaves its pack when it is edited.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from credit_dsl.errors import Diagnostic, Location, Source
from credit_dsl.language.paths import Path
from credit_dsl.terms.packs import Pack, Sorting, may_be_packed, sort_rows

if TYPE_CHECKING:
    from credit_dsl.language.case import Case


class Packing(NamedTuple):
    # The rows that get nodes: each stands for its pack, or with None for itself.
    held: Mapping[str, Pack | None]
    has_packs: bool = False


def _sorting(case: Case, path: Path) -> Sorting:
    rows, known = case.rows(path).by_name, case.program.sortings
    if id(rows) not in known:
        # The rows are kept too, so that their id is not used again.
        known[id(rows)] = rows, sort_rows(rows)
    return known[id(rows)][1]


def find_packing(case: Case, path: Path) -> Packing:
    block, rows = case.block(path), case.rows(path).by_name
    if not block or not rows:
        return Packing({})
    sorting, models = _sorting(case, path), {layer.origin for layer in block.layers}
    models |= {origin[:-1] for origin in block.sites["file"].origins}
    loose = {
        str(holder[len(model)])
        for holder in case.edits
        for model in models
        if len(holder) > len(model) and holder[: len(model)] == model
    }
    # One row of each contract stays out, so that its rules guard the totals.
    loose |= {next((name for name in names if name not in loose), names[0]) for names in sorting.contracts}
    loose.update(sorting.others)
    held: dict[str, Pack | None] = dict.fromkeys(name for name in rows if name in loose)
    for pack in sorting.packs:
        if left := tuple(row for row in pack.rows if row.name not in loose):
            held[left[0].name] = pack if len(left) == len(pack.rows) else Pack(left)
    return Packing(held, len(held) > len(loose.intersection(rows)))


def is_copied_into_a_pack(case: Case, path: Path) -> bool:
    """Whether a pack, here or in a copy or a what-if, may hold the value of this literal."""
    holder = case.block(path[:-1]) if len(path) > 2 else None
    return any(
        row.parent
        and row.parent.holds_instruments
        and row.path not in case.edits
        and may_be_packed(case.rows(row.parent.path).by_name, str(row.path[-1]))
        for row in (holder.outwards() if holder else ())
    )


def _line(place: Location) -> tuple[Source, int]:
    return place.source, place.source.text.rfind("\n", 0, place.start)


def rows_in_doubt(case: Case, path: Path, found: Iterable[Diagnostic]) -> Iterator[Path]:
    """The packed rows for which a row stood that has turned out to have an error or a warning."""
    lines, rows, held = (
        {_line(each.location) for each in found},
        case.rows(path).by_name,
        case.packing(path).held,
    )
    blamed = {name for name in held if _line(rows[name].location) in lines} if lines else set()
    if blamed:
        sorting = _sorting(case, path)
        packs = [[row.name for row in pack.rows] for name in blamed if (pack := held[name])]
        groups = [names for names in (*packs, *sorting.contracts) if not blamed.isdisjoint(names)]
        doubted = {name for names in groups for name in names}
        yield from ((*path, name) for name in rows if name in doubted and name not in held)
