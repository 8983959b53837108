"""What can be computed on a kind: measures, steps, rules, sensitivities and waterfall state.

Each is a pure function whose parameters say what it needs. A positional parameter is named after a field,
step or measure of the same block, or is annotated with `From("a.path")`. A few names are always there:
`valuation_date`, `currency`, `name`, `path`, `terms` for the attrs object, and `given` for the names of the
fields that were written. A path may start at `parent`. On a blotter, `row_names` lists the rows, `held` leads
to those with nodes, each with its `pack` or None, and `gathered.pv` has the pv of every trade.
Keyword-only parameters are the arguments that the user writes, less any last underscore: `yield_`.
"""

from __future__ import annotations

import functools
import inspect
from collections import defaultdict
from collections.abc import Callable
from enum import Enum, auto
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import attrs
from attrs import frozen

from credit_dsl.schema.kinds import Field
from credit_dsl.schema.shapes import shape_of
from credit_dsl.units import INTERNAL, Unit

F = TypeVar("F", bound=Callable[..., Any])
Owner = type | str
FUNCTIONS = "functions"


@frozen
class From:
    """Feed a parameter from a path. Through a list or nested blocks it gets a tuple; through a gap, None."""

    path: str


@frozen
class UnitOf:
    """A measure that has the unit of one of its fields or arguments, or of that list's entries."""

    name: str


class Role(Enum):
    MEASURE = auto()
    # An intermediate result, cached in the graph, that users do not read.
    STEP = auto()
    # Raises a Fault if the terms do not fit together. Nothing on the block is computed until it passes.
    RULE = auto()
    # Yields Faults that are reported as warnings.
    CAUTION = auto()
    # Read inside a waterfall. The first parameter is the running state.
    STATE = auto()


@frozen
class Bump:
    """A central difference: `of`, with each target moved up by half the size, less the same moved down."""

    of: str
    targets: tuple[str, ...]
    size: float
    # What `trade.` stands for in the moving function's paths.
    trade: str = ""


@frozen(eq=False, slots=False)
class Member:
    name: str
    role: Role
    function: Callable[..., Any]
    unit: Unit | UnitOf
    # How many of the function's first parameters its caller fills.
    given: int = 0
    headline: bool = False
    # A step that blocks with equal inputs compute once.
    shared: bool = False
    bump: Bump | None = None

    @property
    def help(self) -> str:
        return inspect.getdoc(self.function) or ""

    # Read when first needed: a book uses few of the members, and reading all would slow every start.
    @functools.cached_property
    def _signature(self) -> list[tuple[inspect.Parameter, Any]]:
        hints = get_type_hints(self.function, include_extras=True)
        parameters = list(inspect.signature(self.function).parameters.values())[self.given :]
        return [(each, hints[each.name]) for each in parameters]

    @functools.cached_property
    def needs(self) -> tuple[str, ...]:
        fed = [(each, hint) for each, hint in self._signature if each.kind is not each.KEYWORD_ONLY]
        sources = (get_args(hint)[-1] if get_origin(hint) is Annotated else None for _, hint in fed)
        return tuple(
            s.path if isinstance(s, From) else each.name for s, (each, _) in zip(sources, fed, strict=True)
        )

    @functools.cached_property
    def parameters(self) -> dict[str, Field]:
        found = {}
        for each, hint in self._signature:
            if each.kind is each.KEYWORD_ONLY:
                default = attrs.NOTHING if each.default is each.empty else each.default
                field = Field(name=each.name, help="", shape=shape_of(hint), default=default)
                found[each.name.removesuffix("_")] = field
        return found

    def __call__(self, *values: Any) -> Any:
        """Call with the user's arguments last, in order."""
        split = len(values) - len(self.parameters)
        names = (each.name for each in self.parameters.values())
        return self.function(*values[:split], **dict(zip(names, values[split:], strict=True)))


_MEMBERS: dict[Owner, dict[tuple[bool, str], Member]] = defaultdict(dict)


def _declare(
    owner: Owner, role: Role, unit: Unit | UnitOf, name: str = "", given: int = 0, **options: Any
) -> Any:
    def register(function: F) -> F:
        member = Member(name or function.__name__, role, function, unit, given, **options)
        _MEMBERS[owner][role is Role.STATE, member.name] = member
        members_of.cache_clear()
        return function

    return register


def measure(owner: type, unit: Unit | UnitOf, *, headline: bool = False, name: str = "") -> Callable[[F], F]:
    return _declare(owner, Role.MEASURE, unit, name, headline=headline)  # type: ignore[no-any-return]


def function(unit: Unit, *, name: str = "") -> Callable[[F], F]:
    """A function that deal files call by name. All its parameters are keyword-only."""
    return _declare(FUNCTIONS, Role.MEASURE, unit, name)  # type: ignore[no-any-return]


def step(owner: Owner, *, shared: bool = False, name: str = "") -> Callable[[F], F]:
    return _declare(owner, Role.STEP, INTERNAL, name, shared=shared)  # type: ignore[no-any-return]


def rule(owner: type) -> Callable[[F], F]:
    return _declare(owner, Role.RULE, INTERNAL)  # type: ignore[no-any-return]


def caution(owner: type) -> Callable[[F], F]:
    return _declare(owner, Role.CAUTION, INTERNAL)  # type: ignore[no-any-return]


def state(owner: Owner, unit: Unit, *, name: str = "") -> Callable[[F], F]:
    """State of a nested block, or of a built-in name such as "period"."""
    return _declare(owner, Role.STATE, unit, name, given=1)  # type: ignore[no-any-return]


def sensitivity(
    owner: Owner, name: str, unit: Unit, bump: Bump, *, headline: bool = False
) -> Callable[[F], F]:
    """Declare a sensitivity by the function that moves one target: `move(old, shift, ...)`.

    Its other parameters are fed from the target's block, or from the owner by `From("trade....")`.
    An argument named `issuer` leaves every other issuer's targets where they are.
    """
    return _declare(owner, Role.MEASURE, unit, name, 2, bump=bump, headline=headline)  # type: ignore[no-any-return]


@functools.cache
def members_of(owner: Owner, *, live: bool = False) -> dict[str, Member]:
    """A kind's members, those of its base classes included. With `live`, its waterfall state instead."""
    owners: list[Owner] = [owner] if isinstance(owner, str) else list(reversed(owner.__mro__))
    found = (item for each in owners for item in _MEMBERS.get(each, {}).items())
    return {name: member for (is_state, name), member in found if is_state == live}
