"""What a field accepts, read from its type annotation."""

from __future__ import annotations

from datetime import date
from enum import Enum, auto
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Bare, Dimension, Style, Tenor
from credit_dsl.formulas.evaluation import Formula


@frozen
class Range:
    """Limits on a number, or on a tenor in years."""

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None

    def holds(self, value: float) -> bool:
        return not (
            (self.at_least is not None and value < self.at_least)
            or (self.above is not None and value <= self.above)
            or (self.at_most is not None and value > self.at_most)
            or (self.below is not None and value >= self.below)
        )

    def limits(self) -> list[tuple[str, float]]:
        named = {"at least": self.at_least, "above": self.above, "at most": self.at_most, "below": self.below}
        return [(words, limit) for words, limit in named.items() if limit is not None]


class EvalMode(Enum):
    """How a field's expression is evaluated."""

    VALUE = auto()
    # As the path of an input.
    INPUT = auto()
    # As a function of the input that its block varies.
    GOAL = auto()
    # As its value on each path of a simulation.
    PATHS = auto()
    # As the path of the block that it names.
    BLOCK = auto()
    # For each row of its block's file, as the file is read.
    ROW = auto()


@frozen(cache_hash=True)
class FieldType:
    dimensions: tuple[Dimension, ...]
    example: str = ""
    style: Style = Style.PLAIN
    range: Range = Range()
    whole: bool = False
    # The largest number that may be written with no % or bp.
    largest_bare: Bare = Bare.ABOVE_ONE
    item: FieldType | None = None
    key: FieldType | None = None
    # The class of a choice, or the base class of the kinds that fit.
    of: type | None = None
    # May read the waterfall's state. The field's value is then a Formula.
    live: bool = False
    mode: EvalMode = EvalMode.VALUE
    # With EvalMode.PATHS: each path gives its change for a bump in the default probabilities.
    bumped: bool = False
    # The value is for some other field, so it keeps the unit that it was written in, currency and all.
    as_written: bool = False

    def __str__(self) -> str:
        return "a whole number" if self.whole else " or ".join(self.dimensions)

    def _show(self, value: float) -> str:
        if Dimension.TENOR in self.dimensions:
            return f"{value:g}Y"
        return f"{value:,.10g}" if self.style is Style.PLAIN else percent(value)

    def admit(self, value: object, name: str, bare: bool = False) -> object:
        """The value as the field holds it. Raises a Fault if it is out of range. `bare`: it had no %."""
        if isinstance(value, dict | tuple):
            assert self.item
            if not value:
                raise Fault("empty", f"{name} has no entries", "widen the test that chooses them")
            if isinstance(value, tuple):
                return tuple(self.item.admit(item, name) for item in value)
            return type(value)(
                (key, self.item.admit(item, f"{name} at {key}")) for key, item in value.items()
            )
        if isinstance(value, Enum) and self.of:
            return self.of(value.value)
        if isinstance(value, np.ndarray):
            raise Fault("not-simulated", f"{name} cannot differ from path to path", "write a fixed value")
        size = value.years if isinstance(value, Tenor) else value
        if not isinstance(size, int | float) or isinstance(size, bool):
            return value
        if not self.range.holds(size):
            limits = " and ".join(f"{words} {self._show(limit)}" for words, limit in self.range.limits())
            written = value if isinstance(value, Tenor) else f"{size:g}" if bare else self._show(size)
            as_percent = bare and self.style is Style.PERCENT and self.range.holds(size / 100)
            hint = f"did you mean {size:g}%?" if as_percent else f"write a value such as {self.example}"
            raise Fault("out-of-range", f"{name} must be {limits}, but comes to {written}", hint)
        if self.whole and abs(size - round(size)) > 1e-9:
            message = f"{name} must be a whole number, but comes to {size:g}"
            raise Fault("out-of-range", message, f"write a value such as {self.example}")
        return round(size) if self.whole else value


@frozen
class RangeCheck:
    """The check of a computed value against its field's range."""

    field_type: FieldType
    name: str
    bare: bool

    def __call__(self, value: object) -> object:
        return self.field_type.admit(value, self.name, self.bare)


_NUMBER = (Dimension.NUMBER,)
_LONGEST = Range(above=0, at_most=200)

Number = Annotated[float, FieldType(_NUMBER, "1.5")]
Count = Annotated[int, FieldType(_NUMBER, "100", range=Range(at_least=1, at_most=1e9), whole=True)]
Period = Annotated[int, FieldType(_NUMBER, "1", range=Range(at_least=1), whole=True)]
# Period 0 is the closing, for balances.
PeriodOrStart = Annotated[Period, Range(at_least=0)]
Fraction = Annotated[float, FieldType(_NUMBER, "40%", Style.PERCENT, Range(at_least=0, at_most=1))]
Rate = Annotated[float, FieldType(_NUMBER, "5%", Style.PERCENT, Range(above=-1), largest_bare=Bare.NO)]
Spread = Annotated[
    float, FieldType(_NUMBER, "120bp", Style.BASIS_POINTS, Range(at_least=0), largest_bare=Bare.NO)
]
Intensity = Annotated[
    float, FieldType(_NUMBER, "2%", Style.PERCENT, Range(at_least=0), largest_bare=Bare.UP_TO_ONE)
]
# The upper limit catches 99.5 written for 99.5%.
Price = Annotated[float, FieldType(_NUMBER, "100%", Style.PERCENT, Range(above=0, at_most=10))]
Money = Annotated[float, FieldType((Dimension.MONEY,), "USD 10m", range=Range(at_least=0))]
Size = Annotated[Money, Range(above=0)]
LiveMoney = Annotated[Formula, FieldType((Dimension.MONEY,), "USD 10m", live=True)]
Currency = Annotated[str, FieldType((Dimension.CURRENCY,), "USD")]
Term = Annotated[Tenor, FieldType((Dimension.TENOR,), "5Y", range=_LONGEST)]
Maturity = Annotated[Tenor | date, FieldType((Dimension.TENOR, Dimension.DATE), "5Y", range=_LONGEST)]
When = Annotated[Tenor | date, FieldType((Dimension.TENOR, Dimension.DATE), "5Y")]

_PLAIN = {
    bool: FieldType((Dimension.BOOLEAN,), "true"),
    str: FieldType((Dimension.TEXT,), '"text in quotes"'),
    date: FieldType((Dimension.DATE,), "2026-12-18"),
}


def field_type_of(annotation: Any) -> FieldType:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        field_type = next(each for each in reversed(arguments) if isinstance(each, FieldType))
        return evolve(field_type, range=arguments[-1]) if isinstance(arguments[-1], Range) else field_type
    if origin in (Union, UnionType):
        first, *others = (field_type_of(each) for each in arguments if each is not NoneType)
        for other in others:
            dimensions = first.dimensions + other.dimensions
            first = evolve(
                first,
                dimensions=dimensions,
                item=other.item or first.item,
                key=other.key or first.key,
                of=other.of or first.of,
            )
        return first
    if origin is dict:
        key, item = map(field_type_of, arguments)
        return FieldType((Dimension.TABLE,), f"{{ {key.example}: {item.example} }}", item=item, key=key)
    if origin is tuple:
        item = field_type_of(arguments[0])
        return FieldType((Dimension.LIST,), f"[{item.example or 'a'}, {item.example or 'b'}]", item=item)
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    if issubclass(annotation, Enum):
        return FieldType((Dimension.CHOICE,), next(iter(annotation)).value, of=annotation)
    return FieldType((Dimension.BLOCK,), of=annotation)
