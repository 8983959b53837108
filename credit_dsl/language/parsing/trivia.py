"""Tokens for the formatter, each with its leading trivia: the comments and line ends before it."""

from __future__ import annotations

from itertools import pairwise

from attrs import define

from credit_dsl.base.errors import Source
from credit_dsl.language.parsing.tokens import CLOSERS, LocatedToken

CLOSING = frozenset(CLOSERS.values())
_ENDS_VALUE = {"NAME", "NUMBER", "MONEY", "DATE", "TENOR", "STRING", "TRUE", "FALSE", *CLOSING}
_OPERATORS = {"PLUS", "MINUS", "TIMES", "OVER", "COMPARE", "AND", "OR", "UNDER"}
# The tokens before or after which an entry may continue on another line.
_BREAKS_BEFORE = {*_OPERATORS, "WITHIN", "ELSE", "FOR", "IF", "BY", "UP", "PRO_RATA"}
_BREAKS_AFTER = {*_OPERATORS, "_IS", "_COLON", "_COMMA"}


@define(eq=False)
class LayoutToken:
    """A token with its leading trivia, and the layout decisions that have been made for it."""

    type: str
    text: str
    # The comment at the end of the line before.
    end_comment: str
    # The whole lines since then: comments, and "" for each blank line.
    lines_above: list[str]
    starts_line: bool
    # Whether a separator comes before it, as it does before each entry but the first.
    is_separated: bool
    follows_value: bool = False
    is_spaced: bool = False

    @property
    def comments(self) -> list[str]:
        return [each for each in (self.end_comment, *self.lines_above) if each]

    @property
    def is_sign(self) -> bool:
        return self.type in ("PLUS", "MINUS") and not self.follows_value

    @property
    def opens_body(self) -> bool:
        """Whether this brace opens a block or a list of rules, as opposed to a table or a what-if."""
        return self.type == "LBRACE" and self.follows_value


def _is_spaced(before: LayoutToken, token: LayoutToken) -> bool:
    if token.type == "_DOT":
        # `1 .5Y` is not `1.5Y`.
        return before.type in ("NUMBER", "MONEY")
    if before.is_sign or before.type in ("LPAR", "LSQB", "_DOT", "RANGE") or token.type == "RANGE":
        return False
    if token.type in ("LPAR", "LSQB"):
        return not token.follows_value
    return token.type not in ("RPAR", "RSQB", "_COLON", "_COMMA")


def _may_break(before: LayoutToken, token: LayoutToken) -> bool:
    if token.comments or token.is_separated or token.type == "$END":
        return True
    if before.type in CLOSERS or token.type in CLOSING:
        return CLOSERS.get(before.type) != token.type
    if before.starts_line and before.type in _OPERATORS:
        # In a list, a `-` with a line to itself would start a new item.
        return False
    if before.is_sign or before.type == "ELSE" or (before.type, token.type) == ("RBRACE", "ELSE"):
        return False
    return before.type in _BREAKS_AFTER or (token.type in _BREAKS_BEFORE and not token.is_sign)


def attach_trivia(source: Source, parsed: list[LocatedToken]) -> list[LayoutToken]:
    """Attach trivia to the tokens that the parser took. The last is $END, which holds the final comments."""
    tokens: list[LayoutToken] = []
    # Start with a line end, so that a comment on the first line counts as a whole line.
    gap, end, is_separated = "\n", 0, False
    for each in parsed:
        if each.type == "_SEP":
            is_separated = True
            continue
        gap += source.text[end : each.location.start]
        if each.type == "_COMMA":
            # A comma stays next to the token before it. Any comments between the two move after the comma.
            tokens.append(_with_trivia(each.type, ",", "", is_separated=False))
        else:
            tokens.append(_with_trivia(each.type, str(each), gap, is_separated=is_separated))
            gap = ""
        end, is_separated = each.location.end, False
    tokens.append(_with_trivia("$END", "", f"{gap}{source.text[end:]}\n", is_separated=False))
    for before, token in pairwise(tokens):
        token.follows_value = before.type in _ENDS_VALUE and not token.is_separated
        token.is_spaced = _is_spaced(before, token)
        token.starts_line &= _may_break(before, token)
    return tokens


def _with_trivia(token_type: str, text: str, gap: str, *, is_separated: bool) -> LayoutToken:
    end_comment, *lines = ("".join(line.partition("#")[1:]).rstrip() for line in gap.split("\n"))
    return LayoutToken(token_type, text, end_comment, lines[:-1], bool(lines), is_separated)
