"""Rename by scope. The result is read again, and refused unless each word means what it did."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from credit_dsl.base.errors import Location
from credit_dsl.base.resources import LIBRARY
from credit_dsl.editor.analysis import Analysis, Buffers, file_of
from credit_dsl.editor.meanings import Mention
from credit_dsl.language.parsing.tokens import RULE_WORDS, STATEMENT_WORDS

# A word's file and offset.
Spot = tuple[str, int]
_KEYWORDS = {word.lower() for word in STATEMENT_WORDS | RULE_WORDS} | {"true", "false", "not", "waterfall"}


class Refusal(Exception):
    """Why a rename cannot be done."""


def _spot(location: Location) -> Spot:
    return file_of(location), location.start


def _where(location: Location) -> str:
    return f"{Path(location.file).name}:{location.line}"


def renamable(analysis: Analysis, offset: int) -> Mention:
    found = analysis.at(offset)
    mention = next((each for each in found if each.is_own_name), None)
    if not mention:
        raise Refusal("only a quote, a let, a block or a scenario can be renamed")
    for home in mention.homes:
        _refuse_library(home)
    return mention


def _refuse_library(location: Location) -> None:
    if Path(file_of(location)).is_relative_to(LIBRARY.resolve()):
        raise Refusal(f"{location.text} is in the library, at {_where(location)}: make a copy with like")


def _named(analysis: Analysis, *names: str) -> list[Mention]:
    return [each for each in analysis.mentions if each.location.text in names]


def _links(mentions: Iterable[Mention]) -> set[tuple[Spot, Spot]]:
    return {(_spot(each.location), _spot(home)) for each in mentions for home in each.homes}


def _joined(start: Spot, links: set[tuple[Spot, Spot]]) -> set[Spot]:
    """A use in a template joins the definitions that its copies give it, so those change together."""
    neighbours = defaultdict(set)
    for use, home in links:
        neighbours[use].add(home)
        neighbours[home].add(use)
    found, pending = {start}, [start]
    while pending:
        fresh = neighbours[pending.pop()] - found
        found |= fresh
        pending += fresh
    return found


def _refuse_unsafe(analysis: Analysis, spots: set[Spot], old: str, new: str) -> None:
    assert analysis.context
    if mistakes := analysis.context.program.errors:
        raise Refusal(f"mend {_where(mistakes[0].location)} first: {mistakes[0].message}")
    mentions = _named(analysis, old, new)
    changed = [each for each in mentions if _spot(each.location) in spots]
    for each in changed:
        _refuse_library(each.location)
        if each.location.source not in analysis.context.program.deal_sources():
            raise Refusal(f"a table names {old}, at {_where(each.location)}, and tables are not edited")
        if not each.is_own_name:
            raise Refusal(f"{old} also stands for a field, at {_where(each.location)}")
    key = next((each.location for each in mentions if each.is_key), None)
    if key and any(each.is_label for each in changed):
        raise Refusal(f"the key {key.text} at {_where(key)} may stand for this block: rename it by hand")


def _refuse_change(before: Analysis, after: Analysis, spots: set[Spot], old: str, new: str) -> None:
    if added := Counter(e.code for e in after.errors) - Counter(e.code for e in before.errors):
        first = min((e for e in after.errors if e.code in added), key=lambda e: e.code != "duplicate")
        raise Refusal(f"{new} cannot be used: at {_where(first.location)}, {first.message}")

    def moved(spot: Spot) -> Spot:
        earlier = sum(file == spot[0] and start < spot[1] for file, start in spots)
        return spot[0], spot[1] + earlier * (len(new) - len(old))

    expected = {(moved(use), moved(home)) for use, home in _links(_named(before, old, new))}
    if differing := expected ^ _links(_named(after, old, new)):
        file = Path(min(differing)[0][0]).name
        raise Refusal(f"{new} would change what a name in {file} refers to: choose another")


def _may_use(folders: Iterable[Path], buffers: Buffers, name: str) -> set[str]:
    """The deal files, open or not, that have the word or that join other files."""
    texts = {file: text for file, text in buffers.items() if not file.lower().endswith(".csv")}
    for folder in folders:
        for path in folder.rglob("*.credit"):
            if path.is_file() and not any(part.startswith(".") for part in path.relative_to(folder).parts):
                try:
                    texts.setdefault(str(path.resolve()), path.read_text("utf-8", errors="replace"))
                except OSError:
                    continue
    return {file for file, text in texts.items() if name in text or re.search(r'\buse\s+"', text)}


def rename(
    file: str, offset: int, new: str, buffers: Buffers, folders: Iterable[Path] = ()
) -> Mapping[str, list[Location]]:
    """The words to replace, by file."""
    here = Analysis(file, buffers)
    start = renamable(here, offset).location
    old = start.text
    if not re.fullmatch(r"[^\W\d]\w*", new):
        raise Refusal(f"'{new}' is not a name: use letters, digits and _, with no digit first")
    if new == old:
        return {}
    if new in _KEYWORDS:
        raise Refusal(f"{new} is a keyword: choose another name")
    others = [Analysis(each, buffers) for each in sorted(_may_use(folders, buffers, old) - {file})]
    analyses, spots = [here], _joined(_spot(start), _links(_named(here, old)))
    while joining := [each for each in others if _files(each) & {name for name, _ in spots}]:
        analyses, others = analyses + joining, [each for each in others if each not in joining]
        spots = _joined(_spot(start), _links(m for each in analyses for m in _named(each, old)))
    for each in analyses:
        _refuse_unsafe(each, spots, old, new)
    places = {_spot(m.location): m.location for each in analyses for m in _named(each, old)}
    edits, texts = defaultdict[str, list[Location]](list), dict(buffers)
    for spot in sorted(spots & places.keys(), reverse=True):
        place = places[spot]
        text = texts[spot[0]] if spot[0] in edits else place.source.text
        texts[spot[0]] = text[: place.start] + new + text[place.end :]
        edits[spot[0]].insert(0, place)
    for each in analyses:
        _refuse_change(each, Analysis(each.file, texts), spots, old, new)
    return edits


def _files(analysis: Analysis) -> set[str]:
    sources = analysis.context.program.deal_sources() if analysis.context else []
    return {file_of(Location(each)) for each in sources}
