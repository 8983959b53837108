"""Give a deal file the one layout.

Line breaks are only ever added, until no line that is too long can be split. Each is one that an author
may write, so a second run finds nothing to do.
"""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import Any, NamedTuple

from attrs import astuple, define, field

from credit_dsl.base.errors import CreditError, Location, Source, error
from credit_dsl.language.parsing.parser import parse_words
from credit_dsl.language.parsing.syntax import Node, Statement, parts
from credit_dsl.language.parsing.tokens import CLOSERS
from credit_dsl.language.parsing.trivia import CLOSING, Piece, pieces_of

WIDTH = 120
_INDENT = 2
# Names that would carry on the entry above, if no comma ended it.
_JOINING_NAMES = {"and", "or", "under", "within", "else", "up", "pro_rata"}


class _Group(NamedTuple):
    """The positions of a pair of brackets, and of the first piece of each entry between them."""

    opener: int
    entries: list[int]
    closer: int


class _Margins(NamedTuple):
    """The indents inside a pair of brackets."""

    bracket: str
    closer: int
    entry: int
    continuation: int


@define
class _Line:
    """One line of code, without its comments."""

    start: int
    text: str
    # The indent of the comments above it.
    margin: int
    keeps_gap: bool
    flat_braces: list[_Group] = field(factory=list)
    later_entries: list[Piece] = field(factory=list)


def _groups(pieces: list[Piece]) -> dict[int, _Group]:
    """By the position of the opening bracket, inner ones first."""
    groups: dict[int, _Group] = {}
    opened: list[tuple[int, list[int]]] = []
    for position, piece in enumerate(pieces):
        if piece.type in CLOSING:
            opener, entries = opened.pop()
            groups[opener] = _Group(opener, entries, position)
        elif not opened:
            piece.starts_line |= piece.is_separated
        elif piece.is_separated or position == opened[-1][0] + 1:
            opened[-1][1].append(position)
        if piece.type in CLOSERS:
            opened.append((position, []))
    return groups


def _open_out(pieces: list[Piece], group: _Group) -> None:
    """Brackets that span lines stand apart from their entries. In braces, so does an entry that does."""
    edges = [*group.entries, group.closer]
    if pieces[group.opener].type == "LBRACE":
        for start, end in pairwise(edges):
            if any(each.starts_line for each in pieces[start + 1 : end]):
                pieces[start].starts_line = pieces[end].starts_line = True
    if any(pieces[each].starts_line for each in edges):
        pieces[edges[0]].starts_line = pieces[group.closer].starts_line = True


def _lines(pieces: list[Piece], groups: dict[int, _Group]) -> list[_Line]:
    lines: list[_Line] = []
    stack = [_Margins("LBRACE", 0, 0, _INDENT)]
    indent = 0
    for position, piece in enumerate(pieces):
        before, margins = pieces[position - 1], stack[-1]
        in_braces = margins.bracket == "LBRACE"
        is_entry = piece.is_separated or before.type in CLOSERS or not position or piece.type == "$END"
        if piece.is_separated and not (in_braces and piece.starts_line and piece.text not in _JOINING_NAMES):
            lines[-1].text += ","
        if is_entry and in_braces:
            # The rest of a rule's heading must not line up with the rules below it.
            depth = 2 if piece.type in ("IF", "FROM") else 1
            margins = stack[-1] = margins._replace(continuation=margins.entry + depth * _INDENT)
        if piece.starts_line:
            margin = margins.entry if is_entry or piece.type in CLOSING else margins.continuation
            indent = margins.closer if piece.type in CLOSING else margin
            lines.append(
                _Line(position, " " * indent + piece.text, margin, is_entry or piece.type in CLOSING)
            )
        else:
            lines[-1].text += " " * piece.is_spaced + piece.text
            if piece.is_separated and in_braces and margins.entry > margins.closer:
                lines[-1].later_entries.append(piece)
        if piece.type in CLOSING:
            indent = stack.pop().closer
        elif piece.type in CLOSERS and pieces[position + 1].starts_line:
            outer = margins.entry if piece.opens_body or before.type == "ELSE" else indent
            stack.append(_Margins(piece.type, outer, outer + _INDENT, outer + 2 * _INDENT))
        elif piece.type in CLOSERS:
            stack.append(_Margins(piece.type, indent, indent, margins.continuation))
            if piece.type == "LBRACE" and groups[position].entries:
                lines[-1].flat_braces.append(groups[position])
    return lines


def _split(line: _Line, pieces: list[Piece]) -> bool:
    """Part the entries that share a line, or else open out its largest braces. False if it has neither."""
    starts = line.later_entries
    if not starts and line.flat_braces:
        largest = max(line.flat_braces, key=lambda group: group.closer - group.opener)
        starts = [pieces[each] for each in largest.entries]
    for each in starts:
        each.starts_line = True
    return bool(starts)


def _with_comments(lines: list[_Line], pieces: list[Piece]) -> str:
    written: list[str] = []
    for line in lines:
        piece = pieces[line.start]
        if piece.remark:
            written[-1] += f"  {piece.remark}"
        above: list[str] = []
        for is_comment, run in groupby(piece.above, bool):
            above += [" " * line.margin + each for each in run] if is_comment else [""] * line.keeps_gap
        if above[:1] == [""] and (not written or pieces[line.start - 1].type in CLOSERS):
            del above[0]
        if above[-1:] == [""] and piece.type in ("$END", *CLOSING):
            del above[-1]
        written += [*above, line.text]
    return "\n".join(written)


def _laid_out(pieces: list[Piece]) -> str:
    groups = _groups(pieces)
    while True:
        for group in groups.values():
            _open_out(pieces, group)
        lines = _lines(pieces, groups)
        if not sum(_split(line, pieces) for line in lines if len(line.text) > WIDTH):
            return _with_comments(lines, pieces)


def _outline(value: Any) -> Any:
    if type(value) is tuple:
        return [_outline(each) for each in value]
    return type(value) if isinstance(value, Node | Location) else value


def meaning(statements: list[Statement]) -> list[Any]:
    """A syntax tree without its places, to compare with another."""
    return [(type(node), _outline(astuple(node, recurse=False))) for node in parts(tuple(statements))]


def _read(source: Source) -> tuple[list[Piece], list[Any]]:
    """The pieces, and all that formatting must leave as it is."""
    statements, words = parse_words(source)
    pieces = pieces_of(source, words)
    return pieces, [meaning(statements), [(each.comments, each.text) for each in pieces]]


def format_source(source: Source) -> str:
    """The text in the one layout, with \\n for line ends. Raises CreditError if it does not parse."""
    pieces, content = _read(source)
    text = _laid_out(pieces)
    try:
        if text == source.text or _read(Source(source.name, text))[1] == content:
            return text
        line = ""
    except CreditError as problem:
        line = f" near '{text.splitlines()[problem.diagnostics[0].location.line - 1].strip()}'"
    message = f"this file is left as it is, since formatting would change how it reads{line}"
    raise error(
        "syntax", message, Location(source), "look for a keyword that is used as a name, and rename it"
    )
