"""What the checker knows at one place in an expression: its scope, its context and its variables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, Self

from attrs import Factory, define, evolve

from credit_dsl.base.errors import Diagnostic, Location, suggest
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.formulas.code import Code
from credit_dsl.language.checking.conformance import conform
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.context import Block, Context, Ref
from credit_dsl.language.resolving.paths import Path
from credit_dsl.schema.field_types import FieldType
from credit_dsl.schema.members import Member
from credit_dsl.tables.table import Table


class BuiltIn(NamedTuple):
    """`period`, `collections` or one of its accounts."""

    name: str


class RowVariable(NamedTuple):
    """A loop's variable over the rows of a table or a pool, or `row` in a computed column."""

    depth: int
    table: Table | None
    # The units of the terms that come before the file's headings.
    terms: Mapping[str, Unit]
    # The one row that it stands for, where the loop is checked for each row in turn.
    fixed: int | None = None


class Cell(NamedTuple):
    row: RowVariable
    # A term, a heading or a position.
    key: Hashable
    location: Location

    def unknown(self) -> Diagnostic:
        hint = suggest(self.key, self.row.terms)
        return Diagnostic("unknown-field", f"the loans have no {self.key}", self.location, hint)


# What an expression refers to: a path, a built-in name, a row or a cell, or a value that has no path.
Place = Ref | BuiltIn | RowVariable | Cell | Typed
# Gives text for a loop's item, and words that tell it from the other items.
Spell = Callable[[], tuple[syntax.Expr, str]]

_MOST_ENTRIES, _DEEPEST_LIST = 1_000_000, 50


@define
class Checker(ABC):
    """The modules that check each form of expression call back through this class.

    `ExpressionChecker` dispatches to them, and `Compiler` supplies the code of a kind's members.
    """

    builder: DefinitionBuilder
    context: Context
    scope: Path = ()
    # The path whose definition this is.
    defining: Path = ()
    # The deal whose state may be read, and the loop variables and waterfall `let`s that are in sight.
    deal: Block | None = None
    variables: Mapping[str, Typed | Ref | RowVariable] = Factory(dict)
    spellings: Mapping[str, Spell | None] = Factory(dict)
    # How many of the loops around this expression take all their items together.
    depth: int = 0
    # How many times the loops around this expression repeat it.
    repeats: int = 1

    def within(self, context: Context) -> Self:
        """The same names in a what-if. A loop's block is then that block in the what-if."""
        variables = {
            name: Ref(context, each.path) if isinstance(each, Ref) else each
            for name, each in self.variables.items()
            if not (isinstance(each, Typed) and each.live)
        }
        return evolve(self, context=context, deal=None, variables=variables)

    def check(self, expression: syntax.Expr, field_type: FieldType | None = None) -> Typed:
        """`field_type` only says which bare words are choices. `expect` also checks the result against it."""
        self.context.queries.depth += 1
        result = self._check(expression, field_type)
        self.context.queries.depth -= 1
        return result

    def within_limits(self, value: Typed, location: Location) -> Typed:
        entries, depth, unit = 1, 0, value.unit
        while unit.item:
            entries, depth, unit = entries * (len(unit.keys) or 1), depth + 1, unit.item
        if entries > _MOST_ENTRIES or depth > _DEEPEST_LIST:
            message = f"this holds more than {_MOST_ENTRIES:,} entries, or is over {_DEEPEST_LIST} lists deep"
            return self.builder.fail("limit", message, location, "use fewer lists inside lists")
        return value

    def expect(self, expression: syntax.Expr, field_type: FieldType, name: str) -> Typed:
        return conform(
            self.builder, self.check(expression, field_type), field_type, name, expression.location
        )

    def allow(self, family: Dimension, location: Location, text: str = "") -> None:
        """Refuse a date in an undated book."""
        is_date = family is Dimension.DATE and self.defining != (VALUATION_DATE,)
        if is_date and self.context.definition((VALUATION_DATE,)).unit.dimension is Dimension.UNDATED:
            message = f"{text or location.text} is a date, but this book is undated"
            self.builder.fail(
                "undated", message, location, "write a tenor such as 5Y, or state a valuation_date"
            )

    @abstractmethod
    def check_as(self, expression: syntax.Expr, wanted: Dimension | None) -> Typed:
        """A cell is read as text, a date or a tenor if that is wanted, whatever its column looks like."""

    @abstractmethod
    def _check(self, expression: syntax.Expr, field_type: FieldType | None) -> Typed: ...

    @abstractmethod
    def resolve(self, expression: syntax.Expr) -> Place:
        """What an expression refers to, without yet reading it."""

    @abstractmethod
    def inject(self, block: Block, dependency: str) -> Code:
        """Code for the value that one of a member's parameters depends on."""

    @abstractmethod
    def call(self, block: Block, member: Member, arguments: list[Typed], location: Location) -> Typed:
        """Code that applies a measure to arguments that have been checked."""
