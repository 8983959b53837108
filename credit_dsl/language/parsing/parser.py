"""Feed tokens to the LALR parser, and recover from syntax errors so that one run reports them all."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

from lark import Lark, Token, lexer
from lark.parsers.lalr_analysis import Shift

from credit_dsl.base.errors import CreditError, Diagnostic, Source, file_location
from credit_dsl.base.resources import GRAMMAR
from credit_dsl.language.parsing.builder import BrokenEntry, Builder
from credit_dsl.language.parsing.syntax import Expr, Statement
from credit_dsl.language.parsing.syntax_errors import hidden_by_comments, unexpected
from credit_dsl.language.parsing.tokens import (
    CLOSERS,
    RULE_KEYWORDS,
    LocatedToken,
    make_token,
    starts_entry,
    tokenise,
)
from credit_dsl.tables.text import LARGEST_DEAL, too_large

# The parser's stack grows with nesting, and so does the checker's. Real deals use a fifth of this.
_DEEPEST_STACK = 150
# A line that starts with one of these continues the line before.
_CONTINUATIONS = {
    "ELSE",
    "WITHIN",
    "FOR",
    "IN",
    "BY",
    "RANGE",
    "AND",
    "OR",
    "UNDER",
    "PLUS",
    "MINUS",
    "TIMES",
    "OVER",
    "COMPARE",
    "LBRACE",
    "UP",
    "PRO_RATA",
}
_ENDINGS = {"$END", *CLOSERS.values()}


class _KeepStrays:
    """Lark drops a terminal that no rule uses, unless a post-lexer asks for it."""

    always_accept = ("STRAY",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@functools.cache
def grammar(strict: bool = False) -> Lark:
    # If interegular is installed, Lark spends 0.2 s checking for clashing terminals. Only a test needs that.
    had_interegular, lexer.has_interegular = lexer.has_interegular, strict and lexer.has_interegular
    try:
        return Lark(
            GRAMMAR.read_text(encoding="utf-8"),
            parser="lalr",
            lexer="basic",
            start=["file", "phrase"],
            transformer=Builder(),
            postlex=_KeepStrays(),
            strict=strict,
        )
    finally:
        lexer.has_interegular = had_interegular


class _Parser:
    """One run of the parser over one source."""

    def __init__(self, source: Source, start: str) -> None:
        if len(source.text) > LARGEST_DEAL:
            raise too_large(source.name, LARGEST_DEAL, file_location(source.name))
        self.errors: list[Diagnostic] = []
        parser = grammar().parse_interactive(source.text, start)
        self.tokens = tokenise(parser.lexer_thread, source, self.errors)
        self.errors += hidden_by_comments(source, self.tokens)
        self.state = parser.parser_state
        self.table = self.state.parse_conf.states
        self.position = 0
        self.last_error = -1
        self.previous = "_SEP"
        # The position of each open bracket, and that of the current entry in each open brace.
        self.brackets: list[int] = []
        self.entry_starts = [0]
        self.fed: list[LocatedToken] = []

    def accepts(self, token_type: str) -> bool:
        """Whether the token would be shifted. Lark's own test copies the whole parser."""
        stack = list(self.state.state_stack)
        while token_type in self.table[stack[-1]]:
            action, rule = self.table[stack[-1]][token_type]
            if action is Shift:
                return True
            del stack[len(stack) - len(rule.expansion) :]
            stack.append(self.table[stack[-1]][rule.origin.name][1])
            if stack[-1] == self.state.parse_conf.end_state:
                return True
        return False

    def run(self) -> Any:
        """The value of the start rule, or None if the parser could not recover from an error."""
        while True:
            token = self._next()
            if not self._fits(token):
                if not self._recover(token):
                    return None
            elif token.type == "$END":
                return self.state.feed_token(token, is_end=True)
            else:
                self._feed(token)

    def _fits(self, token: LocatedToken) -> bool:
        return len(self.state.state_stack) < _DEEPEST_STACK and self.accepts(token.type)

    def _feed(self, token: LocatedToken) -> None:
        self.state.feed_token(token)
        self.fed.append(token)
        self.previous = token.type
        if token.type in CLOSERS:
            self.brackets.append(self.position - 1)
        elif token.type in _ENDINGS:
            self.brackets.pop()
        if token.type == "LBRACE":
            self.entry_starts.append(self.position)
        elif token.type == "RBRACE":
            self.entry_starts.pop()
        elif token.type == "_SEP" and self._innermost() == "LBRACE":
            self.entry_starts[-1] = self.position

    def _innermost(self) -> str:
        return self.tokens[self.brackets[-1]].type if self.brackets else "LBRACE"

    def _next(self) -> LocatedToken:
        """The next token to feed. A keyword becomes a NAME where it is a key, or where only a name fits."""
        token = self.tokens[self.position]
        if token.type in ("_SEP", "_COMMA") and (separator := self._separator()):
            return separator
        token = self.tokens[self.position]
        self.position += token.type != "$END"
        if token.type != "NAME" and token.isidentifier() and self.accepts("NAME"):
            is_key = self.tokens[self.position].type == "_COLON"
            if is_key or not self.accepts(token.type):
                token.type = "NAME"
        return token

    def _separator(self) -> LocatedToken | None:
        """Consume a run of line ends with at most one comma.

        Return the separator that the run stands for, or None if the current entry continues after it.
        """
        first, comma = self.tokens[self.position], None
        while (token := self.tokens[self.position]).type == "_SEP" or (token.type == "_COMMA" and not comma):
            comma = token if token.type == "_COMMA" else comma
            self.position += 1
        if token.type == "IF" and not comma and self.accepts("IF"):
            return None
        new_entry = starts_entry(self.tokens, self.position)
        if comma and token.type not in RULE_KEYWORDS and not new_entry and self.accepts("_COMMA"):
            return comma
        separator = make_token("_SEP", str(comma or first), (comma or first).location, self.errors)
        if self.previous in ("_SEP", *CLOSERS) or (token.type in _ENDINGS and self.accepts(token.type)):
            return separator if comma and self.previous in ("_SEP", *CLOSERS) else None
        if comma:
            return separator
        if (
            self._innermost() != "LBRACE"
            and new_entry
            and self.tokens[self.position + (token.type != "$END")].type != "_COLON"
        ):
            # A bracket was left open. Force an error here, so that the next statement is not swallowed.
            return make_token("_NEWLINE", "\n", first.location, self.errors)
        continues = token.type in _CONTINUATIONS and not new_entry
        if self._innermost() != "LBRACE" and token.type in ("PLUS", "MINUS") and self.accepts("_SEP"):
            # In a list, `- 2` continues the line before, but `-2` is a new item.
            continues = self.tokens[self.position + 1].location.start > token.location.end
        if continues and self.accepts(token.type):
            return None
        return separator if new_entry or self.accepts("_SEP") else None

    def _recover(self, found: LocatedToken) -> bool:
        """Report an unexpected token, then feed its whole entry as one BROKEN token. False to give up."""
        at = self.position - (found.type != "$END")
        if found.type in ("_SEP", "_NEWLINE"):
            found.type = "_SEP"
        start = self.entry_starts[-1]
        entry = [each for each in self.tokens[start:at] if each.type != "_SEP"]
        if len(self.state.state_stack) >= _DEEPEST_STACK:
            hint = "name a part of it with let"
            self.errors.append(Diagnostic("limit", "this is nested too deeply", found.location, hint))
            return False
        if at <= self.last_error:
            return False
        self.last_error = at
        accepts = [name for name in self.table[self.state.position] if name.isupper() and self.accepts(name)]
        self.errors.append(cause := unexpected(found, entry, accepts))
        if self.state.parse_conf.start != "file" or (found.type == "$END" and len(self.entry_starts) > 1):
            return False
        self.position = self._end_of_entry(start, at)
        skipped = [each for each in self.tokens[start : self.position] if each.type != "_SEP"]
        while self._innermost() != "LBRACE":
            self.brackets.pop()
        # Unwind to the enclosing braces. A table that has already closed may still be on the stack: skip it.
        values = self.state.value_stack
        closed = sum(isinstance(each, LocatedToken) and each.type == "LBRACE" for each in values) - (
            len(self.entry_starts) - 1
        )
        while closed or "BROKEN" not in self.table[self.state.position]:
            self.state.state_stack.pop()
            closed -= isinstance(popped := values.pop(), LocatedToken) and popped.type == "LBRACE"
        broken = make_token("BROKEN", "", cause.location, self.errors)
        broken.value = BrokenEntry(skipped, cause)
        self._feed(broken)
        return True

    def _end_of_entry(self, start: int, at: int) -> int:
        """The position of the separator or closing brace that ends the entry, at or after the error."""
        braces = brackets = 0
        for position in range(start, len(self.tokens)):
            kind, passed = self.tokens[position].type, position >= at
            if kind == "$END" or (kind == "RBRACE" and not braces and len(self.entry_starts) > 1):
                return position
            if passed and not braces:
                if kind == "_SEP" and starts_entry(self.tokens, position + 1):
                    return position
                if (
                    kind == "_SEP"
                    and brackets <= 0
                    and self.tokens[position + 1].type not in {"_SEP", *_CONTINUATIONS}
                ):
                    return position
                if kind == "_COMMA" and brackets <= 0 and starts_entry(self.tokens, position + 1):
                    return position
            braces = max(braces + (kind == "LBRACE") - (kind == "RBRACE"), 0)
            brackets += (kind in ("LPAR", "LSQB")) - (kind in ("RPAR", "RSQB"))
        raise AssertionError("the tokens end in $END")


def parse_file(source: Source) -> tuple[list[Statement], list[Diagnostic]]:
    """The statements that could be parsed, and the syntax errors."""
    parser = _Parser(source, "file")
    statements = parser.run()
    if statements is None:
        raise CreditError(*parser.errors)
    return statements, parser.errors


def parse_tokens(source: Source) -> tuple[list[Statement], list[LocatedToken]]:
    """The statements, and the tokens as they were fed to the grammar. Raises on any syntax error."""
    parser = _Parser(source, "file")
    statements = parser.run()
    if parser.errors:
        raise CreditError(*parser.errors)
    return statements, parser.fed


def parse_expression(source: Source) -> Expr:
    parser = _Parser(source, "phrase")
    expression: Expr = parser.run()
    if parser.errors:
        raise CreditError(*parser.errors)
    return expression
