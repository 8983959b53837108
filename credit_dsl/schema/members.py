"""What can be computed on a kind: measures, steps, validators, warnings, sensitivities and waterfall state.

Each is a pure function whose parameters say what it depends on. A positional parameter is named after a
field, step or measure of the same block, or is annotated with `From("a.path")`. `schema/dependencies.py`
lists the other names that a path may use. Keyword-only parameters are the arguments that the user writes,
less any trailing underscore, as in `yield_`.
"""

from __future__ import annotations

import functools
import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping
from enum import Enum, auto
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

import attrs
from attrs import frozen

from credit_dsl.base.units import INTERNAL, Unit
from credit_dsl.schema.declarations import Declaration, current_declaration
from credit_dsl.schema.field_types import field_type_of
from credit_dsl.schema.index import index, key_of, load
from credit_dsl.schema.kinds import Field

F = TypeVar("F", bound=Callable[..., object])
Owner = type | str
FUNCTIONS = "functions"


@frozen
class From:
    """Fill a parameter from a path.

    A path through a list or through nested blocks gives a tuple. One through a field that is left out gives
    None.
    """

    path: str


def _source(hint: object) -> str | None:
    """The path in an annotation, which may be inside a union, as in `Annotated[X, From(...)] | None`."""
    if get_origin(hint) is Annotated:
        return next((each.path for each in reversed(get_args(hint)) if isinstance(each, From)), None)
    alternatives = get_args(hint) if get_origin(hint) in (Union, UnionType) else ()
    return next(filter(None, map(_source, alternatives)), None)


@frozen
class UnitOf:
    """A measure that has the unit of one of its fields or arguments, or of that list's entries."""

    name: str


class Role(Enum):
    MEASURE = auto()
    # An intermediate result, cached in the graph, that users do not read.
    STEP = auto()
    # Raises a Fault if the terms do not fit together. Nothing on the block is computed until it passes.
    VALIDATOR = auto()
    # Yields Faults that are reported as warnings.
    WARNING = auto()
    # Read inside a waterfall. The first parameter is the running state.
    STATE = auto()


@frozen
class Buckets:
    """Splits a sensitivity into one figure for each quote of the blocks that it bumps."""

    # Paths from such a block to the quotes. A table gives its keys, and any other field its value.
    keys: tuple[str, ...]
    # A field that names another block, whose quotes then stand for this one's.
    inherited_from: str
    # Takes the keys, then a figure for each. With no quotes, the one key is None: the parallel bump.
    combine: Callable[..., object]


@frozen
class Bump:
    """A central difference: `of` with each target bumped up by half the size, less the same bumped down."""

    of: str
    targets: tuple[str, ...]
    size: float
    # What `trade.` stands for in the bumping function's paths.
    trade: str = ""
    # What the names of the bumped nodes call the sensitivity, if not by its own name.
    label: str = ""
    # Each key is passed as the bumping function's first argument.
    buckets: Buckets | None = None

    def from_trade(self, dependency: str) -> str | None:
        """The path from the trade, for a dependency that starts there and not at the bumped block."""
        start, _, rest = dependency.partition(".")
        return self.trade + rest if start == "trade" else None


@frozen(eq=False, slots=False)
class Member:
    name: str
    role: Role
    function: Callable[..., Any]
    unit: Unit | UnitOf
    owner: Owner
    declaration: Declaration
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
    def _signature(self) -> list[tuple[inspect.Parameter, object]]:
        hints = get_type_hints(self.function, include_extras=True)
        parameters = list(inspect.signature(self.function).parameters.values())[self.given :]
        return [(each, hints.get(each.name)) for each in parameters]

    @functools.cached_property
    def injected(self) -> dict[str, str]:
        """The path that each positional parameter is filled from."""
        return {
            each.name: _source(hint) or each.name
            for each, hint in self._signature
            if each.kind is not each.KEYWORD_ONLY
        }

    @functools.cached_property
    def dependencies(self) -> tuple[str, ...]:
        return tuple(self.injected.values())

    @functools.cached_property
    def parameters(self) -> dict[str, Field]:
        found = {}
        for each, hint in self._signature:
            if each.kind is each.KEYWORD_ONLY:
                default = attrs.NOTHING if each.default is each.empty else each.default
                field = Field(name=each.name, help="", field_type=field_type_of(hint), default=default)
                found[each.name.removesuffix("_")] = field
        return found

    def __call__(self, *values: object) -> Any:
        """Call with the user's arguments last, in order."""
        split = len(values) - len(self.parameters)
        names = (each.name for each in self.parameters.values())
        return self.function(*values[:split], **dict(zip(names, values[split:], strict=True)))


_MEMBERS: dict[Owner, dict[tuple[bool, str], Member]] = defaultdict(dict)


def _declare(
    owner: Owner, role: Role, unit: Unit | UnitOf, name: str = "", given: int = 0, **options: Any
) -> Callable[[F], F]:
    declaration = current_declaration()

    def register(function: F) -> F:
        member = Member(name or function.__name__, role, function, unit, owner, declaration, given, **options)
        _MEMBERS[owner][role is Role.STATE, member.name] = member
        members_of.cache_clear()
        return function

    return register


def measure(owner: type, unit: Unit | UnitOf, *, headline: bool = False, name: str = "") -> Callable[[F], F]:
    return _declare(owner, Role.MEASURE, unit, name, headline=headline)


def function(unit: Unit, *, name: str = "") -> Callable[[F], F]:
    """A function that deal files call by name. All its parameters are keyword-only."""
    return _declare(FUNCTIONS, Role.MEASURE, unit, name)


def step(owner: Owner, *, shared: bool = False, name: str = "") -> Callable[[F], F]:
    return _declare(owner, Role.STEP, INTERNAL, name, shared=shared)


def validator(owner: type) -> Callable[[F], F]:
    """A condition on the terms, which raises a Fault if they do not fit together."""
    return _declare(owner, Role.VALIDATOR, INTERNAL)


def warning(owner: type) -> Callable[[F], F]:
    """A generator of Faults, each reported as a warning."""
    return _declare(owner, Role.WARNING, INTERNAL)


def state(owner: Owner, unit: Unit, *, name: str = "") -> Callable[[F], F]:
    """State of a nested block, or of a built-in name such as "period"."""
    return _declare(owner, Role.STATE, unit, name, given=1)


def sensitivity(
    owner: Owner, name: str, unit: Unit, bump: Bump, *, headline: bool = False
) -> Callable[[F], F]:
    """Declare a sensitivity by the function that bumps one target: `bump(old, shift, ...)`.

    Its other parameters are filled from the target's block, or from the owner by `From("trade....")`.
    An argument named `issuer` leaves every other issuer's targets where they are. With the unit INTERNAL,
    the sensitivity is a step, which users do not read.
    """
    return _declare(
        owner, Role.STEP if unit is INTERNAL else Role.MEASURE, unit, name, 2, bump=bump, headline=headline
    )


def all_members() -> list[Member]:
    return [member for members in _MEMBERS.values() for member in members.values()]


def _declared_on(owner: Owner) -> list[Member]:
    """In the index's order, whichever modules a book happened to import first."""
    load(modules := index()["members"].get(key_of(owner), []))
    places = defaultdict(lambda: len(modules), {module: at for at, module in enumerate(modules)})
    return sorted(_MEMBERS.get(owner, {}).values(), key=lambda each: places[each.declaration.module])


@functools.cache
def members_of(owner: Owner, *, live: bool = False) -> dict[str, Member]:
    """A kind's members, those of its base classes included. With `live`, its waterfall state instead."""
    owners: list[Owner] = [owner] if isinstance(owner, str) else list(reversed(owner.__mro__))
    found = (member for each in owners for member in _declared_on(each))
    return {member.name: member for member in found if (member.role is Role.STATE) == live}


_ROW_TERMS: dict[type, Mapping[str, Unit]] = {}


def row_terms(owner: type, units: Mapping[str, Unit]) -> None:
    """Declare the terms that a loop over a kind's `rows` can read. Its step `row_set` gives their values."""
    _ROW_TERMS[owner] = units


def row_terms_of(owner: type) -> Mapping[str, Unit]:
    return _ROW_TERMS.get(owner, {})
