"""A file as the formatter sees it: each token, with the comments and line ends that stand before it."""

from __future__ import annotations

from itertools import pairwise

from attrs import define

from credit_dsl.base.errors import Source
from credit_dsl.language.parsing.tokens import CLOSERS, Word

CLOSING = frozenset(CLOSERS.values())
_ENDS_VALUE = {"NAME", "NUMBER", "MONEY", "DATE", "TENOR", "STRING", "TRUE", "FALSE", *CLOSING}
_OPERATORS = {"PLUS", "MINUS", "TIMES", "OVER", "COMPARE", "AND", "OR", "UNDER"}
# Where the author may carry an entry on to another line.
_BREAKS_BEFORE = {*_OPERATORS, "WITHIN", "ELSE", "FOR", "IF", "UP", "PRO_RATA"}
_BREAKS_AFTER = {*_OPERATORS, "_IS", "_COLON", "_COMMA"}


@define(eq=False)
class Piece:
    type: str
    text: str
    # The comment that ends the line before, then the whole lines between: comments, and "" for a blank one.
    remark: str
    above: list[str]
    starts_line: bool
    # Whether a separator comes before it, as it does before each entry but the first.
    is_separated: bool
    follows_value: bool = False
    is_spaced: bool = False

    @property
    def comments(self) -> list[str]:
        return [each for each in (self.remark, *self.above) if each]

    @property
    def is_sign(self) -> bool:
        return self.type in ("PLUS", "MINUS") and not self.follows_value

    @property
    def opens_body(self) -> bool:
        """Whether this is the brace of a block or of rules, and not of a table or what-if."""
        return self.type == "LBRACE" and self.follows_value


def _is_spaced(before: Piece, piece: Piece) -> bool:
    if piece.type == "_DOT":
        # `1 .5Y` is not `1.5Y`.
        return before.type in ("NUMBER", "MONEY")
    if before.is_sign or before.type in ("LPAR", "LSQB", "_DOT"):
        return False
    if piece.type in ("LPAR", "LSQB"):
        return not piece.follows_value
    return piece.type not in ("RPAR", "RSQB", "_COLON", "_COMMA")


def _may_break(before: Piece, piece: Piece) -> bool:
    if piece.comments or piece.is_separated or piece.type == "$END":
        return True
    if before.type in CLOSERS or piece.type in CLOSING:
        return CLOSERS.get(before.type) != piece.type
    if before.starts_line and before.type in _OPERATORS:
        # In a list, a `-` with a line to itself would start a new item.
        return False
    if before.is_sign or before.type == "ELSE" or (before.type, piece.type) == ("RBRACE", "ELSE"):
        return False
    return before.type in _BREAKS_AFTER or (piece.type in _BREAKS_BEFORE and not piece.is_sign)


def pieces_of(source: Source, words: list[Word]) -> list[Piece]:
    """From the tokens that the parser took. The last piece is $END, which holds the closing comments."""
    pieces: list[Piece] = []
    # A line end in front makes a comment on the first line a line of its own.
    gap, end, is_separated = "\n", 0, False
    for each in words:
        if each.type == "_SEP":
            is_separated = True
            continue
        gap += source.text[end : each.location.start]
        if each.type == "_COMMA":
            # A comma goes beside what it follows, and the comments that stood between come after it.
            pieces.append(_piece(each.type, ",", "", is_separated=False))
        else:
            pieces.append(_piece(each.type, str(each), gap, is_separated=is_separated))
            gap = ""
        end, is_separated = each.location.end, False
    pieces.append(_piece("$END", "", f"{gap}{source.text[end:]}\n", is_separated=False))
    for before, piece in pairwise(pieces):
        piece.follows_value = before.type in _ENDS_VALUE and not piece.is_separated
        piece.is_spaced = _is_spaced(before, piece)
        piece.starts_line &= _may_break(before, piece)
    return pieces


def _piece(token_type: str, text: str, gap: str, *, is_separated: bool) -> Piece:
    remark, *lines = ("".join(line.partition("#")[1:]).rstrip() for line in gap.split("\n"))
    return Piece(token_type, text, remark, lines[:-1], bool(lines), is_separated)
