"""Check an expression's units, form by form, and give its typed code."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from enum import Enum

from credit_dsl.base.errors import Fault, listed, suggest
from credit_dsl.base.units import BOOLEAN, CURRENCIES, CURRENCY, MONEY, TEXT, Dimension, Unit, key_dimension
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Constant, Fold, Logic, Reading
from credit_dsl.language.checking import arithmetic, comparisons, functions, references, what_ifs
from credit_dsl.language.checking.arithmetic import Operand
from credit_dsl.language.checking.checker import Checker, Place
from credit_dsl.language.checking.ir import INVALID, Typed, applied
from credit_dsl.language.checking.loops import comprehensions, rows
from credit_dsl.language.checking.loops.rows import is_for_a_cell
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.literals import currency_fault
from credit_dsl.language.program import VALUATION_DATE, duplicate
from credit_dsl.language.resolving.names import lookup
from credit_dsl.schema.field_types import FieldType, field_type_of


def choice(word: str, field_type: FieldType | None) -> Typed | None:
    """A bare word in a field of choices, or of a currency."""
    if (
        field_type
        and field_type.of
        and issubclass(field_type.of, Enum)
        and word in [each.value for each in field_type.of]
    ):
        return Typed(Constant(field_type.of(word)), Unit(Dimension.CHOICE, of=field_type.of))
    if field_type and Dimension.CURRENCY in field_type.dimensions and word in CURRENCIES:
        return Typed(Constant(word), CURRENCY.in_currency(word))
    return None


class ExpressionChecker(Checker):
    __slots__ = ()

    def resolve(self, expression: syntax.Expr) -> Place:
        return references.resolve(self, expression)

    def check_as(self, expression: syntax.Expr, wanted: Dimension | None) -> Typed:
        cell = references.cell_in(self, expression)
        return rows.read_cell(self, cell, wanted) if cell else self.check(expression)

    def _check(self, expression: syntax.Expr, field_type: FieldType | None) -> Typed:
        match expression:
            case syntax.Literal():
                self.allow(expression.unit.dimension, expression.location)
                return Typed(Constant(expression.value), expression.unit)
            case syntax.Invalid():
                return self.builder.add_errors([expression.cause])
            case syntax.Name():
                return self._word(expression, field_type)
            case syntax.Call() if expression.name.text in references.FUNCTIONS:
                return self._function(expression)
            case syntax.Call() if references.names_a_function(self, expression):
                return functions.check_function(self, expression, field_type)
            case syntax.Range():
                return functions.check_range(self, expression)
            case syntax.Comprehension():
                return comprehensions.check_comprehension(self, expression, field_type)
            case syntax.Access() if is_for_a_cell(field_type) and (
                cell := references.cell_in(self, expression)
            ):
                return rows.read_cell(self, cell, reading=Reading.VALUE_IF_ANY)
            case syntax.Call() | syntax.Access():
                return references.read(self, references.resolve(self, expression), expression)
            case syntax.Prefix():
                return self._prefix(expression)
            case syntax.Chain():
                return self._chain(expression)
            case syntax.List():
                items: dict[Hashable, Typed] = {
                    n: self.check(item, field_type and field_type.item)
                    for n, item in enumerate(expression.items, 1)
                }
                return self.collect(expression, items)
            case syntax.Table():
                entries = {
                    entry.key: self.check(entry.value, field_type and field_type.item)
                    for entry in expression.entries
                }
                return self.collect(expression, entries)
            case syntax.Under():
                return what_ifs.check_under(self, expression)
            case syntax.Each():
                hint = "put it in [ ], or in all, any, count, sum, min or max"
                return self.builder.fail("arguments", "a loop cannot stand here", expression.location, hint)
            case syntax.Rules():
                return INVALID

    def _word(self, name: syntax.Name, field_type: FieldType | None) -> Typed:
        if chosen := choice(name.text, field_type):
            return chosen
        if (
            field_type
            and name.text not in self.variables
            and not lookup(self.context, name.text, self.scope, self.defining)
        ):
            if is_for_a_cell(field_type) and name.text != VALUATION_DATE:
                # A choice such as `bullet`. The file's reader knows which there are.
                return Typed(Constant(name.text), TEXT)
            if Dimension.CURRENCY in field_type.dimensions:
                return self.builder.add_errors([currency_fault(name.text).at(name.location)])
            if field_type.of and issubclass(field_type.of, Enum):
                hint = suggest(name.text, field_type.of)
                return self.builder.fail(
                    "unknown-choice",
                    f"{name.text} is not one of {listed(field_type.of)}",
                    name.location,
                    hint,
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
            return self.builder.fail(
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
            return self.builder.add_errors([fault.at(call.location)])
        return applied(function, values, unit, call.location)

    def _prefix(self, prefix: syntax.Prefix) -> Typed:
        if prefix.operator == "not":
            operand = self.expect(prefix.operand, field_type_of(bool), "what follows not")
            return applied(operations.logical_not, [operand], BOOLEAN, prefix.location)
        operand = self.check(prefix.operand)
        if operand.unit.is_unknown:
            return INVALID
        try:
            function, unit = arithmetic.unary(
                prefix.operator, Operand(operand.unit, prefix.operand.location.text)
            )
        except Fault as fault:
            return self.builder.add_errors([fault.at(prefix.location)])
        return applied(function, [operand], unit, prefix.location)

    def _chain(self, chain: syntax.Chain) -> Typed:
        symbol = chain.operators[0].text
        if comparisons.is_comparison(chain):
            return comparisons.check_test(self, chain)
        if symbol == "in":
            return comparisons.check_membership(self, chain)
        if symbol in ("and", "or"):
            tests = []
            for operand in chain.operands:
                tests.append(self.expect(operand, field_type_of(bool), f"each side of {symbol}"))
                if symbol == "and" and tests[-1].code is rows.NEVER_KNOWN:
                    return tests[-1]
            return Typed(
                Logic(symbol == "or", tuple(test.code for test in tests)), BOOLEAN, any(t.live for t in tests)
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
                return self.builder.add_errors([fault.at(chain.location.to(operand.location))])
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
            return self.builder.fail("empty", "this has no entries", literal.location, "give it at least one")
        if None in texts or any(entry.unit.is_unknown for entry in entries.values()):
            return INVALID
        first = next(iter(entries))
        item = entries[first].unit
        for key, entry in entries.items():
            if bool(item.item) != bool(entry.unit.item) and _are_blocks(item, entry.unit):
                # Brackets may group some of a list's blocks, as they do for notes that rank together.
                item = entry.unit if item.item else item
                continue
            if not item.mixes_with(entry.unit) and {item.dimension, entry.unit.dimension} != {
                Dimension.BLOCK
            }:
                place = texts.get(key, literal).location
                pair = Operand(item, texts.get(first, literal).location.text), Operand(entry.unit, place.text)
                return self.builder.add_errors([arithmetic.mismatch("mix", *pair).at(place)])
            item = arithmetic.either(item, entry.unit)
        keys = tuple(entries)
        currency = literal.currency if isinstance(literal, syntax.Table) else None
        of_keys = MONEY.in_currency(currency) if currency else None
        unit = Unit(Dimension.TABLE if is_table else Dimension.LIST, item=item, keys=keys, key=of_keys)
        function = operations.MakeTable(keys) if is_table else operations.make_list
        return self.within_limits(
            applied(function, list(entries.values()), unit, literal.location), literal.location
        )

    def _check_keys(self, entries: Sequence[syntax.Entry]) -> dict[Hashable, syntax.Expr]:
        seen: dict[Hashable, syntax.Entry] = {}
        for entry in entries:
            if entry.key is None:
                self.check(entry.value)
            elif entry.key in seen:
                self.builder.add_errors([duplicate(entry.key, entry.location, seen[entry.key].location)])
            elif isinstance(entry.key, date):
                self.allow(key_dimension(entry.key), entry.location)
            seen.setdefault(entry.key, entry)
        return {key: entry.value for key, entry in seen.items()}


def _are_blocks(*units: Unit) -> bool:
    return all((each.item or each).dimension is Dimension.BLOCK for each in units)
