"""What the checker knows at one place in an expression: its scope, its context and its variables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple, Self

from attrs import Factory, define, evolve

from credit_dsl.base.errors import Location
from credit_dsl.base.units import Dimension
from credit_dsl.formulas.code import Code
from credit_dsl.language.checking.conformance import conform
from credit_dsl.language.checking.ir import DefinitionBuilder, Typed
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.context import Block, Context, Ref
from credit_dsl.language.resolving.paths import Path
from credit_dsl.schema.field_types import FieldType
from credit_dsl.schema.members import Member


class BuiltIn(NamedTuple):
    """`period`, `collections` or one of its accounts."""

    name: str


# What an expression refers to: a path, a built-in name, or a value that has no path.
Place = Ref | BuiltIn | Typed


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
    variables: Mapping[str, Typed | Ref] = Factory(dict)
    # How many times the loops around this expression repeat it.
    repeats: int = 1

    def within(self, context: Context) -> Self:
        """The same names in a what-if. A loop's block is then that block in the what-if."""
        variables = {
            name: Ref(context, each.path) if isinstance(each, Ref) else each
            for name, each in self.variables.items()
            if isinstance(each, Ref) or not each.live
        }
        return evolve(self, context=context, deal=None, variables=variables)

    def check(self, expression: syntax.Expr, field_type: FieldType | None = None) -> Typed:
        """`field_type` only says which bare words are choices. `expect` also checks the result against it."""
        self.context.queries.depth += 1
        result = self._check(expression, field_type)
        self.context.queries.depth -= 1
        return result

    def reads_variable(self, node: syntax.Node, what: str) -> bool:
        """Overrides and inline blocks are nodes of their own, so they cannot see a loop variable."""
        words = (
            (each for each in syntax.walk(node) if isinstance(each, syntax.Name)) if self.variables else ()
        )
        for word in (each for each in words if each.text in self.variables):
            message = f"{word.text} changes from one use to the next, so {what} cannot read it"
            self.builder.fail("state", message, word.location, "write out each case")
            return True
        return False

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
