"""Build the syntax tree as the parser reduces, so that no later pass has to recurse down a long sum."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple, TypeAlias, TypeVar

from attrs import evolve
from lark import Transformer, v_args

from credit_dsl.base.errors import Diagnostic, Location
from credit_dsl.base.units import TEXT, UNDATED, Dimension
from credit_dsl.formulas.collections import as_key
from credit_dsl.formulas.operations import negate
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.literals import read_literal
from credit_dsl.language.parsing.syntax import Entry, Expr, Invalid, Literal, Name, Step
from credit_dsl.language.parsing.tokens import LocatedToken

T = TypeVar("T")
# The children of a rule after its opening bracket: any number of items, then the closing bracket.
_Closed: TypeAlias = tuple[*tuple[T, ...], LocatedToken]
# A call's arguments, and the location of its closing bracket.
_Arguments: TypeAlias = tuple[tuple[Entry, ...], Location]
_Rules: TypeAlias = tuple[syntax.Rule, ...]


class BrokenEntry(NamedTuple):
    """The value of a BROKEN token: the tokens that the parser skipped, and the syntax error among them."""

    tokens: list[LocatedToken]
    cause: Diagnostic


def _name(token: LocatedToken) -> Name:
    return Name(token.location, str(token))


def _literal(token: LocatedToken) -> Literal | Invalid:
    return read_literal(token.type, token, token.location, token.errors)


def _symbol(operator: LocatedToken) -> str:
    """The lexer takes several dashes for a minus."""
    return "-" if operator.type == "MINUS" else str(operator)


def _invalid(broken: LocatedToken) -> Invalid:
    return Invalid(broken.value.cause.location, broken.value.cause)


def _recover_entry(broken: LocatedToken) -> Entry | syntax.Let | Invalid:
    """Keep the name that a broken entry was defining, so that its uses are not errors too."""
    tokens, invalid = broken.value.tokens, _invalid(broken)
    first, second, third, *_ = types = [each.type for each in tokens[:3]] + [""] * 3
    if first == "NAME" and second in ("_COLON", "_IS"):
        return Entry(tokens[0].location, str(tokens[0]), invalid)
    if first in ("VALUATION_DATE", "ASSERT", "USE", "PAY", "CURE", "FROM", "IF"):
        return invalid
    name_at = 2 if first == "TEMPLATE" else 1
    defines = first in ("LET", "QUOTE", "SCENARIO", "TEMPLATE") or third in ("LIKE", "LBRACE", "_IS", "")
    if defines and types[name_at] == "NAME":
        return syntax.Let(tokens[name_at].location, str(tokens[name_at]), invalid)
    return invalid


def _recover_statement(broken: LocatedToken) -> syntax.Statement:
    tokens = broken.value.tokens
    if tokens and tokens[0].type == "VALUATION_DATE":
        return syntax.ValuationDate(tokens[0].location, _invalid(broken))
    entry = _recover_entry(broken)
    # At the top level, `x = 1` or `x: 1` was meant to be a let.
    return syntax.Let(entry.location, str(entry.key), entry.value) if isinstance(entry, Entry) else entry


def _recover_rule(broken: LocatedToken) -> syntax.Rule:
    entry = _recover_entry(broken)
    return _invalid(broken) if isinstance(entry, Entry) else entry


def _row(key: Expr, value: Expr, currency: str | None, errors: list[Diagnostic]) -> Entry:
    """An entry of a table that is written out. `currency` is that of the table's first key."""
    if isinstance(key, Name):
        key = Literal(key.location, key.text, TEXT)
    if isinstance(key, Literal) and key.unit.dimension is not Dimension.BOOLEAN:
        if key.unit.currency == currency:
            return Entry(key.location, as_key(key.value), value)
        message, hint = "this key is not in the unit of the table's first", "give all the keys one unit"
        errors.append(Diagnostic("unit", message, key.location, hint))
    elif not isinstance(key, Invalid):
        message = "a key is a name, text in quotes, a number, a date or a tenor"
        errors.append(Diagnostic("syntax", message, key.location, f'write "{key.location.text}"'))
    return Entry(key.location, None, key if isinstance(key, Invalid) else Invalid(key.location, errors[-1]))


@v_args(inline=True)
class Builder(Transformer[LocatedToken, object]):
    """A method for each rule of the grammar. A token where an entry should be is a BROKEN one."""

    def file(self, *statements: syntax.Statement | LocatedToken) -> list[syntax.Statement]:
        return [_recover_statement(each) if isinstance(each, LocatedToken) else each for each in statements]

    def phrase(self, expression: Expr) -> Expr:
        return expression

    def valuation_date(self, keyword: LocatedToken, value: LocatedToken) -> syntax.ValuationDate:
        if value.type == "DATE":
            return syntax.ValuationDate(keyword.location, _literal(value))
        if value == "undated":
            return syntax.ValuationDate(keyword.location, Literal(value.location, None, UNDATED))
        hint = "write a date such as 2026-12-18, or undated"
        value.errors.append(Diagnostic("syntax", f"expected a date, found '{value}'", value.location, hint))
        return syntax.ValuationDate(keyword.location, Invalid(value.location, value.errors[-1]))

    def use(self, _: LocatedToken, *parts: LocatedToken) -> syntax.Use:
        place = parts[0].location.to(parts[-1].location)
        text = _literal(parts[0]) if parts[0].type == "STRING" else None
        return syntax.Use(place, text.value if isinstance(text, Literal) else tuple(map(str, parts)))

    def quote(self, _: LocatedToken, name: LocatedToken, value: Expr) -> syntax.Let:
        return syntax.Let(name.location, str(name), value, is_quote=True)

    def let(self, _: LocatedToken, name: LocatedToken, value: Expr) -> syntax.Let:
        return syntax.Let(name.location, str(name), value)

    def scenario(self, _: LocatedToken, name: LocatedToken, overrides: syntax.Overrides) -> syntax.Scenario:
        return syntax.Scenario(name.location, str(name), overrides)

    def assertion(
        self,
        keyword: LocatedToken,
        condition: Expr,
        _within: LocatedToken | None,
        tolerance: Expr | None,
        _else: LocatedToken | None,
        text: LocatedToken | None,
    ) -> syntax.Assertion:
        explanation = _literal(text) if text else None
        place = keyword.location.to((tolerance or condition).location)
        return syntax.Assertion(
            place, condition, tolerance, explanation.value if isinstance(explanation, Literal) else None
        )

    def block(
        self,
        kind: LocatedToken,
        name: LocatedToken,
        _like: LocatedToken | None,
        prototype: Expr | None,
        _opener: LocatedToken,
        *body: *_Closed[Entry | syntax.Let | syntax.Block | LocatedToken],
    ) -> syntax.Block:
        entries = tuple(
            _recover_entry(each) if isinstance(each, LocatedToken) else each for each in body[:-1]
        )
        return syntax.Block(name.location, _name(kind), str(name), prototype, entries)

    def template(self, _: LocatedToken, block: syntax.Block) -> syntax.Block:
        return evolve(block, is_template=True)

    def field(self, name: LocatedToken, value: Expr) -> Entry:
        return Entry(name.location, str(name), value)

    def overrides(
        self, opener: LocatedToken, *body: *_Closed[syntax.Override | LocatedToken]
    ) -> syntax.Overrides:
        items = (
            syntax.Override(each.location, _invalid(each), _invalid(each))
            if isinstance(each, LocatedToken)
            else each
            for each in body[:-1]
        )
        return syntax.Overrides(opener.location.to(body[-1].location), tuple(items))

    def override(self, target: Expr, value: Expr) -> syntax.Override:
        return syntax.Override(target.location, target, value)

    def waterfall(self, keyword: LocatedToken, rules: _Rules) -> Entry:
        return Entry(keyword.location, "waterfall", syntax.Rules(keyword.location, rules))

    def rules(self, _opener: LocatedToken, *body: *_Closed[syntax.Rule | LocatedToken]) -> _Rules:
        return tuple(_recover_rule(each) if isinstance(each, LocatedToken) else each for each in body[:-1])

    def draw(self, keyword: LocatedToken, accounts: tuple[Expr, ...], rules: _Rules) -> syntax.Draw:
        return syntax.Draw(keyword.location, accounts, rules)

    def pay(
        self, keyword: LocatedToken, claims: tuple[Expr, ...], *manner: Expr | LocatedToken
    ) -> syntax.Pay:
        """`manner` holds the `up to` limit and the `pro_rata` keyword, if present, in either order."""
        cap = next((each for each in manner if not isinstance(each, LocatedToken)), None)
        place = keyword.location.to((manner or claims)[-1].location)
        return syntax.Pay(place, claims, any(isinstance(each, LocatedToken) for each in manner), cap)

    def cure(
        self,
        keyword: LocatedToken,
        test: Expr,
        _: LocatedToken,
        claims: tuple[Expr, ...],
        *manner: Expr | LocatedToken,
    ) -> syntax.Pay:
        return evolve(self.pay(keyword, claims, *manner), test=test)

    def claims(self, *claims: Expr) -> tuple[Expr, ...]:
        return claims

    def bracket(self, opener: LocatedToken, claims: tuple[Expr, ...], closer: LocatedToken) -> Expr:
        return syntax.List(opener.location.to(closer.location), claims)

    def cap(self, _up: LocatedToken, _to: LocatedToken, limit: Expr) -> Expr:
        return limit

    def branch(
        self,
        keyword: LocatedToken,
        condition: Expr,
        then: _Rules,
        _: LocatedToken | None,
        otherwise: _Rules | syntax.If | None,
    ) -> syntax.If:
        else_rules = (otherwise,) if isinstance(otherwise, syntax.If) else otherwise or ()
        return syntax.If(keyword.location.to(condition.location), condition, then, else_rules)

    def paths(self, *paths: Expr) -> tuple[Expr, ...]:
        return paths

    def path(self, name: LocatedToken, *steps: Step) -> Expr:
        return self.access(_name(name), *steps)

    def chain(self, first: Expr, *rest: LocatedToken | Expr) -> Expr:
        """`rest` alternates between operators and operands."""
        if not rest:
            return first
        operators = tuple(
            Name(each.location, _symbol(each)) for each in rest if isinstance(each, LocatedToken)
        )
        operands = (first, *(each for each in rest if not isinstance(each, LocatedToken)))
        return syntax.Chain(first.location.to(rest[-1].location), operands, operators)

    def prefix(self, operator: LocatedToken, operand: Expr) -> Expr:
        place, symbol = operator.location.to(operand.location), _symbol(operator)
        signed = (Dimension.NUMBER, Dimension.MONEY, Dimension.TENOR)
        if symbol != "not" and isinstance(operand, Literal) and operand.unit.dimension in signed:
            return Literal(place, negate(operand.value) if symbol == "-" else operand.value, operand.unit)
        return syntax.Prefix(place, symbol, operand)

    def what_if(self, operand: Expr, *rest: LocatedToken | syntax.Overrides) -> Expr:
        scenarios = tuple(_name(each) if isinstance(each, LocatedToken) else each for each in rest[1::2])
        return syntax.Under(operand.location.to(rest[-1].location), operand, scenarios) if rest else operand

    def access(self, base: Expr, *steps: Step) -> Expr:
        return syntax.Access(base.location.to(steps[-1].location), base, steps) if steps else base

    def member(self, key: LocatedToken, call: _Arguments | None) -> Step:
        parsed = _name(key) if key.type == "NAME" else _literal(key)
        if isinstance(parsed, Invalid):
            return Step(key.location, None, index=parsed)
        text: Hashable = parsed.text if isinstance(parsed, Name) else parsed.value
        return Step(key.location.to(call[1]), text, call[0]) if call else Step(key.location, text)

    def index(self, opener: LocatedToken, index: Expr, closer: LocatedToken) -> Step:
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

    def literal(self, token: LocatedToken) -> Expr:
        return _literal(token)

    def name(self, token: LocatedToken, call: _Arguments | None) -> Expr:
        return syntax.Call(token.location.to(call[1]), _name(token), call[0]) if call else _name(token)

    def group(self, opener: LocatedToken, inner: Expr, closer: LocatedToken) -> Expr:
        return evolve(inner, location=opener.location.to(closer.location))

    def sequence(self, opener: LocatedToken, *body: *_Closed[Expr]) -> Expr:
        return syntax.List(opener.location.to(body[-1].location), body[:-1])

    def list_loop(self, opener: LocatedToken, each: syntax.Each, closer: LocatedToken) -> Expr:
        return syntax.Comprehension(opener.location.to(closer.location), each, is_table=False)

    def table_loop(self, opener: LocatedToken, key: Expr, each: syntax.Each, closer: LocatedToken) -> Expr:
        if each.key:
            message, hint = (
                "this table has its keys already",
                "remove by, or write sum(x for r in rows by key)",
            )
            opener.errors.append(Diagnostic("syntax", message, each.key.location, hint))
            return Invalid(each.key.location, opener.errors[-1])
        return syntax.Comprehension(opener.location.to(closer.location), evolve(each, key=key), is_table=True)

    def table(self, opener: LocatedToken, *body: *_Closed[tuple[Expr, Expr] | LocatedToken]) -> Expr:
        rows = [(_invalid(each),) * 2 if isinstance(each, LocatedToken) else each for each in body[:-1]]
        first = rows[0][0] if rows else None
        currency = first.unit.currency if isinstance(first, Literal) else None
        entries = tuple(_row(key, value, currency, opener.errors) for key, value in rows)
        return syntax.Table(opener.location.to(body[-1].location), entries, currency)

    def row(self, key: Expr, value: Expr) -> tuple[Expr, Expr]:
        return key, value

    def each(self, body: Expr, *rest: syntax.Loop | LocatedToken | Expr | None) -> Expr:
        """`rest` has the loops, and then `by` and its key, or None for each."""
        loops, key = tuple(each for each in rest if isinstance(each, syntax.Loop)), rest[-1]
        assert not isinstance(key, syntax.Loop | LocatedToken)
        return syntax.Each(body.location.to((key or loops[-1]).location), body, loops, key)

    def span(self, first: Expr, _: LocatedToken, last: Expr) -> Expr:
        return syntax.Range(first.location.to(last.location), first, last)

    def absence(self, value: Expr, _: LocatedToken, word: LocatedToken, among: Expr) -> Expr:
        present = self.chain(value, word, among)
        return syntax.Prefix(present.location, "not", present)

    def loop(
        self,
        keyword: LocatedToken,
        name: LocatedToken,
        _: LocatedToken,
        source: Expr,
        _if: LocatedToken | None,
        test: Expr | None,
    ) -> syntax.Loop:
        return syntax.Loop(keyword.location.to((test or source).location), str(name), source, test)

    def arguments(self, _: LocatedToken, *body: *_Closed[Entry | Expr]) -> _Arguments:
        entries = (
            each if isinstance(each, Entry) else Entry(each.location, None, each) for each in body[:-1]
        )
        return tuple(entries), body[-1].location
