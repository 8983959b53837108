"""Rename a symbol. The edited files are analysed again, and every name must still refer to what it did."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import networkx as nx

from credit_dsl.base.errors import Location
from credit_dsl.base.files import deal_files_under
from credit_dsl.base.resources import LIBRARY
from credit_dsl.editor.analysis import Analysis, Buffers, file_of
from credit_dsl.editor.symbols import Occurrence
from credit_dsl.language.parsing.tokens import RULE_KEYWORDS, STATEMENT_KEYWORDS

# The file and offset at which a name starts.
FileOffset = tuple[str, int]
_KEYWORDS = {*map(str.lower, STATEMENT_KEYWORDS | RULE_KEYWORDS), "true", "false", "not", "waterfall"}


class RenameError(Exception):
    """Why a rename cannot be done."""


def _file_offset(location: Location) -> FileOffset:
    return file_of(location), location.start


def _where(location: Location) -> str:
    return f"{Path(location.file).name}:{location.line}"


def renamable(analysis: Analysis, offset: int) -> Occurrence:
    found = analysis.at(offset)
    occurrence = next((each for each in found if each.is_user_defined), None)
    if not occurrence:
        raise RenameError("only a quote, a let, a block or a scenario can be renamed")
    for definition in occurrence.definitions:
        _refuse_library(definition)
    return occurrence


def _refuse_library(location: Location) -> None:
    if Path(file_of(location)).is_relative_to(LIBRARY.resolve()):
        raise RenameError(f"{location.text} is in the library, at {_where(location)}: make a copy with like")


def _named(analysis: Analysis, *names: str) -> list[Occurrence]:
    return [each for each in analysis.occurrences if each.location.text in names]


def _links(occurrences: Iterable[Occurrence]) -> set[tuple[FileOffset, FileOffset]]:
    """Pairs of a use and its definition."""
    return {
        (_file_offset(each.location), _file_offset(definition))
        for each in occurrences
        for definition in each.definitions
    }


def _connected(start: FileOffset, links: set[tuple[FileOffset, FileOffset]]) -> set[FileOffset]:
    """All the uses and definitions that must be renamed together with `start`.

    A use in a template links the definitions that its copies give it.
    """
    graph = nx.Graph(links)
    graph.add_node(start)
    return set(nx.node_connected_component(graph, start))


def _refuse_unsafe(analysis: Analysis, offsets: set[FileOffset], old: str, new: str) -> None:
    """Refuse a rename that would touch the library, a table or a field, or miss a table's key."""
    assert analysis.context
    if errors := analysis.context.program.errors:
        raise RenameError(f"mend {_where(errors[0].location)} first: {errors[0].message}")
    occurrences = _named(analysis, old, new)
    changed = [each for each in occurrences if _file_offset(each.location) in offsets]
    for each in changed:
        _refuse_library(each.location)
        if each.location.source not in analysis.context.program.deal_sources():
            raise RenameError(f"a table names {old}, at {_where(each.location)}, and tables are not edited")
        if not each.is_user_defined:
            raise RenameError(f"{old} also stands for a field, at {_where(each.location)}")
    key = next((each.location for each in occurrences if each.is_key), None)
    if key and any(each.is_label for each in changed):
        raise RenameError(f"the key {key.text} at {_where(key)} may stand for this block: rename it by hand")


def _refuse_change(before: Analysis, after: Analysis, offsets: set[FileOffset], old: str, new: str) -> None:
    """Refuse a rename that adds an error, or that makes any name refer to something else."""
    if added := Counter(e.code for e in after.errors) - Counter(e.code for e in before.errors):
        first = min((e for e in after.errors if e.code in added), key=lambda e: e.code != "duplicate")
        raise RenameError(f"{new} cannot be used: at {_where(first.location)}, {first.message}")

    def shifted(at: FileOffset) -> FileOffset:
        earlier = sum(file == at[0] and start < at[1] for file, start in offsets)
        return at[0], at[1] + earlier * (len(new) - len(old))

    expected = {(shifted(use), shifted(definition)) for use, definition in _links(_named(before, old, new))}
    if differing := expected ^ _links(_named(after, old, new)):
        file = Path(min(differing)[0][0]).name
        raise RenameError(f"{new} would change what a name in {file} refers to: choose another")


def _may_use(folders: Iterable[Path], buffers: Buffers, name: str) -> set[str]:
    """The deal files, open or not, that a rename may affect: those that have the name, or a `use`."""
    texts = {file: text for file, text in buffers.items() if not file.lower().endswith(".csv")}
    for folder in folders:
        for path in deal_files_under(folder):
            if path.is_file():
                try:
                    texts.setdefault(str(path.resolve()), path.read_text("utf-8", errors="replace"))
                except OSError:
                    continue
    return {file for file, text in texts.items() if name in text or re.search(r'\buse\s+"', text)}


def rename(
    file: str, offset: int, new: str, buffers: Buffers, folders: Iterable[Path] = ()
) -> Mapping[str, list[Location]]:
    """The locations at which to write the new name, by file."""
    here = Analysis(file, buffers)
    start = renamable(here, offset).location
    old = start.text
    if not re.fullmatch(r"[^\W\d]\w*", new):
        raise RenameError(f"'{new}' is not a name: use letters, digits and _, with no digit first")
    if new == old:
        return {}
    if new in _KEYWORDS:
        raise RenameError(f"{new} is a keyword: choose another name")
    others = [Analysis(each, buffers) for each in sorted(_may_use(folders, buffers, old) - {file})]
    analyses, offsets = [here], _connected(_file_offset(start), _links(_named(here, old)))
    while affected := [each for each in others if _files(each) & {name for name, _ in offsets}]:
        analyses, others = analyses + affected, [each for each in others if each not in affected]
        offsets = _connected(_file_offset(start), _links(m for each in analyses for m in _named(each, old)))
    for each in analyses:
        _refuse_unsafe(each, offsets, old, new)
    places = {_file_offset(m.location): m.location for each in analyses for m in _named(each, old)}
    edits, texts = defaultdict[str, list[Location]](list), dict(buffers)
    for at in sorted(offsets & places.keys(), reverse=True):
        place = places[at]
        text = texts[at[0]] if at[0] in edits else place.source.text
        texts[at[0]] = text[: place.start] + new + text[place.end :]
        edits[at[0]].insert(0, place)
    for each in analyses:
        _refuse_change(each, Analysis(each.file, texts), offsets, old, new)
    return edits


def _files(analysis: Analysis) -> set[str]:
    sources = analysis.context.program.deal_sources() if analysis.context else []
    return {file_of(Location(each)) for each in sources}
