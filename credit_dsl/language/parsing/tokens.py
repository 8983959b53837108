"""Split text into tokens, and insert any missing closing brace."""

from __future__ import annotations

import unicodedata
from itertools import pairwise

from lark import Token
from lark.lexer import LexerThread

from credit_dsl.base.errors import Diagnostic, Location, Source

CLOSERS = {"LBRACE": "RBRACE", "LPAR": "RPAR", "LSQB": "RSQB"}
STATEMENT_KEYWORDS = frozenset({"VALUATION_DATE", "USE", "QUOTE", "LET", "TEMPLATE", "SCENARIO", "ASSERT"})
RULE_KEYWORDS = frozenset({"FROM", "PAY", "CURE", "IF", "LET"})


class LocatedToken(Token):
    """A token with its location, and the list that collects its file's errors."""

    __slots__ = ("errors", "location")
    errors: list[Diagnostic]
    location: Location


def make_token(token_type: str, text: str, location: Location, errors: list[Diagnostic]) -> LocatedToken:
    if token_type == "NAME" and not text.isascii():
        # An accent may be saved as part of its letter or as a separate character. Both must give one name.
        text = unicodedata.normalize("NFC", text)
    token = LocatedToken(token_type, text)
    token.location, token.errors = location, errors
    return token


def tokenise(lexer: LexerThread, source: Source, errors: list[Diagnostic]) -> list[LocatedToken]:
    """The tokens, ending in $END."""
    tokens = [
        make_token(each.type, each.value, Location(source, each.start_pos or 0, each.end_pos or 0), errors)
        for each in lexer.lex(None)  # type: ignore[no-untyped-call]
    ]
    end = len(source.text.rstrip())
    tokens.append(make_token("$END", "", Location(source, end, end), errors))
    for each, following in pairwise(tokens):
        # `cure` is a keyword only before a name. An account called cure can follow a comma, just as a rule
        # can.
        if each.type == "CURE" and following.type != "NAME":
            each.type = "NAME"
    missing = sum((each.type == "LBRACE") - (each.type == "RBRACE") for each in tokens)
    return _close_braces(tokens, missing, errors) if missing > 0 else tokens


def _close_braces(tokens: list[LocatedToken], missing: int, errors: list[Diagnostic]) -> list[LocatedToken]:
    """Close a brace where the indentation shows that its block has ended, so that the rest still parses."""
    repaired: list[LocatedToken] = []
    opened: list[tuple[LocatedToken, int]] = []
    indent, starts_line = 0, True
    for each in tokens:
        if (starts_line and each.type != "_SEP") or each.type == "$END":
            indent = 0 if each.type == "$END" else each.location.column
            while missing and opened and indent + (each.type == "RBRACE") <= opened[-1][1]:
                brace = opened.pop()[0].location
                errors.append(Diagnostic("syntax", "this { is never closed: expected }", brace, "add the }"))
                repaired += [
                    make_token("RBRACE", "}", brace, errors),
                    make_token("_SEP", "\n", brace, errors),
                ]
                missing -= 1
        starts_line = each.type == "_SEP"
        if each.type == "LBRACE":
            opened.append((each, indent))
        elif each.type == "RBRACE" and opened:
            opened.pop()
        repaired.append(each)
    return repaired


def starts_entry(tokens: list[LocatedToken], position: int) -> bool:
    """Whether the line that begins here looks like a new entry, and not the rest of an expression."""
    first, second = tokens[position], tokens[min(position + 1, len(tokens) - 1)]
    if first.type in ("$END", "RBRACE") or second.type == "_COLON":
        return True
    if (first.type, second.type) == ("IF", "LPAR"):
        # This may as well be the function.
        return False
    if first.type in STATEMENT_KEYWORDS or first.type in RULE_KEYWORDS or first.type == "WATERFALL":
        return second.type not in ("_SEP", "_DOT", "_COMMA", "RPAR", "RSQB", "$END")
    return first.type == second.type == "NAME"
