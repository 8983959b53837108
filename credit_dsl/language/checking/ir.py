"""The checker's output: typed code, and the builder that collects a definition's inputs and mistakes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from credit_dsl.base.errors import Diagnostic, Location
from credit_dsl.base.units import UNKNOWN, Unit
from credit_dsl.formulas.code import Apply, Code, Constant, Input
from credit_dsl.language.resolving.context import Definition, NodeRole, Ref

# A definition inherits at most this many errors from each input, or a long chain would copy them at every
# link. None is lost, because each is also reported where it stands.
_MOST_INHERITED = 100


class Typed(NamedTuple):
    code: Code
    unit: Unit
    # It reads the state of a running waterfall.
    live: bool = False


INVALID = Typed(Constant(None), UNKNOWN)


class DefinitionBuilder:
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
        definition = ref.context.definition(ref.path)
        self.add_errors(definition.errors[:_MOST_INHERITED])
        self.static &= definition.static
        if definition.role is NodeRole.ALIAS:
            ref = definition.inputs[0]
        return Typed(Input(self.inputs.setdefault(ref, len(self.inputs))), definition.unit, definition.live)

    def finish(self, result: Typed, role: NodeRole = NodeRole.TERM) -> Definition:
        static = self.static and role not in (NodeRole.MEMBER, NodeRole.SHARED_MEMBER)
        return Definition(
            result.code, tuple(self.inputs), result.unit, tuple(self.errors), role, static, result.live
        )


def failed(*errors: Diagnostic) -> Definition:
    return Definition(INVALID.code, (), UNKNOWN, errors)


def applied(function: object, arguments: Sequence[Typed], unit: Unit, location: Location) -> Typed:
    assert callable(function)
    code = Apply(function, tuple(argument.code for argument in arguments), location)
    return Typed(code, unit, any(argument.live for argument in arguments))
