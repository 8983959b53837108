"""Lay a deal file out in the standard style.

The formatter only ever adds line breaks, until no long line can be split further. An author could have
written each of those breaks, so formatting a second time changes nothing.
"""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import NamedTuple

from attrs import astuple, define, field

from credit_dsl.base.errors import CreditError, Location, Source, error
from credit_dsl.language.parsing.parser import parse_tokens
from credit_dsl.language.parsing.syntax import Node, Statement, walk
from credit_dsl.language.parsing.tokens import CLOSERS
from credit_dsl.language.parsing.trivia import CLOSING, LayoutToken, attach_trivia

WIDTH = 120
_INDENT = 2
# An entry that starts with one of these names needs a comma before it, or it would continue the entry above.
_JOINING_NAMES = {"and", "or", "under", "within", "else", "up", "pro_rata", "in", "by"}


class _Group(NamedTuple):
    """The positions of a pair of brackets, and of the first token of each entry between them."""

    opener: int
    entries: list[int]
    closer: int


class _Indents(NamedTuple):
    """The indents inside a pair of brackets: of the closing one, of an entry, and of its further lines."""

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
    comment_indent: int
    # Whether a blank line above it is kept.
    keeps_blank_line: bool
    # Where it can be split: braces that open on it, and the entries that follow its first.
    flat_braces: list[_Group] = field(factory=list)
    later_entries: list[LayoutToken] = field(factory=list)


def _groups(tokens: list[LayoutToken]) -> dict[int, _Group]:
    """Every pair of brackets, keyed by the position of the opening one. Inner pairs come first."""
    groups: dict[int, _Group] = {}
    opened: list[tuple[int, list[int]]] = []
    for position, token in enumerate(tokens):
        if token.type in CLOSING:
            opener, entries = opened.pop()
            groups[opener] = _Group(opener, entries, position)
        elif not opened:
            token.starts_line |= token.is_separated
        elif token.is_separated or position == opened[-1][0] + 1:
            opened[-1][1].append(position)
        if token.type in CLOSERS:
            opened.append((position, []))
    return groups


def _break_group(tokens: list[LayoutToken], group: _Group) -> None:
    """If a group spans lines, put its brackets on different lines from its entries.

    In braces, an entry that spans lines also shares none of them with another entry.
    """
    edges = [*group.entries, group.closer]
    if tokens[group.opener].type == "LBRACE":
        for start, end in pairwise(edges):
            if any(each.starts_line for each in tokens[start + 1 : end]):
                tokens[start].starts_line = tokens[end].starts_line = True
    if any(tokens[each].starts_line for each in edges):
        tokens[edges[0]].starts_line = tokens[group.closer].starts_line = True


def _lines(tokens: list[LayoutToken], groups: dict[int, _Group]) -> list[_Line]:
    lines: list[_Line] = []
    stack = [_Indents("LBRACE", 0, 0, _INDENT)]
    indent = 0
    for position, token in enumerate(tokens):
        before, indents = tokens[position - 1], stack[-1]
        in_braces = indents.bracket == "LBRACE"
        is_entry = token.is_separated or before.type in CLOSERS or not position or token.type == "$END"
        if token.is_separated and not (in_braces and token.starts_line and token.text not in _JOINING_NAMES):
            lines[-1].text += ","
        if is_entry and in_braces:
            # Indent the continuation of an `if` or `from` further, so that it does not line up with its body.
            depth = 2 if token.type in ("IF", "FROM") else 1
            indents = stack[-1] = indents._replace(continuation=indents.entry + depth * _INDENT)
        if token.starts_line:
            entry_indent = indents.entry if is_entry or token.type in CLOSING else indents.continuation
            indent = indents.closer if token.type in CLOSING else entry_indent
            lines.append(
                _Line(position, " " * indent + token.text, entry_indent, is_entry or token.type in CLOSING)
            )
        else:
            lines[-1].text += " " * token.is_spaced + token.text
            if token.is_separated and in_braces and indents.entry > indents.closer:
                lines[-1].later_entries.append(token)
        if token.type in CLOSING:
            indent = stack.pop().closer
        elif token.type in CLOSERS and tokens[position + 1].starts_line:
            outer = indents.entry if token.opens_body or before.type == "ELSE" else indent
            stack.append(_Indents(token.type, outer, outer + _INDENT, outer + 2 * _INDENT))
        elif token.type in CLOSERS:
            stack.append(_Indents(token.type, indent, indent, indents.continuation))
            if token.type == "LBRACE" and groups[position].entries:
                lines[-1].flat_braces.append(groups[position])
    return lines


def _split(line: _Line, tokens: list[LayoutToken]) -> bool:
    """Split a line between its entries, or else inside its largest braces. False if it has neither."""
    starts = line.later_entries
    if not starts and line.flat_braces:
        largest = max(line.flat_braces, key=lambda group: group.closer - group.opener)
        starts = [tokens[each] for each in largest.entries]
    for each in starts:
        each.starts_line = True
    return bool(starts)


def _with_comments(lines: list[_Line], tokens: list[LayoutToken]) -> str:
    output: list[str] = []
    for line in lines:
        token = tokens[line.start]
        if token.end_comment:
            output[-1] += f"  {token.end_comment}"
        lines_above: list[str] = []
        for is_comment, run in groupby(token.lines_above, bool):
            lines_above += (
                [" " * line.comment_indent + each for each in run]
                if is_comment
                else [""] * line.keeps_blank_line
            )
        if lines_above[:1] == [""] and (not output or tokens[line.start - 1].type in CLOSERS):
            del lines_above[0]
        if lines_above[-1:] == [""] and token.type in ("$END", *CLOSING):
            del lines_above[-1]
        output += [*lines_above, line.text]
    return "\n".join(output)


def _lay_out(tokens: list[LayoutToken]) -> str:
    groups = _groups(tokens)
    while True:
        for group in groups.values():
            _break_group(tokens, group)
        lines = _lines(tokens, groups)
        if not sum(_split(line, tokens) for line in lines if len(line.text) > WIDTH):
            return _with_comments(lines, tokens)


def _outline(value: object) -> object:
    """A node's fields, with each child node and location reduced to its type."""
    if type(value) is tuple:
        return [_outline(each) for each in value]
    return type(value) if isinstance(value, Node | Location) else value


def without_locations(statements: list[Statement]) -> list[object]:
    """A syntax tree without its locations, so that two trees can be compared."""
    return [(type(node), _outline(astuple(node, recurse=False))) for node in walk(tuple(statements))]


def _read(source: Source) -> tuple[list[LayoutToken], list[object]]:
    """The tokens to lay out, and the content that formatting must preserve."""
    statements, parsed = parse_tokens(source)
    tokens = attach_trivia(source, parsed)
    return tokens, [without_locations(statements), [(each.comments, each.text) for each in tokens]]


def format_source(source: Source) -> str:
    """The formatted text, with \\n for line ends. Raises CreditError if the source does not parse."""
    tokens, content = _read(source)
    text = _lay_out(tokens)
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
