"""Source locations, diagnostics, the two exceptions, and helpers for wording a message."""

from __future__ import annotations

import bisect
import difflib
import heapq
import re
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Literal

from attrs import field, frozen

_EXCERPT_WIDTH = 160
_MOST_SHOWN = 100
_MOST_COMPARED = 500


@frozen(cache_hash=True)
class Source:
    """A named text that a diagnostic can point into, usually a file's contents."""

    name: str
    text: str = field(repr=False)

    @cached_property
    def line_ends(self) -> list[int]:
        return [found.start() for found in re.finditer("\n", self.text)]


class Argument(Source):
    """Text that a caller gave, on the command line or from Python. It is not part of the deal."""

    __slots__ = ()


@frozen(cache_hash=True)
class Setting(Argument):
    """The new value that `set` was given for an input."""

    path: str


@frozen(repr=False)
class Location:
    """A span of characters in a source. Lines and columns count from 1."""

    source: Source
    start: int = 0
    end: int = 0

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def line(self) -> int:
        return bisect.bisect_left(self.source.line_ends, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        """The text of the span, joined into one line."""
        lines = self.source.text[self.start : self.end].splitlines()
        return " ".join(line.strip() for line in lines)

    def to(self, last: Location) -> Location:
        return Location(self.source, self.start, last.end)

    def __repr__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class StableLocation(Location):
    """A location that compares by file, line, column and text.

    It is still equal after its file is reloaded, so cached values that hold it stay valid.
    """

    __slots__ = ()

    @classmethod
    def of(cls, location: Location) -> StableLocation:
        return cls(location.source, location.start, location.end)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StableLocation):
            return NotImplemented
        return self is other or (repr(self), self.text) == (repr(other), other.text)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return self.end - self.start


def printable(text: str) -> str:
    """Replace control characters with spaces, so that a user's text cannot garble the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


@frozen
class Diagnostic:
    """One error or warning: its stable code, what is wrong, where, and how to fix it."""

    code: str
    message: str
    location: Location
    hint: str = ""
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        place = self.location
        heading = f"{place!r}: {self.severity}[{self.code}]: {self.message}"
        line_start = place.start - place.column + 1
        line = place.source.text[line_start : place.start + 2 * _EXCERPT_WIDTH].partition("\n")[0]
        skipped = max(0, place.column - _EXCERPT_WIDTH // 2) if len(line) > _EXCERPT_WIDTH else 0
        excerpt = printable(line[skipped : skipped + _EXCERPT_WIDTH])
        indent = place.column - 1 - skipped
        carets = "^" * max(1, min(place.end - place.start, len(excerpt) - indent))
        gutter = f"{place.line:>5}"
        pointer = f"{' ' * len(gutter)} | {' ' * indent}{carets} {self.hint}"
        return f"{heading}\n{gutter} | {excerpt.rstrip()}\n{pointer.rstrip()}"


def distinct(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Sort diagnostics by position and drop repeats, which arise when copies of a block inherit an error."""
    found: dict[tuple[str, int, str], Diagnostic] = {}
    for each in diagnostics:
        found.setdefault((each.location.file, each.location.start, each.code), each)
    return tuple(found[key] for key in sorted(found))


def truncated(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Limit the diagnostics to as many as a person will read. A last one says how many there are in all."""
    found = distinct(diagnostics)
    if len(found) <= _MOST_SHOWN + 1:
        return found
    message = f"only the first {_MOST_SHOWN} of {len(found):,} errors are shown"
    rest = Diagnostic("limit", message, found[_MOST_SHOWN].location, "the next is here: mend those above")
    return (*found[:_MOST_SHOWN], rest)


class CreditError(Exception):
    """Bad input, or a calculation that cannot be done. `diagnostics` holds every cause."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        self.diagnostics = list(distinct(diagnostics))
        super().__init__(*self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, truncated(self.diagnostics)))


def error(code: str, message: str, location: Location, hint: str = "") -> CreditError:
    return CreditError(Diagnostic(code, message, location, hint))


def given(origin: str, text: str) -> Location:
    """The location of text that a caller gave. `origin` stands for a file's name in messages."""
    return Location(Argument(origin, text), 0, len(text))


def file_location(file: object) -> Location:
    """The location of a file as a whole, for an error that belongs to no line of it."""
    return Location(Source(str(file), ""))


class Fault(Exception):
    """An error raised by code that has no access to source locations, such as a pricer.

    `blame` names the terms at fault, and the caller turns them into a location. Each item is a field's name,
    a path in the block such as `("spreads", tenor)`, or a Location.
    """

    def __init__(self, code: str, message: str, hint: str = "", *blame: object) -> None:
        super().__init__(code, message, hint, *blame)
        self.code, self.message, self.hint, self.blame = code, message, hint, blame

    def at(self, location: Location) -> Diagnostic:
        return Diagnostic(self.code, self.message, location, self.hint)


def listed(words: Iterable[object], conjunction: str = "or") -> str:
    """Join words as in "a, b or c"."""
    *rest, last = [str(word) for word in words] or [""]
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def _shortlist(word: str, spellings: Collection[str]) -> Collection[str]:
    """Cut a long list to the names that share the most letter pairs with `word`, because difflib is slow."""
    if len(spellings) <= _MOST_COMPARED:
        return spellings
    pairs = {word[at : at + 2] for at in range(min(len(word), 40))}
    return heapq.nlargest(
        50, spellings, key=lambda each: 2 * sum(map(each.__contains__, pairs)) - abs(len(each) - len(word))
    )


def _by_lower_case(choices: Iterable[object]) -> dict[str, str]:
    return {str(choice).lower(): str(choice) for choice in choices}


def nearest(word: object, choices: Iterable[object]) -> str | None:
    """The choice that a word is probably a misspelling of."""
    spellings, typed = _by_lower_case(choices), str(word).lower()
    close = difflib.get_close_matches(typed, _shortlist(typed, spellings), n=1, cutoff=0.66)
    return spellings[close[0]] if close else None


def suggest(word: object, choices: Iterable[object], otherwise: str = "") -> str:
    """A "did you mean" hint. If no choice is close, it is `otherwise`, or else a list of the choices."""
    spellings = _by_lower_case(choices)
    if meant := nearest(word, spellings.values()):
        return f"did you mean {meant}?"
    if otherwise or not spellings:
        return otherwise
    names = list(spellings.values())
    return f"write {listed(names if len(names) <= 24 else [*names[:12], f'one of {len(names) - 12} more'])}"
