"""The syntax tree: a deal file as it was written."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, TypeAlias

from attrs import astuple, frozen

from credit_dsl.base.errors import Diagnostic, Location
from credit_dsl.base.units import Unit


@frozen(eq=False)
class Node:
    location: Location


@frozen(eq=False)
class Literal(Node):
    value: Any
    unit: Unit


@frozen(eq=False)
class Invalid(Node):
    """Stands for text with a syntax error. Whatever uses it reports no further error."""

    cause: Diagnostic


@frozen(eq=False)
class Name(Node):
    text: str


@frozen(eq=False)
class Entry(Node):
    """`key: value` in a block, table or call. A positional argument has no key. Located at its key."""

    key: Hashable
    value: Expr


@frozen(eq=False)
class Call(Node):
    name: Name
    arguments: tuple[Entry, ...]


@frozen(eq=False)
class Step(Node):
    """`.key`, `.key(arguments)` or `[index]`. A literal index is a key."""

    key: Hashable
    arguments: tuple[Entry, ...] | None = None
    index: Expr | None = None


@frozen(eq=False)
class Access(Node):
    """A path such as `deal.A.cash(3)`: a base and the steps from it."""

    base: Expr
    steps: tuple[Step, ...]


@frozen(eq=False)
class Prefix(Node):
    operator: str
    operand: Expr


@frozen(eq=False)
class Chain(Node):
    """Operands of one precedence, with an operator between each pair."""

    operands: tuple[Expr, ...]
    operators: tuple[Name, ...]


@frozen(eq=False)
class List(Node):
    items: tuple[Expr, ...]


@frozen(eq=False)
class Table(Node):
    entries: tuple[Entry, ...]
    # The currency of its keys, if they are amounts.
    currency: str | None = None


@frozen(eq=False)
class Override(Node):
    target: Expr
    value: Expr


@frozen(eq=False)
class Overrides(Node):
    items: tuple[Override, ...]


@frozen(eq=False)
class Under(Node):
    """`operand under scenario`, a what-if."""

    operand: Expr
    scenarios: tuple[Name | Overrides, ...]


@frozen(eq=False)
class Loop(Node):
    name: str
    source: Expr
    test: Expr | None


@frozen(eq=False)
class Each(Node):
    """`body for name in source if test by key`."""

    body: Expr
    loops: tuple[Loop, ...]
    # What its items are grouped by, or in a table each item's key.
    key: Expr | None = None


@frozen(eq=False)
class Comprehension(Node):
    """A list or a table that is made by a loop."""

    each: Each
    is_table: bool


@frozen(eq=False)
class Range(Node):
    first: Expr
    last: Expr


@frozen(eq=False)
class Let(Node):
    """A `let` or a `quote`. Located at its name."""

    name: str
    value: Expr
    is_quote: bool = False


@frozen(eq=False)
class Draw(Node):
    """`from accounts { rules }` in a waterfall."""

    accounts: tuple[Expr, ...]
    rules: tuple[Rule, ...]


@frozen(eq=False)
class Pay(Node):
    """A `pay` or a `cure`. Claims in brackets are a List."""

    claims: tuple[Expr, ...]
    pro_rata: bool
    cap: Expr | None
    # The test, if the rule is a `cure`.
    test: Expr | None = None


@frozen(eq=False)
class If(Node):
    condition: Expr
    then: tuple[Rule, ...]
    otherwise: tuple[Rule, ...]


@frozen(eq=False)
class Rules(Node):
    """The value of a deal's `waterfall`."""

    rules: tuple[Rule, ...]


@frozen(eq=False)
class Block(Node):
    """`kind name like prototype { ... }`. Located at its name."""

    kind: Name
    name: str
    like: Expr | None
    entries: tuple[Entry | Let | Block | Invalid, ...]
    is_template: bool = False


@frozen(eq=False)
class Scenario(Node):
    name: str
    overrides: Overrides


@frozen(eq=False)
class Assertion(Node):
    condition: Expr
    tolerance: Expr | None
    explanation: str | None


@frozen(eq=False)
class Use(Node):
    """A file's path, or the parts of a name in the library."""

    target: str | tuple[str, ...]


@frozen(eq=False)
class ValuationDate(Node):
    value: Expr


Expr: TypeAlias = (
    Literal
    | Invalid
    | Name
    | Call
    | Access
    | Prefix
    | Chain
    | List
    | Table
    | Under
    | Each
    | Rules
    | Comprehension
    | Range
)
Rule: TypeAlias = Draw | Pay | If | Let | Invalid
Statement: TypeAlias = ValuationDate | Use | Let | Block | Scenario | Assertion | Invalid


def path_expression(path: tuple[Hashable, ...], location: Location) -> Expr:
    name, steps = Name(location, str(path[0])), tuple(Step(location, key) for key in path[1:])
    return Access(location, name, steps) if steps else name


def written_out(value: object, unit: Unit, location: Location) -> Expr:
    """A computed value as the text that would give it."""
    if isinstance(value, dict) and unit.item:
        entries = (
            Entry(location, key, written_out(each, unit.item, location)) for key, each in value.items()
        )
        return Table(location, tuple(entries), unit.key_unit.currency)
    if isinstance(value, tuple) and unit.item:
        return List(location, tuple(written_out(each, unit.item, location) for each in value))
    return Literal(location, value, unit)


def walk(node: object) -> Iterator[Node]:
    """A node and all its descendants."""
    pending = [node]
    while pending:
        node = pending.pop()
        if isinstance(node, tuple):
            pending += node
        elif isinstance(node, Node):
            yield node
            pending += astuple(node, recurse=False)
