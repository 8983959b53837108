"""Text to tokens, with a missing closing brace put back."""

from __future__ import annotations

import unicodedata
from itertools import pairwise
from typing import Any

from lark import Token
from lark.lexer import LexerThread

from credit_dsl.base.errors import Diagnostic, Location, Source

CLOSERS = {"LBRACE": "RBRACE", "LPAR": "RPAR", "LSQB": "RSQB"}
STATEMENT_WORDS = frozenset({"VALUATION_DATE", "USE", "QUOTE", "LET", "TEMPLATE", "SCENARIO", "ASSERT"})
RULE_WORDS = frozenset({"FROM", "PAY", "CURE", "IF", "LET"})


class Word(Token):
    """A token that knows its place, and the list that its file's errors go to."""

    __slots__ = ("errors", "location")
    errors: list[Diagnostic]
    location: Location


def word(token_type: str, text: Any, location: Location, errors: list[Diagnostic]) -> Word:
    if token_type == "NAME" and not text.isascii():
        # An accent may be saved as part of its letter, or after it.
        text = unicodedata.normalize("NFC", text)
    made = Word(token_type, text)
    made.location, made.errors = location, errors
    return made


def tokenise(lexer: LexerThread, source: Source, errors: list[Diagnostic]) -> list[Word]:
    """The tokens, ending in $END."""
    words = [
        word(each.type, each.value, Location(source, each.start_pos or 0, each.end_pos or 0), errors)
        for each in lexer.lex(None)  # type: ignore[no-untyped-call]
    ]
    end = len(source.text.rstrip())
    words.append(word("$END", "", Location(source, end, end), errors))
    for each, following in pairwise(words):
        # An account may be named cure, and stand after a comma where a rule could.
        if each.type == "CURE" and following.type != "NAME":
            each.type = "NAME"
    missing = sum((each.type == "LBRACE") - (each.type == "RBRACE") for each in words)
    return _close_braces(words, missing, errors) if missing > 0 else words


def _close_braces(words: list[Word], missing: int, errors: list[Diagnostic]) -> list[Word]:
    """Close a brace where the indentation shows that its block has ended, so that the rest still parses."""
    mended: list[Word] = []
    opened: list[tuple[Word, int]] = []
    indent, starts_line = 0, True
    for each in words:
        if (starts_line and each.type != "_SEP") or each.type == "$END":
            indent = 0 if each.type == "$END" else each.location.column
            while missing and opened and indent + (each.type == "RBRACE") <= opened[-1][1]:
                brace = opened.pop()[0].location
                errors.append(Diagnostic("syntax", "this { is never closed: expected }", brace, "add the }"))
                mended += [word("RBRACE", "}", brace, errors), word("_SEP", "\n", brace, errors)]
                missing -= 1
        starts_line = each.type == "_SEP"
        if each.type == "LBRACE":
            opened.append((each, indent))
        elif each.type == "RBRACE" and opened:
            opened.pop()
        mended.append(each)
    return mended


def starts_entry(words: list[Word], position: int) -> bool:
    """Whether the line that begins here looks like a new entry, and not the rest of an expression."""
    first, second = words[position], words[min(position + 1, len(words) - 1)]
    if first.type in ("$END", "RBRACE") or second.type == "_COLON":
        return True
    if first.type in STATEMENT_WORDS or first.type in RULE_WORDS or first.type == "WATERFALL":
        return second.type not in ("_SEP", "_DOT", "_COMMA", "RPAR", "RSQB", "$END")
    return first.type == second.type == "NAME"
