"""Places in a user's text, and what is wrong there."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Literal

from attrs import field, frozen

_EXCERPT_WIDTH = 160


@frozen(cache_hash=True)
class Source:
    """A file, or a piece of text given on the command line or from Python."""

    name: str
    text: str = field(repr=False)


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
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        """The words of the span, on one line."""
        lines = self.source.text[self.start : self.end].splitlines()
        return " ".join(line.strip() for line in lines)

    def to(self, last: Location) -> Location:
        return Location(self.source, self.start, last.end)

    def __repr__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class LinePlace(Location):
    """A location that stays equal when its file is read again, so long as the same text stands there."""

    __slots__ = ()

    @classmethod
    def of(cls, location: Location) -> LinePlace:
        return cls(location.source, location.start, location.end)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LinePlace):
            return NotImplemented
        return self is other or (repr(self), self.text) == (repr(other), other.text)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return self.end - self.start


@frozen
class Diagnostic:
    """One mistake: its stable code, what is wrong, where, and how to fix it."""

    code: str
    message: str
    location: Location
    hint: str = ""
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        place = self.location
        heading = f"{place!r}: {self.severity}[{self.code}]: {self.message}"
        line = place.source.text[place.start - place.column + 1 :].partition("\n")[0]
        skipped = max(0, place.column - _EXCERPT_WIDTH // 2) if len(line) > _EXCERPT_WIDTH else 0
        excerpt = "".join(c if c.isprintable() else " " for c in line[skipped : skipped + _EXCERPT_WIDTH])
        indent = place.column - 1 - skipped
        carets = "^" * max(1, min(place.end - place.start, len(excerpt) - indent))
        gutter = f"{place.line:>5}"
        pointer = f"{' ' * len(gutter)} | {' ' * indent}{carets} {self.hint}"
        return f"{heading}\n{gutter} | {excerpt.rstrip()}\n{pointer.rstrip()}"


def distinct(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Each mistake once, in reading order, however many copies of a block inherit it."""
    found: dict[tuple[str, int, str], Diagnostic] = {}
    for each in diagnostics:
        found.setdefault((each.location.file, each.location.start, each.code), each)
    return tuple(found[key] for key in sorted(found))


class CreditError(Exception):
    """Bad input, or a calculation that cannot be done. `diagnostics` holds every cause."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        self.diagnostics = list(distinct(diagnostics))
        super().__init__(*self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def error(code: str, message: str, location: Location, hint: str = "") -> CreditError:
    return CreditError(Diagnostic(code, message, location, hint))


class Fault(Exception):
    """What pure code raises. It names the guilty terms, and the caller turns those into a location.

    Each item of `blame` is a field's name, a path in the block such as `("spreads", tenor)`, or a Location.
    """

    def __init__(self, code: str, message: str, hint: str = "", *blame: object) -> None:
        super().__init__(code, message, hint, *blame)
        self.code, self.message, self.hint, self.blame = code, message, hint, blame

    def at(self, location: Location) -> Diagnostic:
        return Diagnostic(self.code, self.message, location, self.hint)


def listed(words: Iterable[object], conjunction: str = "or") -> str:
    *rest, last = [str(word) for word in words] or [""]
    return f"{', '.join(rest)} {conjunction} {last}" if rest else last


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def suggest(word: object, choices: Iterable[object], otherwise: str = "") -> str:
    """A hint that names the nearest choice, or failing that `otherwise`, or the choices."""
    spellings = {str(choice).lower(): str(choice) for choice in choices}
    close = difflib.get_close_matches(str(word).lower(), spellings, n=1, cutoff=0.66)
    if close:
        return f"did you mean {spellings[close[0]]}?"
    if otherwise or not spellings:
        return otherwise
    names = list(spellings.values())
    return f"write {listed(names if len(names) <= 24 else [*names[:12], f'one of {len(names) - 12} more'])}"
