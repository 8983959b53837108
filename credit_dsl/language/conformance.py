"""Whether a value fits a field or an argument."""

from __future__ import annotations

from enum import Enum
from typing import Any

from attrs import evolve, frozen

from credit_dsl.errors import Fault, Location, listed
from credit_dsl.formulas.code import Apply, Constant, Input
from credit_dsl.language.drafts import INVALID, Draft, Typed
from credit_dsl.language.paths import show_path
from credit_dsl.schema.kinds import kinds_of
from credit_dsl.schema.shapes import Range, Shape
from credit_dsl.units import Bare, Family, Style, Tenor, Unit


@frozen
class Admit:
    """The check of a computed value against its field's range."""

    shape: Shape
    name: str
    bare: bool

    def __call__(self, value: Any) -> Any:
        return self.shape.admit(value, self.name, self.bare)


def key_family(key: Any) -> Family:
    return Family.TENOR if isinstance(key, Tenor) else Family.TEXT if isinstance(key, str) else Family.DATE


def _hint(unit: Unit, shape: Shape, text: str) -> str:
    if Family.MONEY in shape.families and unit.style in (Style.PERCENT, Style.BASIS_POINTS):
        return f"write an amount such as {shape.example}, or multiply: {text} * an amount"
    if Family.MONEY in shape.families and text[:1].isdigit():
        return f"money needs a currency, as in USD {text}"
    if Family.TENOR in shape.families and unit.family is Family.NUMBER and text[:1].isdigit():
        return f"write {text}Y for years, or {text}M for months"
    if Family.CHOICE in shape.families:
        return f"write {listed(shape.of or ())}, with no quotes"  # type: ignore[arg-type]
    if Family.BLOCK in shape.families and not shape.example:
        kinds = [kind.name for kind in kinds_of(shape.of)]
        return (
            f"name a block of the kind {listed(kinds)}, or write {kinds[0]}(...)"
            if kinds
            else "write it in { }"
        )
    return f"write a value such as {shape.example}"


def _has_all_choices(wanted: type, given: type) -> bool:
    """A pool's frequency will do for a swap's, which has more choices."""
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


def _at_its_source(draft: Draft, value: Typed, fault: Fault) -> Fault:
    """A bare number that came from a quote is mended at the quote."""
    if fault.code == "unit-missing" and isinstance(value.code, Input):
        ref = list(draft.inputs)[value.code.index]
        if (site := ref.case.site(ref.path)) and (readings := _readings(site.value.location.text)):
            return Fault(fault.code, fault.message, f"write {readings} for {show_path(ref.path)}")
    return fault


def fitted_unit(unit: Unit, shape: Shape, name: str, text: str) -> Unit:
    """The unit that the field then has. Raises a Fault if the two do not fit."""
    if unit.is_unknown:
        return unit
    wrong_class = (
        unit.of and shape.of and not issubclass(unit.of, shape.of) and not _has_all_choices(shape.of, unit.of)
    )
    if unit.family not in shape.families or wrong_class:
        found = "ten months" if text == "10m" else "another kind" if wrong_class else unit
        raise Fault("unit", f"{name} must be {shape}, but {text} is {found}", _hint(unit, shape, text))
    if unit.item and shape.item:
        for key in unit.keys if shape.key else ():
            if shape.key and key_family(key) not in shape.key.families:
                raise Fault(
                    "unit",
                    f"each key of {name} must be {shape.key}, but {key} is not",
                    _hint(unit, shape, ""),
                )
            if shape.key:
                shape.key.admit(key, f"each key of {name}")
        return evolve(
            unit, item=fitted_unit(unit.item, shape.item, f"each entry of {name}", f"an entry of {text}")
        )
    if unit.family is Family.CHOICE:
        return evolve(unit, of=shape.of)
    if unit.family is not Family.NUMBER or shape.as_written:
        return unit
    if unit.bare > shape.largest_bare:
        if readings := _readings(text):
            raise Fault("unit-missing", f"{name} needs a unit", f"write {readings}")
        raise Fault(
            "unit-missing", f"{name} needs a unit, and {text} has a number with none", "give it bp or %"
        )
    style = unit.style if shape.style is Style.PLAIN else shape.style
    return Unit(Family.NUMBER, style=style, whole=shape.whole, bare=Bare.NO)


def _is_limited(shape: Shape) -> bool:
    return (
        Family.CHOICE in shape.families
        or shape.range != Range()
        or shape.whole
        or bool(shape.item and _is_limited(shape.item))
    )


def conform(draft: Draft, value: Typed, shape: Shape, name: str, location: Location) -> Typed:
    """Check the unit now, and the range now or when the value is known."""
    try:
        unit = fitted_unit(value.unit, shape, name, location.text)
    except Fault as fault:
        return draft.add_errors([_at_its_source(draft, value, fault).at(location)])
    if unit.is_unknown:
        return INVALID
    bare = value.unit.bare is Bare.ABOVE_ONE
    if not isinstance(value.code, Constant):
        checked = _is_limited(shape) and not value.live
        return Typed(
            Apply(Admit(shape, name, bare), (value.code,), location) if checked else value.code,
            unit,
            value.live,
        )
    try:
        return Typed(Constant(shape.admit(value.code.value, name, bare)), unit)
    except Fault as fault:
        draft.add_errors([fault.at(location)])
        return Typed(value.code, unit)
