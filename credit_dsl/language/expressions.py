"""Check an expression's units, and turn it into code."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from enum import Enum
from typing import TYPE_CHECKING

from attrs import Factory, define, evolve

from credit_dsl.errors import Fault, Location, listed, suggest
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Constant, Fold, Logic
from credit_dsl.language import arithmetic, comparisons, comprehensions, references, syntax, what_ifs
from credit_dsl.language.arithmetic import Operand
from credit_dsl.language.conformance import conform, key_family
from credit_dsl.language.drafts import INVALID, Draft, Typed
from credit_dsl.language.literals import currency_fault
from credit_dsl.language.names import lookup
from credit_dsl.language.paths import Path, Ref
from credit_dsl.language.program import VALUATION_DATE, duplicate
from credit_dsl.schema.shapes import Shape, shape_of
from credit_dsl.units import CURRENCIES, CURRENCY, TRUTH, Family, Unit

if TYPE_CHECKING:
    from credit_dsl.language.blocks import Block
    from credit_dsl.language.case import Case

_MOST_ENTRIES, _DEEPEST_LIST = 1_000_000, 50


def _is_too_large(unit: Unit) -> bool:
    entries, depth = 1, 0
    while unit.item:
        entries, depth, unit = entries * len(unit.keys), depth + 1, unit.item
    return entries > _MOST_ENTRIES or depth > _DEEPEST_LIST


def choice(word: str, shape: Shape | None) -> Typed | None:
    """A bare word in a field of choices, or of a currency."""
    if shape and shape.of and issubclass(shape.of, Enum) and word in [each.value for each in shape.of]:
        return Typed(Constant(shape.of(word)), Unit(Family.CHOICE, of=shape.of))
    if shape and Family.CURRENCY in shape.families and word in CURRENCIES:
        return Typed(Constant(word), CURRENCY.in_currency(word))
    return None


@define
class Checker:
    draft: Draft
    case: Case
    scope: Path = ()
    # The path whose definition this is.
    defining: Path = ()
    # The deal whose state may be read, and the loop variables and waterfall `let`s that are in sight.
    deal: Block | None = None
    kept: Mapping[str, Typed | Ref] = Factory(dict)
    # How many times the loops around this expression repeat it.
    repeats: int = 1

    def within(self, case: Case) -> Checker:
        """The same names in a what-if. A loop's block is then that block in the what-if."""
        kept = {
            name: Ref(case, each.path) if isinstance(each, Ref) else each
            for name, each in self.kept.items()
            if isinstance(each, Ref) or not each.live
        }
        return evolve(self, case=case, deal=None, kept=kept)

    def check(self, expression: syntax.Expr, shape: Shape | None = None) -> Typed:
        """`shape` says which bare words are choices. It does not check the result."""
        self.case.questions.depth += 1
        result = self._check(expression, shape)
        self.case.questions.depth -= 1
        return result

    def reads_kept(self, node: syntax.Node, what: str) -> bool:
        """Overrides and inline blocks are nodes of their own, so they cannot see a loop variable."""
        words = (each for each in syntax.parts(node) if isinstance(each, syntax.Name)) if self.kept else ()
        for word in (each for each in words if each.text in self.kept):
            message = f"{word.text} changes from one use to the next, so {what} cannot read it"
            self.draft.fail("state", message, word.location, "write out each case")
            return True
        return False

    def expect(self, expression: syntax.Expr, shape: Shape, name: str) -> Typed:
        return conform(self.draft, self.check(expression, shape), shape, name, expression.location)

    def _check(self, expression: syntax.Expr, shape: Shape | None) -> Typed:
        match expression:
            case syntax.Literal():
                self.allow(expression.unit.family, expression.location)
                return Typed(Constant(expression.value), expression.unit)
            case syntax.Invalid():
                return self.draft.add_errors([expression.cause])
            case syntax.Name():
                return self._word(expression, shape)
            case syntax.Call() if expression.name.text in references.FUNCTIONS:
                return self._function(expression)
            case syntax.Call() | syntax.Access():
                return references.read(self, references.resolve(self, expression), expression)
            case syntax.Prefix():
                return self._prefix(expression)
            case syntax.Chain():
                return self._chain(expression)
            case syntax.List():
                items: dict[Hashable, Typed] = {
                    n: self.check(item, shape and shape.item) for n, item in enumerate(expression.items, 1)
                }
                return self.collect(expression, items)
            case syntax.Table():
                entries = {
                    entry.key: self.check(entry.value, shape and shape.item) for entry in expression.entries
                }
                return self.collect(expression, entries)
            case syntax.Under():
                return what_ifs.check_under(self, expression)
            case syntax.Each():
                hint = "put it in all, any, count, sum, min or max"
                return self.draft.fail("arguments", "a loop cannot stand here", expression.location, hint)
            case syntax.Rules():
                return INVALID

    def allow(self, family: Family, location: Location, text: str = "") -> None:
        """Refuse a date in an undated book."""
        is_date = family is Family.DATE and self.defining != (VALUATION_DATE,)
        if is_date and self.case.definition((VALUATION_DATE,)).unit.family is Family.UNDATED:
            message = f"{text or location.text} is a date, but this book is undated"
            self.draft.fail(
                "undated", message, location, "write a tenor such as 5Y, or state a valuation_date"
            )

    def _word(self, name: syntax.Name, shape: Shape | None) -> Typed:
        if chosen := choice(name.text, shape):
            return chosen
        if (
            shape
            and name.text not in self.kept
            and not lookup(self.case, name.text, self.scope, self.defining)
        ):
            if Family.CURRENCY in shape.families:
                return self.draft.add_errors([currency_fault(name.text).at(name.location)])
            if shape.of and issubclass(shape.of, Enum):
                hint = suggest(name.text, shape.of)
                return self.draft.fail(
                    "unknown-choice", f"{name.text} is not one of {listed(shape.of)}", name.location, hint
                )
        return references.read(self, references.resolve(self, name), name)

    def _function(self, call: syntax.Call) -> Typed:
        if call.name.text in comprehensions.TESTS or any(
            isinstance(each.value, syntax.Each) for each in call.arguments
        ):
            return comprehensions.check_gathering(self, call)
        name, values = call.name.text, [self.check(argument.value) for argument in call.arguments]
        many = name in ("min", "max", "sum")
        if not values or (len(values) > 1 and not many) or any(argument.key for argument in call.arguments):
            message = f"{name} takes {'one or more values' if many else 'one value'}, with no names"
            return self.draft.fail(
                "arguments", message, call.location, f"write {name}({'a, b' if many else 'x'})"
            )
        if any(value.unit.is_unknown for value in values):
            return INVALID
        operands = [
            Operand(v.unit, a.value.location.text) for v, a in zip(values, call.arguments, strict=True)
        ]
        try:
            if many:
                function, unit = operations.Aggregate(name), arithmetic.aggregate(name, operands)
            else:
                function, unit = arithmetic.unary(name, operands[0])  # type: ignore[assignment]
        except Fault as fault:
            return self.draft.add_errors([fault.at(call.location)])
        return applied(function, values, unit, call.location)

    def _prefix(self, prefix: syntax.Prefix) -> Typed:
        if prefix.operator == "not":
            operand = self.expect(prefix.operand, shape_of(bool), "what follows not")
            return applied(operations.logical_not, [operand], TRUTH, prefix.location)
        operand = self.check(prefix.operand)
        if operand.unit.is_unknown:
            return INVALID
        try:
            function, unit = arithmetic.unary(
                prefix.operator, Operand(operand.unit, prefix.operand.location.text)
            )
        except Fault as fault:
            return self.draft.add_errors([fault.at(prefix.location)])
        return applied(function, [operand], unit, prefix.location)

    def _chain(self, chain: syntax.Chain) -> Typed:
        symbol = chain.operators[0].text
        if comparisons.is_comparison(chain):
            return comparisons.check_comparison(self, chain, *comparisons.check_sides(self, chain))
        if symbol in ("and", "or"):
            tests = [
                self.expect(operand, shape_of(bool), f"each side of {symbol}") for operand in chain.operands
            ]
            return Typed(
                Logic(symbol == "or", tuple(test.code for test in tests)), TRUTH, any(t.live for t in tests)
            )
        values = [self.check(operand) for operand in chain.operands]
        if any(value.unit.is_unknown for value in values):
            return INVALID
        left, steps = Operand(values[0].unit, chain.operands[0].location.text), []
        for operator, operand, value in zip(chain.operators, chain.operands[1:], values[1:], strict=True):
            right = Operand(value.unit, operand.location.text)
            try:
                function, unit = arithmetic.binary(operator.text, left, right)
            except Fault as fault:
                return self.draft.add_errors([fault.at(chain.location.to(operand.location))])
            steps.append((function, value.code))
            left = Operand(unit, f"{left.text[:40]} {operator.text} {right.text}")
        places = tuple(
            op.location.to(e.location) for op, e in zip(chain.operators, chain.operands[1:], strict=True)
        )
        return Typed(
            Fold(values[0].code, tuple(steps), places), left.unit, any(value.live for value in values)
        )

    def collect(self, literal: syntax.List | syntax.Table, entries: Mapping[Hashable, Typed]) -> Typed:
        """A list or table of checked entries."""
        is_table = isinstance(literal, syntax.Table)
        texts: dict[Hashable, syntax.Expr] = (
            self._check_keys(literal.entries)
            if isinstance(literal, syntax.Table)
            else dict(enumerate(literal.items, 1))
        )
        if not texts:
            return self.draft.fail("empty", "this has no entries", literal.location, "give it at least one")
        if None in texts or any(entry.unit.is_unknown for entry in entries.values()):
            return INVALID
        first = next(iter(entries))
        item = entries[first].unit
        for key, entry in entries.items():
            if not item.mixes_with(entry.unit) and {item.family, entry.unit.family} != {Family.BLOCK}:
                place = texts.get(key, literal).location
                pair = Operand(item, texts.get(first, literal).location.text), Operand(entry.unit, place.text)
                return self.draft.add_errors([arithmetic.mismatch("mix", *pair).at(place)])
            item = arithmetic.either(item, entry.unit)
        keys = tuple(entries)
        unit = Unit(Family.TABLE if is_table else Family.LIST, item=item, keys=keys)
        if _is_too_large(unit):
            message = f"this holds more than {_MOST_ENTRIES:,} entries, or is over {_DEEPEST_LIST} lists deep"
            return self.draft.fail("limit", message, literal.location, "use fewer lists inside lists")
        function = operations.MakeTable(keys) if is_table else operations.make_list
        return applied(function, list(entries.values()), unit, literal.location)

    def _check_keys(self, entries: Sequence[syntax.Entry]) -> dict[Hashable, syntax.Expr]:
        seen: dict[Hashable, syntax.Entry] = {}
        for entry in entries:
            if entry.key is None:
                self.check(entry.value)
            elif entry.key in seen:
                self.draft.add_errors([duplicate(entry.key, entry.location, seen[entry.key].location)])
            elif isinstance(entry.key, date):
                self.allow(key_family(entry.key), entry.location)
            seen.setdefault(entry.key, entry)
        return {key: entry.value for key, entry in seen.items()}


def applied(function: object, arguments: Sequence[Typed], unit: Unit, location: Location) -> Typed:
    assert callable(function)
    code = Apply(function, tuple(argument.code for argument in arguments), location)
    return Typed(code, unit, any(argument.live for argument in arguments))
