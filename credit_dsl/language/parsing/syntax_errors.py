"""The message and hint for each kind of syntax error."""

from __future__ import annotations

import bisect
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence

from credit_dsl.base.errors import Diagnostic, Location, Source, listed, suggest
from credit_dsl.language.parsing.tokens import CLOSERS, RULE_KEYWORDS, STATEMENT_KEYWORDS, LocatedToken

_SOFT_BREAK = re.compile(r"[\v\f\x85\u2028\u2029](?=[ \t\xa0]*[^\s#])")
_SPELLINGS = {
    "_COLON": "':'",
    "_IS": "'='",
    "NAME": "a name",
    "DATE": "a date",
    "STRING": "text in quotes",
    "TO": "'to'",
    "IN": "'in'",
    "BY": "'by'",
    "LBRACE": "'{'",
    "RPAR": "')'",
    "RSQB": "']'",
}
_SYMBOLS = {
    "$": "write money with its currency code, as in USD 10m",
    "\u20ac": "write money with its currency code, as in EUR 10m",
    "\u00a3": "write money with its currency code, as in GBP 10m",
    ";": "a line end or a comma separates entries",
    "'": "put text in double quotes",
    "\u2019": "put text in double quotes",
    "\u2010": "write - for a minus",
    "\u2011": "write - for a minus",
    "\u2014": "write - for a minus",
    "&": "write and",
    "|": "write or",
    "!": "write not, or != for 'is not equal'",
    "^": "there is no power: write exp(n * log(x))",
    "%": "% goes straight after a number, as in 5%",
    "\u00d7": "write * to multiply",
}


def _expected(accepts: Collection[str]) -> str:
    if "NUMBER" in accepts:
        return "a value"
    if "QUOTE" in accepts:
        return "a statement"
    if "PAY" in accepts:
        return "a rule"
    if "WATERFALL" in accepts:
        return "a field, as in name: value"
    if "_COLON" in accepts and "PLUS" in accepts and "_SEP" not in accepts:
        return _SPELLINGS["_COLON"]
    if "TENOR" in accepts:
        return "a name, tenor or date"
    wanted = ["an operator"] * ("PLUS" in accepts) + [
        text
        for name, text in _SPELLINGS.items()
        if name in accepts and (name != "IN" or "COMPARE" not in accepts)
    ]
    ends = "_SEP" in accepts or "$END" in accepts
    return listed([*wanted, "the end of the line"] if ends else wanted)


def _stray(found: LocatedToken) -> Diagnostic:
    if found[0] in '"\u201c\u201e':
        return Diagnostic("syntax", 'expected a closing " on this line', found.location, "close the text")
    if found[0] == "\u2018":
        message = "this curly quote (U+2018, left single quotation mark) is never closed"
        return Diagnostic("syntax", message, found.location, "put text in double quotes")
    if found[0] in "0123456789":
        money = re.fullmatch(r"[\d._]+(k|mm|bn)", found, re.IGNORECASE)
        hint = f"money needs a currency, as in USD {found}" if money else "write 5, 5%, 5bp, 5Y, 5M, 5W or 5D"
        return Diagnostic("syntax", f"expected a number, tenor or date, found {found}", found.location, hint)
    name = unicodedata.name(found[0], "no name").lower()
    shown = f"'{found}' " if found.isprintable() else ""
    message = f"unexpected character {shown}(U+{ord(found[0]):04X}, {name})"
    if unicodedata.category(found[0]) == "Cf":
        return Diagnostic("syntax", message, found.location, "it cannot be seen: retype the words around it")
    return Diagnostic("syntax", message, found.location, _SYMBOLS.get(found, "remove it, or retype the line"))


def hidden_by_comments(source: Source, tokens: Sequence[LocatedToken]) -> Iterator[Diagnostic]:
    """Report code that follows a soft line break inside a comment.

    A word processor shows a soft break as a new line, but it does not end the comment.
    """
    for found in _SOFT_BREAK.finditer(source.text):
        before = bisect.bisect(tokens, found.start(), key=lambda each: each.location.start)
        if "#" in source.text[tokens[before - 1].location.end if before else 0 : found.start()]:
            message = f"a soft line break (U+{ord(found[0]):04X}) leaves what follows it inside the comment"
            yield Diagnostic(
                "syntax", message, Location(source, *found.span()), "replace it with a plain new line"
            )


def _hint(found: LocatedToken, entry: Sequence[LocatedToken], accepts: Collection[str]) -> str:
    before = entry[-1] if entry else None
    keywords = RULE_KEYWORDS if "PAY" in accepts else STATEMENT_KEYWORDS
    if found.type == "NUMBER" and before is None and "TENOR" not in accepts:
        return "a comma separates entries: write 1_000 or 0.5, or money as USD 1,000"
    if "PAY" in accepts or "QUOTE" in accepts:
        return suggest(
            found, sorted(each.lower() for each in keywords), "" if "PAY" in accepts else _TOP_LEVEL
        )
    if entry and entry[0].type == "NAME" and len(entry) <= 2 and "_COLON" not in accepts:
        otherwise = "a value is named by quote or let" if found.type == "_IS" else _TOP_LEVEL
        return suggest(entry[0], sorted(each.lower() for each in keywords), otherwise)
    if "PRO_RATA" in accepts and "PLUS" not in accepts:
        return suggest(found, ["up to", "pro_rata"], "put a comma between claims, then up to or pro_rata")
    if "_COLON" in accepts and "PLUS" in accepts and "_SEP" not in accepts and found.type != "_IS":
        return "add it here"
    if found.type == "_IS":
        return "write ':' after a field's name" if "_COLON" in accepts else "write == to compare"
    if found.type == "_COLON" and "_IS" in accepts:
        return "write '=' after the name"
    if found.type == "COMPARE" and any(each.type == "COMPARE" for each in entry):
        return "join two comparisons with and"
    if found.type in ("PLUS", "MINUS", "TIMES", "OVER") and "UNDER" in accepts:
        return "put the what-if in brackets: (x under s) - x"
    if found.type == "NUMBER" and "TENOR" in accepts and "NUMBER" not in accepts:
        return "a key is a tenor such as 5Y, a date, a name or text in quotes"
    if found.type == "_DOT" and "NUMBER" in accepts:
        return "write a zero before the point, as in 0.5"
    if before and before.type == "NAME" and len(before) == 3 and found.type in ("NUMBER", "TENOR"):
        return "write money as USD 10m, with the currency in capitals"
    if before and before.type in ("NUMBER", "TENOR", "MONEY") and found.type == "NAME":
        return "write a unit with no space, as in 5Y or USD 10m, and the currency first"
    if "NUMBER" in accepts:
        return "write a number, an amount or a name here"
    return (
        "put an operator between two values, or a comma between two entries"
        if "PLUS" in accepts
        else "add it here"
    )


_TOP_LEVEL = "a statement is quote, let, assert, scenario, use, valuation_date, or KIND NAME { ... }"


def unexpected(found: LocatedToken, entry: Sequence[LocatedToken], accepts: Collection[str]) -> Diagnostic:
    """The error for a token. `entry` is the entry's tokens so far, and `accepts` the types that fit."""
    if found.type == "STRAY":
        return _stray(found)
    place, hint = found.location, _hint(found, entry, accepts)
    if found.type in ("$END", "_SEP") and found != ",":
        described = "the end of the line"
        if entry:
            last = entry[-1].location
            place = Location(last.source, last.end, last.end + 1)
    else:
        described = f"'{found}'"
    unclosed: list[LocatedToken] = []
    for each in entry:
        if each.type in CLOSERS:
            unclosed.append(each)
        elif unclosed and each.type == CLOSERS[unclosed[-1].type]:
            unclosed.pop()
    if unclosed and "NUMBER" not in accepts and found.type in ("$END", "_SEP", *CLOSERS.values()):
        closer = _SPELLINGS.get(CLOSERS[unclosed[-1].type], "'}'")
        return Diagnostic(
            "syntax",
            f"this {unclosed[-1]} is never closed: expected {closer}",
            unclosed[-1].location,
            f"add the {closer}",
        )
    if found.type in CLOSERS.values() and "NUMBER" not in accepts and (not entry or "_SEP" in accepts):
        hint = "nothing is open here: remove it"
    return Diagnostic("syntax", f"expected {_expected(accepts)}, found {described}", place, hint)
