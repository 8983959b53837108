"""Definitions: checked code for one node, with the nodes that it reads."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from attrs import frozen

from credit_dsl.errors import Diagnostic, Location
from credit_dsl.formulas.code import Code, Constant, Input
from credit_dsl.language.paths import Ref
from credit_dsl.units import UNKNOWN, Unit

# Each is also reported where it stands. A long chain of mistakes must not be copied at every link.
_MOST_INHERITED = 100


class Part(Enum):
    """The part that a definition plays."""

    # A literal, which `set` can change in place.
    INPUT = auto()
    # Another name for its one input. It gets no node.
    ALIAS = auto()
    TERM = auto()
    # A term or rule that may refuse its value.
    CHECK = auto()
    MEMBER = auto()
    SHARED_MEMBER = auto()


class Typed(NamedTuple):
    code: Code
    unit: Unit
    # It reads the state of a running waterfall.
    live: bool = False


INVALID = Typed(Constant(None), UNKNOWN)


@frozen(eq=False)
class Definition:
    code: Code
    inputs: tuple[Ref, ...]
    unit: Unit
    # Its own mistakes, and those of all that it reads.
    errors: tuple[Diagnostic, ...] = ()
    part: Part = Part.TERM
    # It follows from the term sheets alone, with no pricing, so it can be checked on loading.
    static: bool = True
    # Its value is a Formula.
    live: bool = False


class Draft:
    """Collects the inputs and the mistakes of one definition."""

    def __init__(self) -> None:
        self.inputs: dict[Ref, int] = {}
        self.errors: dict[Diagnostic, None] = {}
        self.static = True
        self.is_over_a_limit = False

    def add_errors(self, errors: Iterable[Diagnostic]) -> Typed:
        self.errors.update(dict.fromkeys(errors))
        return INVALID

    def fail(self, code: str, message: str, location: Location, hint: str = "") -> Typed:
        self.is_over_a_limit |= code == "limit"
        return self.add_errors([Diagnostic(code, message, location, hint)])

    def read(self, ref: Ref) -> Typed:
        """The node's value. For a live definition that is its Formula, not yet called."""
        definition = ref.case.definition(ref.path)
        self.add_errors(definition.errors[:_MOST_INHERITED])
        self.static &= definition.static
        if definition.part is Part.ALIAS:
            ref = definition.inputs[0]
        return Typed(Input(self.inputs.setdefault(ref, len(self.inputs))), definition.unit, definition.live)

    def finish(self, result: Typed, part: Part = Part.TERM) -> Definition:
        static = self.static and part not in (Part.MEMBER, Part.SHARED_MEMBER)
        return Definition(
            result.code, tuple(self.inputs), result.unit, tuple(self.errors), part, static, result.live
        )


def failed(*errors: Diagnostic) -> Definition:
    return Definition(INVALID.code, (), UNKNOWN, errors)
