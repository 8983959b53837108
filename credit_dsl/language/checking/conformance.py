"""Whether a value fits a field or an argument."""

from __future__ import annotations

from enum import Enum

from attrs import evolve, frozen

from credit_dsl.base.errors import Fault, Location, listed
from credit_dsl.base.units import Bare, Dimension, Style, Unit, key_dimension
from credit_dsl.formulas.code import Apply, Constant, Input
from credit_dsl.formulas.operations import EachEntry
from credit_dsl.language.checking.ir import INVALID, DefinitionBuilder, Typed
from credit_dsl.language.resolving.paths import show_path
from credit_dsl.schema.field_types import FieldType, Range, RangeCheck
from credit_dsl.schema.kinds import kinds_of, shorthand_of


def _hint(unit: Unit, field_type: FieldType, text: str) -> str:
    if Dimension.MONEY in field_type.dimensions and unit.style in (Style.PERCENT, Style.BASIS_POINTS):
        return f"write an amount such as {field_type.example}, or multiply: {text} * an amount"
    if Dimension.MONEY in field_type.dimensions and text[:1].isdigit():
        return f"money needs a currency, as in USD {text}"
    if Dimension.TENOR in field_type.dimensions and unit.dimension is Dimension.NUMBER and text[:1].isdigit():
        return f"write {text}Y for years, or {text}M for months"
    if Dimension.CHOICE in field_type.dimensions:
        return f"write {listed(field_type.of or ())}, with no quotes"  # type: ignore[arg-type]
    if Dimension.BLOCK in field_type.dimensions and not field_type.example:
        kinds = [kind.name for kind in kinds_of(field_type.of)]
        return (
            f"name a block of the kind {listed(kinds)}, or write {kinds[0]}(...)"
            if kinds
            else "write it in { }"
        )
    return f"write a value such as {field_type.example}"


def _has_all_choices(wanted: type, given: type) -> bool:
    """Whether one set of choices holds another. So a pool's frequency may be given to a swap."""
    if not (issubclass(wanted, Enum) and issubclass(given, Enum)):
        return False
    return {each.value for each in given} <= {each.value for each in wanted}


def _readings(text: str) -> str:
    """What a bare number may have meant. Nothing, if the text is more than a number."""
    try:
        value = float(text)
    except ValueError:
        return ""
    return listed([f"{text}bp", f"{text}%", *([f"{value * 100:.10g}%"] if abs(value) < 1 else [])])


def _at_its_source(builder: DefinitionBuilder, value: Typed, fault: Fault) -> Fault:
    """Where a number with no unit came from a quote, tell the user to mend the quote."""
    if fault.code == "unit-missing" and isinstance(value.code, Input):
        ref = list(builder.inputs)[value.code.index]
        if (slot := ref.context.slot(ref.path)) and (readings := _readings(slot.value.location.text)):
            return Fault(fault.code, fault.message, f"write {readings} for {show_path(ref.path)}")
    return fault


def fitted_unit(unit: Unit, field_type: FieldType, name: str, text: str) -> Unit:
    """The unit that the field then has. Raises a Fault if the two do not fit."""
    if unit.is_unknown:
        return unit
    wrong_class = (
        unit.of
        and field_type.of
        and not issubclass(unit.of, field_type.of)
        and not _has_all_choices(field_type.of, unit.of)
    )
    if unit.dimension not in field_type.dimensions or wrong_class:
        found = "ten months" if text == "10m" else "another kind" if wrong_class else unit
        raise Fault(
            "unit", f"{name} must be {field_type}, but {text} is {found}", _hint(unit, field_type, text)
        )
    if unit.item and field_type.item:
        if field_type.key and unit.is_open and unit.key_unit.dimension not in field_type.key.dimensions:
            message = f"each key of {name} must be {field_type.key}, but those of {text} are {unit.key_unit}"
            raise Fault("unit", message, _hint(unit, field_type, ""))
        for key in unit.keys if field_type.key and unit.dimension is Dimension.TABLE else ():
            if field_type.key and key_dimension(key) not in field_type.key.dimensions:
                raise Fault(
                    "unit",
                    f"each key of {name} must be {field_type.key}, but {key} is not",
                    _hint(unit, field_type, ""),
                )
            if field_type.key:
                field_type.key.admit(key, f"each key of {name}")
        return evolve(
            unit, item=fitted_unit(unit.item, field_type.item, f"each entry of {name}", f"an entry of {text}")
        )
    if unit.dimension is Dimension.CHOICE:
        return evolve(unit, of=field_type.of)
    if unit.dimension is not Dimension.NUMBER or field_type.as_written:
        return unit
    if unit.bare > field_type.largest_bare:
        if readings := _readings(text):
            raise Fault("unit-missing", f"{name} needs a unit", f"write {readings}")
        raise Fault(
            "unit-missing", f"{name} needs a unit, and {text} has a number with none", "give it bp or %"
        )
    style = unit.style if field_type.style is Style.PLAIN else field_type.style
    return Unit(Dimension.NUMBER, style=style, whole=field_type.whole, bare=Bare.NO)


def _is_limited(field_type: FieldType) -> bool:
    return (
        Dimension.CHOICE in field_type.dimensions
        or field_type.range != Range()
        or field_type.whole
        or bool(field_type.item and _is_limited(field_type.item))
    )


@frozen
class _Shorthand:
    cls: type
    field: str

    def __call__(self, value: object) -> object:
        return self.cls(**{self.field: value})


def _as_shorthands(
    builder: DefinitionBuilder, value: Typed, field_type: FieldType, name: str, location: Location
) -> Typed:
    """In a computed table, as in one that is written out, the number 2% may stand for `cdr(2%)`."""
    item, wanted = value.unit.item, field_type.item
    if not (item and wanted and wanted.of and wanted.dimensions == (Dimension.BLOCK,)):
        return value
    if item.dimension in (Dimension.BLOCK, Dimension.UNKNOWN) or not (short := shorthand_of(wanted.of)):
        return value
    first = short.first_field
    value = conform(builder, value, evolve(field_type, item=first.field_type, of=None), name, location)
    make = EachEntry(_Shorthand(short.cls, first.name), (True,), value.unit.keys, True)
    unit = evolve(value.unit, item=Unit(Dimension.BLOCK, of=short.cls))
    return INVALID if value.unit.is_unknown else Typed(Apply(make, (value.code,), location), unit)


def conform(
    builder: DefinitionBuilder, value: Typed, field_type: FieldType, name: str, location: Location
) -> Typed:
    """Check the unit now, and the range now or when the value is known."""
    value = _as_shorthands(builder, value, field_type, name, location)
    if value.unit.is_open and field_type.key and Dimension.TEXT not in field_type.key.dimensions:
        # Risk is bucketed by these keys, so each needs its nodes.
        hint = "choose the rows by the file's own cells, or with the table's where"
        return builder.fail("unit", f"{name} needs entries whose keys are known on loading", location, hint)
    try:
        unit = fitted_unit(value.unit, field_type, name, location.text)
    except Fault as fault:
        return builder.add_errors([_at_its_source(builder, value, fault).at(location)])
    if unit.is_unknown:
        return INVALID
    bare = value.unit.bare is Bare.ABOVE_ONE
    if not isinstance(value.code, Constant):
        checked = (_is_limited(field_type) or unit.is_open) and not value.live
        return Typed(
            Apply(RangeCheck(field_type, name, bare), (value.code,), location) if checked else value.code,
            unit,
            value.live,
        )
    try:
        return Typed(Constant(field_type.admit(value.code.value, name, bare)), unit)
    except Fault as fault:
        builder.add_errors([fault.at(location)])
        return Typed(value.code, unit)
