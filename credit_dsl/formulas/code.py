"""The form that an expression takes once it is checked. Equal code computes equal values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import TypeAlias

from attrs import field, frozen

from credit_dsl.base.columns import Column
from credit_dsl.base.errors import Fault, Location
from credit_dsl.graph.cells import Value

Locate: TypeAlias = Callable[[Fault], Location]
Unary: TypeAlias = Callable[[Value], Value]
Binary: TypeAlias = Callable[[Value, Value], Value]


@frozen
class Constant:
    value: Value
    # True == 1.0 in Python, but they are different constants.
    _type: type = field(init=False, repr=False)

    @_type.default
    def _type_of_value(self) -> type:
        return type(self.value)


@frozen
class Input:
    """The value of one of the node's inputs."""

    index: int


@frozen
class State:
    """The running waterfall."""


@frozen
class Apply:
    function: Callable[..., object]
    arguments: tuple[Code, ...]
    blame: Location | Locate = field(eq=False)


@frozen
class Fold:
    """Operators applied from left to right. It is flat, so that a long sum needs no deep stack."""

    first: Code
    rest: tuple[tuple[Binary, Code], ...]
    locations: tuple[Location, ...] = field(eq=False)


@frozen
class Logic:
    """`and` or `or`. An operand is evaluated only where the earlier ones left the answer open."""

    settled_by: bool
    operands: tuple[Code, ...]


@frozen
class When:
    """A pair: whether the test holds, and the value, which is evaluated only where it does."""

    test: Code
    value: Code


@frozen
class Choice:
    """Only the side that the test chooses is evaluated."""

    test: Code
    then: Code
    otherwise: Code
    location: Location | None = field(default=None, eq=False)


class Reading(Enum):
    VALUE = auto()
    # A missing cell gives None, as it may in a computed column.
    VALUE_IF_ANY = auto()
    IS_KNOWN = auto()
    # Words that tell the user which item it is.
    LABEL = auto()


@frozen
class Variable:
    """The item of the Loop at a depth, or its cell in a file's column, or its term of that name."""

    depth: int
    column: Column | str | None
    reading: Reading
    location: Location = field(eq=False)


@frozen
class Loop:
    # How many loops stand around it.
    depth: int
    source: Code
    test: Code | None
    location: Location = field(eq=False)


@frozen
class Each:
    """The body and the key for all the items of some loops, which are evaluated together."""

    loops: tuple[Loop, ...]
    key: Code | None
    body: Code


@frozen
class Recall:
    """In a waterfall: a value at the end of the last period, or with `periods`, its mean over so many."""

    value: Code
    periods: int | None
    location: Location = field(eq=False)
    # The value as it is written, by which a deal gives its past.
    text: str = ""


@frozen
class Deferred:
    """Code that reads the waterfall's state. Its value is a Formula, for the interpreter to call."""

    body: Code


@frozen
class Function:
    """Code whose value is a function.

    A call fills a list of values: first `given`, then the arguments, then each step's result in turn. A step
    is code, with the indices of its inputs in that list. The last step's result is returned.
    """

    given: tuple[Code, ...]
    steps: tuple[tuple[Code, tuple[int, ...]], ...]


Code: TypeAlias = (
    Constant
    | Input
    | State
    | Apply
    | Fold
    | Logic
    | When
    | Choice
    | Variable
    | Each
    | Recall
    | Deferred
    | Function
)


def children(code: Code) -> Sequence[Code]:
    """The code directly within this that reads the same inputs."""
    match code:
        case Apply(arguments=inner) | Logic(operands=inner) | Function(given=inner):
            return inner
        case Fold():
            return [code.first, *(operand for _, operand in code.rest)]
        case When():
            return code.test, code.value
        case Choice():
            return code.test, code.then, code.otherwise
        case Each():
            parts = (part for loop in code.loops for part in (loop.source, loop.test))
            return [each for each in (*parts, code.key, code.body) if each is not None]
        case Deferred(body=only) | Recall(value=only):
            return (only,)
    return ()


def parts_of(code: Code) -> Iterator[Code]:
    """The code and all within it that reads the same inputs."""
    pending = [code]
    while pending:
        yield (code := pending.pop())
        pending += children(code)


def loops_read_by(code: Code) -> set[int]:
    """The depths of the loops outside it whose items it reads."""
    if isinstance(code, Variable):
        return {code.depth}
    read = set[int]().union(*map(loops_read_by, children(code)))
    return read - {each.depth for each in code.loops} if isinstance(code, Each) else read
