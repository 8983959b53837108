"""The form that an expression takes once it is checked. Equal code computes equal values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from attrs import field, frozen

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


Code: TypeAlias = Constant | Input | State | Apply | Fold | Logic | When | Deferred | Function


def children(code: Code) -> Sequence[Code]:
    """The code directly within this that reads the same inputs."""
    match code:
        case Apply(arguments=inner) | Logic(operands=inner) | Function(given=inner):
            return inner
        case Fold():
            return [code.first, *(operand for _, operand in code.rest)]
        case When():
            return code.test, code.value
        case Deferred():
            return (code.body,)
    return ()


def parts_of(code: Code) -> Iterator[Code]:
    """The code and all within it that reads the same inputs."""
    pending = [code]
    while pending:
        yield (code := pending.pop())
        pending += children(code)
