"""Sites: what is written at each path, once `like` and edits are taken into account."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from attrs import Factory, frozen

from credit_dsl.errors import Location
from credit_dsl.language import syntax
from credit_dsl.language.paths import Path
from credit_dsl.schema.shapes import Shape

if TYPE_CHECKING:
    from credit_dsl.language.case import Case


class Written(NamedTuple):
    """An expression from the file, or one that an edit put in its place."""

    value: syntax.Expr
    # Where its key stands.
    location: Location
    # 0 for the file and for `set`. A what-if's edits have its depth, and read the case before it.
    level: int = 0
    # Where a what-if's names are looked up. None: in the block that holds the site.
    scope: Path | None = None
    is_let: bool = False


@frozen(eq=False)
class Layer:
    """What one block says, or what was set on it. A copy has its own layers, then those of its model."""

    origin: Path
    entries: Mapping[Hashable, Written]
    blocks: Mapping[str, syntax.Block] = Factory(dict)


@frozen(eq=False)
class Site:
    path: Path
    written: Written
    scope: Path
    shape: Shape | None
    # This path, then the same place in each model, down to the one that holds the expression.
    origins: tuple[Path, ...]
    # Where to point when the value is at fault: in the file, even if `set` has replaced what it says.
    location: Location
    # It is the number in a shorthand such as `recovery: 40%`.
    stands_for_block: bool = False

    @property
    def value(self) -> syntax.Expr:
        return self.written.value

    @property
    def name(self) -> str:
        """The site as a message calls it."""
        *rest, last = self.path
        if self.stands_for_block:
            return str(rest[-1])
        return (
            last
            if isinstance(last, str)
            else f"{rest[-1]} {'entry' if isinstance(last, int) else 'at'} {last}"
        )

    def reader(self, case: Case) -> Case:
        """The case whose values the expression reads."""
        return case.lineage[self.written.level - 1] if self.written.level else case

    def part(self, value: syntax.Expr, location: Location) -> Written:
        """A part of this site's expression, to be read in the same way."""
        return Written(value, location, self.written.level, self.written.scope)


def with_edits(case: Case, origins: Iterable[Path], written: Mapping[Hashable, Written]) -> list[Layer]:
    layers = [Layer(origin, case.edits.get(origin, {})) for origin in origins]
    return [*layers, Layer(layers[-1].origin, written)]


def newest(layers: list[Layer], key: Hashable, scope: Path, shape: Shape | None) -> Site | None:
    """The site for a key, from the first layer that has it."""
    for position, layer in enumerate(layers):
        if written := layer.entries.get(key):
            origins = tuple(dict.fromkeys((*each.origin, key) for each in layers[: position + 1]))
            in_file = [each.entries[key] for each in layers[position:] if key in each.entries]
            original = in_file[1] if len(in_file) > 1 and _is_set(written) else written
            # A term that reads the waterfall's state needs its deal's names, wherever it was written.
            scope = scope if written.scope is None or (shape and shape.live) else written.scope
            return Site(origins[0], written, scope, shape, origins, original.value.location)
    return None


def _is_set(written: Written) -> bool:
    return written.value.location.file.startswith("<set")


def _written_entries(site: Site) -> Iterator[tuple[Hashable, Written]]:
    if isinstance(site.value, syntax.Table):
        for entry in site.value.entries:
            yield entry.key, site.part(entry.value, entry.location)
    elif isinstance(site.value, syntax.List):
        for number, item in enumerate(site.value.items, 1):
            yield number, site.part(item, item.location)


def find_entries(case: Case, path: Path) -> dict[Hashable, Site]:
    """The entries of a table or list that are written out, or that were set one by one."""
    site = case.site(path)
    if site is None or case.block(path):
        return {}
    layers = with_edits(case, site.origins, dict(_written_entries(site)))
    keys = dict.fromkeys(key for layer in reversed(layers) for key in layer.entries if key is not None)
    found = {key: newest(layers, key, site.scope, site.shape and site.shape.item) for key in keys}
    return {key: entry for key, entry in found.items() if entry}


def find_site(case: Case, path: Path) -> Site | None:
    if len(path) > 1:
        block = case.block(path[:-1])
        return (block.sites if block else case.entries(path[:-1])).get(path[-1])
    declared = case.program.names.get(path[0])
    if isinstance(declared, syntax.Let):
        written = Written(declared.value, declared.location, is_let=True)
        return newest(with_edits(case, [()], {path[0]: written}), path[0], (), None)
    return case.anonymous.get(path)
