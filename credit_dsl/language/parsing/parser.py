"""Feed tokens to the LALR parser, and carry on after a mistake."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

from lark import Lark, lexer
from lark.parsers.lalr_analysis import Shift

from credit_dsl.base.errors import CreditError, Diagnostic, Location, Source
from credit_dsl.base.resources import GRAMMAR
from credit_dsl.language.parsing.builder import Builder, Skipped
from credit_dsl.language.parsing.syntax import Expr, Statement
from credit_dsl.language.parsing.syntax_errors import hidden_by_comments, unexpected
from credit_dsl.language.parsing.tokens import CLOSERS, RULE_WORDS, Word, starts_entry, tokenise, word
from credit_dsl.tables.text import LARGEST_DEAL, too_large

# The parser's stack grows with nesting, and so does the checker's. Real deals use a fifth of this.
_DEEPEST_STACK = 150
# A line that starts with one of these goes on from the line before.
_CONTINUATIONS = {
    "ELSE",
    "WITHIN",
    "FOR",
    "IN",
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

    def process(self, stream: Iterator[Any]) -> Iterator[Any]:
        return stream


@functools.cache
def grammar(strict: bool = False) -> Lark:
    # Where interegular is installed, Lark spends 0.2 s looking for clashing terminals. A test does that.
    was, lexer.has_interegular = lexer.has_interegular, strict and lexer.has_interegular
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
        lexer.has_interegular = was


class _Parse:
    def __init__(self, source: Source, start: str) -> None:
        if len(source.text) > LARGEST_DEAL:
            raise too_large(source.name, LARGEST_DEAL, Location(Source(source.name, "")))
        self.errors: list[Diagnostic] = []
        parser = grammar().parse_interactive(source.text, start)
        self.words = tokenise(parser.lexer_thread, source, self.errors)
        self.errors += hidden_by_comments(source, self.words)
        self.state = parser.parser_state
        self.table = self.state.parse_conf.states
        self.position = 0
        self.last_mistake = -1
        self.previous = "_SEP"
        # Where each open bracket stands, and where the current entry of each open brace began.
        self.brackets: list[int] = []
        self.entry_starts = [0]
        self.fed: list[Word] = []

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
        while True:
            token = self._next()
            if not self._fits(token):
                if not self._recover(token):
                    return None
            elif token.type == "$END":
                return self.state.feed_token(token, is_end=True)
            else:
                self._feed(token)

    def _fits(self, token: Word) -> bool:
        return len(self.state.state_stack) < _DEEPEST_STACK and self.accepts(token.type)

    def _feed(self, token: Word) -> None:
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
        return self.words[self.brackets[-1]].type if self.brackets else "LBRACE"

    def _next(self) -> Word:
        token = self.words[self.position]
        if token.type in ("_SEP", "_COMMA") and (separator := self._separator()):
            return separator
        token = self.words[self.position]
        self.position += token.type != "$END"
        if token.type != "NAME" and token.isidentifier() and self.accepts("NAME"):
            is_key = self.words[self.position].type == "_COLON"
            if is_key or not self.accepts(token.type):
                token.type = "NAME"
        return token

    def _separator(self) -> Word | None:
        """Pass over a run of line ends with at most one comma, and return the token that it stands for."""
        first, comma = self.words[self.position], None
        while (token := self.words[self.position]).type == "_SEP" or (token.type == "_COMMA" and not comma):
            comma = token if token.type == "_COMMA" else comma
            self.position += 1
        if token.type == "IF" and self._innermost() == "LPAR" and not comma and self.accepts("IF"):
            return None
        new_entry = starts_entry(self.words, self.position)
        if comma and token.type not in RULE_WORDS and not new_entry and self.accepts("_COMMA"):
            return comma
        separator = word("_SEP", str(comma or first), (comma or first).location, self.errors)
        if self.previous in ("_SEP", *CLOSERS) or (token.type in _ENDINGS and self.accepts(token.type)):
            return separator if comma and self.previous in ("_SEP", *CLOSERS) else None
        if comma:
            return separator
        if (
            self._innermost() != "LBRACE"
            and new_entry
            and self.words[self.position + (token.type != "$END")].type != "_COLON"
        ):
            # A bracket was left open. Say so here, and do not swallow the next statement.
            return word("_NEWLINE", "\n", first.location, self.errors)
        continues = token.type in _CONTINUATIONS and not new_entry
        if self._innermost() != "LBRACE" and token.type in ("PLUS", "MINUS") and self.accepts("_SEP"):
            # Among a list's items, `- 2` goes on from the line before, and `-2` is an item of its own.
            continues = self.words[self.position + 1].location.start > token.location.end
        if continues and self.accepts(token.type):
            return None
        return separator if new_entry or self.accepts("_SEP") else None

    def _recover(self, found: Word) -> bool:
        """Report the token, then feed all of its entry as one BROKEN token. False to give up."""
        at = self.position - (found.type != "$END")
        if found.type in ("_SEP", "_NEWLINE"):
            found.type = "_SEP"
        start = self.entry_starts[-1]
        entry = [each for each in self.words[start:at] if each.type != "_SEP"]
        if len(self.state.state_stack) >= _DEEPEST_STACK:
            hint = "name a part of it with let"
            self.errors.append(Diagnostic("limit", "this is nested too deeply", found.location, hint))
            return False
        if at <= self.last_mistake:
            return False
        self.last_mistake = at
        accepts = [name for name in self.table[self.state.position] if name.isupper() and self.accepts(name)]
        self.errors.append(cause := unexpected(found, entry, accepts))
        if self.state.parse_conf.start != "file" or (found.type == "$END" and len(self.entry_starts) > 1):
            return False
        self.position = self._end_of_entry(start, at)
        skipped = [each for each in self.words[start : self.position] if each.type != "_SEP"]
        while self._innermost() != "LBRACE":
            self.brackets.pop()
        # A table that has closed may still be on the stack, and is not the one to go back to.
        values = self.state.value_stack
        closed = sum(isinstance(each, Word) and each.type == "LBRACE" for each in values) - (
            len(self.entry_starts) - 1
        )
        while closed or "BROKEN" not in self.table[self.state.position]:
            self.state.state_stack.pop()
            closed -= isinstance(popped := values.pop(), Word) and popped.type == "LBRACE"
        broken = word("BROKEN", "", cause.location, self.errors)
        broken.value = Skipped(skipped, cause)
        self._feed(broken)
        return True

    def _end_of_entry(self, start: int, at: int) -> int:
        """The first separator or closing brace of this entry's own level, at or after the mistake."""
        braces = brackets = 0
        for position in range(start, len(self.words)):
            kind, passed = self.words[position].type, position >= at
            if kind == "$END" or (kind == "RBRACE" and not braces and len(self.entry_starts) > 1):
                return position
            if passed and not braces:
                if kind == "_SEP" and starts_entry(self.words, position + 1):
                    return position
                if (
                    kind == "_SEP"
                    and brackets <= 0
                    and self.words[position + 1].type not in {"_SEP", *_CONTINUATIONS}
                ):
                    return position
                if kind == "_COMMA" and brackets <= 0 and starts_entry(self.words, position + 1):
                    return position
            braces = max(braces + (kind == "LBRACE") - (kind == "RBRACE"), 0)
            brackets += (kind in ("LPAR", "LSQB")) - (kind in ("RPAR", "RSQB"))
        raise AssertionError("the tokens end in $END")


def parse_file(source: Source) -> tuple[list[Statement], list[Diagnostic]]:
    """The statements that could be read, and the mistakes."""
    parse = _Parse(source, "file")
    statements = parse.run()
    if statements is None:
        raise CreditError(*parse.errors)
    return statements, parse.errors


def parse_words(source: Source) -> tuple[list[Statement], list[Word]]:
    """The statements of a file with no mistake, and its tokens as the grammar took them."""
    parse = _Parse(source, "file")
    statements = parse.run()
    if parse.errors:
        raise CreditError(*parse.errors)
    return statements, parse.fed


def parse_expression(source: Source) -> Expr:
    parse = _Parse(source, "phrase")
    expression: Expr = parse.run()
    if parse.errors:
        raise CreditError(*parse.errors)
    return expression
