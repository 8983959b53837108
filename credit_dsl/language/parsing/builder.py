"""Build the syntax tree as the parser reduces, so that no pass over it has to recurse on a long sum."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from attrs import evolve
from lark import Transformer, v_args

from credit_dsl.base.errors import Diagnostic
from credit_dsl.base.units import TEXT, UNDATED, Dimension
from credit_dsl.formulas.operations import negate
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.literals import read_literal
from credit_dsl.language.parsing.syntax import Entry, Expr, Invalid, Literal, Name, Step
from credit_dsl.language.parsing.tokens import Word


class Skipped(NamedTuple):
    """The value of a BROKEN token."""

    words: list[Word]
    cause: Diagnostic


def _name(word: Word) -> Name:
    return Name(word.location, str(word))


def _literal(word: Word) -> Literal | Invalid:
    return read_literal(word.type, word, word.location, word.errors)


def _salvage(item: Any) -> Any:
    """Keep the name that a broken entry was defining, so that its uses are not errors too."""
    if not isinstance(item, Word):
        return item
    words, cause = item.value
    invalid = Invalid(cause.location, cause)
    types = [each.type for each in words[:3]] + [""] * 3
    if types[0] == "VALUATION_DATE":
        return syntax.ValuationDate(words[0].location, invalid)
    if types[0] == "NAME" and types[1] in ("_COLON", "_IS"):
        return Entry(words[0].location, str(words[0]), invalid)
    named = 2 if types[0] == "TEMPLATE" else 1
    defines = types[0] in ("LET", "QUOTE", "SCENARIO", "TEMPLATE") or types[2] in (
        "LIKE",
        "LBRACE",
        "_IS",
        "",
    )
    if defines and types[named] == "NAME" and types[0] not in ("ASSERT", "USE", "PAY", "CURE", "FROM", "IF"):
        return syntax.Let(words[named].location, str(words[named]), invalid)
    return invalid


def _cause(item: Any) -> Invalid | None:
    return Invalid(item.value.cause.location, item.value.cause) if isinstance(item, Word) else None


@v_args(inline=True)
class Builder(Transformer[Word, Any]):
    def file(self, *statements: Any) -> list[syntax.Statement]:
        salvaged = map(_salvage, statements)
        # At the top, `x = 1` or `x: 1` was meant to be a let.
        return [syntax.Let(s.location, str(s.key), s.value) if isinstance(s, Entry) else s for s in salvaged]

    def phrase(self, expression: Expr) -> Expr:
        return expression

    def valuation_date(self, keyword: Word, value: Word) -> syntax.ValuationDate:
        if value.type == "DATE":
            return syntax.ValuationDate(keyword.location, _literal(value))
        if value == "undated":
            return syntax.ValuationDate(keyword.location, Literal(value.location, None, UNDATED))
        hint = "write a date such as 2026-12-18, or undated"
        value.errors.append(Diagnostic("syntax", f"expected a date, found '{value}'", value.location, hint))
        return syntax.ValuationDate(keyword.location, Invalid(value.location, value.errors[-1]))

    def use(self, _: Word, *parts: Word) -> syntax.Use:
        place = parts[0].location.to(parts[-1].location)
        text = _literal(parts[0]) if parts[0].type == "STRING" else None
        return syntax.Use(place, text.value if isinstance(text, Literal) else tuple(map(str, parts)))

    def quote(self, _: Word, name: Word, value: Expr) -> syntax.Let:
        return syntax.Let(name.location, str(name), value, is_quote=True)

    def let(self, _: Word, name: Word, value: Expr) -> syntax.Let:
        return syntax.Let(name.location, str(name), value)

    def scenario(self, _: Word, name: Word, overrides: syntax.Overrides) -> syntax.Scenario:
        return syntax.Scenario(name.location, str(name), overrides)

    def assertion(self, keyword: Word, condition: Expr, *rest: Any) -> syntax.Assertion:
        _, tolerance, _, text = rest
        explanation = _literal(text) if text else None
        place = keyword.location.to((tolerance or condition).location)
        return syntax.Assertion(
            place, condition, tolerance, explanation.value if isinstance(explanation, Literal) else None
        )

    def block(self, kind: Word, name: Word, _: Word | None, like: Expr | None, *body: Any) -> syntax.Block:
        return syntax.Block(name.location, _name(kind), str(name), like, tuple(map(_salvage, body[1:-1])))

    def template(self, _: Word, block: syntax.Block) -> syntax.Block:
        return evolve(block, is_template=True)

    def field(self, name: Word, value: Expr) -> Entry:
        return Entry(name.location, str(name), value)

    def overrides(self, opener: Word, *body: Any) -> syntax.Overrides:
        items = (
            syntax.Override(bad.location, bad, bad) if (bad := _cause(each)) else each for each in body[:-1]
        )
        return syntax.Overrides(opener.location.to(body[-1].location), tuple(items))

    def override(self, target: Expr, value: Expr) -> syntax.Override:
        return syntax.Override(target.location, target, value)

    def waterfall(self, keyword: Word, rules: tuple[syntax.Rule, ...]) -> Entry:
        return Entry(keyword.location, "waterfall", syntax.Rules(keyword.location, rules))

    def rules(self, *body: Any) -> tuple[syntax.Rule, ...]:
        salvaged: list[Any] = [_salvage(each) for each in body[1:-1]]
        return tuple(each.value if type(each) is Entry else each for each in salvaged)  # type: ignore[misc]

    def draw(self, keyword: Word, accounts: tuple[Expr, ...], rules: tuple[syntax.Rule, ...]) -> syntax.Draw:
        return syntax.Draw(keyword.location, accounts, rules)

    def pay(self, keyword: Word, claims: tuple[Expr, ...], *manner: Any) -> syntax.Pay:
        cap = next((each for each in manner if not isinstance(each, Word)), None)
        place = keyword.location.to((manner or claims)[-1].location)
        return syntax.Pay(place, claims, any(isinstance(each, Word) for each in manner), cap)

    def cure(self, keyword: Word, test: Expr, _: Word, claims: tuple[Expr, ...], *manner: Any) -> syntax.Pay:
        return evolve(self.pay(keyword, claims, *manner), test=test)

    def claims(self, *claims: Expr) -> tuple[Expr, ...]:
        return claims

    def bracket(self, opener: Word, claims: tuple[Expr, ...], closer: Word) -> Expr:
        return syntax.List(opener.location.to(closer.location), claims)

    def cap(self, _up: Word, _to: Word, limit: Expr) -> Expr:
        return limit

    def branch(self, keyword: Word, condition: Expr, then: Any, _: Word | None, otherwise: Any) -> syntax.If:
        otherwise = (otherwise,) if isinstance(otherwise, syntax.If) else otherwise or ()
        return syntax.If(keyword.location.to(condition.location), condition, then, otherwise)

    def paths(self, *paths: Expr) -> tuple[Expr, ...]:
        return paths

    def path(self, name: Word, *steps: Step) -> Expr:
        return self.access(_name(name), *steps)

    def chain(self, *parts: Any) -> Any:
        if len(parts) == 1:
            return parts[0]
        operators = tuple(Name(op.location, "-" if op.type == "MINUS" else str(op)) for op in parts[1::2])
        return syntax.Chain(parts[0].location.to(parts[-1].location), parts[::2], operators)

    def prefix(self, operator: Word, operand: Expr) -> Expr:
        place, symbol = (
            operator.location.to(operand.location),
            "-" if operator.type == "MINUS" else str(operator),
        )
        signed = (Dimension.NUMBER, Dimension.MONEY, Dimension.TENOR)
        if symbol != "not" and isinstance(operand, Literal) and operand.unit.dimension in signed:
            return Literal(place, negate(operand.value) if symbol == "-" else operand.value, operand.unit)
        return syntax.Prefix(place, symbol, operand)

    def what_if(self, operand: Expr, *rest: Any) -> Expr:
        scenarios = tuple(_name(each) if isinstance(each, Word) else each for each in rest[1::2])
        return syntax.Under(operand.location.to(rest[-1].location), operand, scenarios) if rest else operand

    def access(self, base: Expr, *steps: Step) -> Expr:
        return syntax.Access(base.location.to(steps[-1].location), base, steps) if steps else base

    def member(self, key: Word, call: Any) -> Step:
        written = _name(key) if key.type == "NAME" else _literal(key)
        if isinstance(written, Invalid):
            return Step(key.location, None, index=written)
        text: Hashable = written.text if isinstance(written, Name) else written.value
        return Step(key.location.to(call[1]), text, call[0]) if call else Step(key.location, text)

    def index(self, opener: Word, index: Expr, closer: Word) -> Step:
        place = opener.location.to(closer.location)
        if isinstance(index, Literal) and index.unit.dimension in (
            Dimension.TEXT,
            Dimension.TENOR,
            Dimension.DATE,
        ):
            return Step(place, index.value)
        if isinstance(index, Literal) and index.unit.whole:
            return Step(place, int(index.value))
        return Step(place, None, index=index)

    def literal(self, word: Word) -> Expr:
        return _literal(word)

    def name(self, word: Word, call: Any) -> Expr:
        return syntax.Call(word.location.to(call[1]), _name(word), call[0]) if call else _name(word)

    def group(self, opener: Word, inner: Expr, closer: Word) -> Expr:
        return evolve(inner, location=opener.location.to(closer.location))

    def sequence(self, opener: Word, *body: Any) -> Expr:
        return syntax.List(opener.location.to(body[-1].location), body[:-1])

    def table(self, opener: Word, *body: Any) -> Expr:
        rows = (Entry(bad.location, None, bad) if (bad := _cause(each)) else each for each in body[:-1])
        return syntax.Table(opener.location.to(body[-1].location), tuple(rows))

    def row(self, key: Word, value: Expr) -> Entry:
        written = Literal(key.location, str(key), TEXT) if key.type == "NAME" else _literal(key)
        if isinstance(written, Invalid):
            return Entry(key.location, None, written)
        return Entry(key.location, written.value, value)

    def each(self, body: Expr, *loops: syntax.Loop) -> Expr:
        return syntax.Each(body.location.to(loops[-1].location), body, loops)

    def loop(
        self, keyword: Word, name: Word, _: Word, source: Expr, _if: Word | None, test: Expr | None
    ) -> syntax.Loop:
        return syntax.Loop(keyword.location.to((test or source).location), str(name), source, test)

    def arguments(self, _: Word, *body: Any) -> Any:
        entries = (
            each if isinstance(each, Entry) else Entry(each.location, None, each) for each in body[:-1]
        )
        return tuple(entries), body[-1].location
