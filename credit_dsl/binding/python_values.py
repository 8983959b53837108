"""A value from Python or the command line, as the expression that a file would have."""

from __future__ import annotations

import json
import math
import numbers
from collections.abc import Hashable, Mapping
from datetime import date, datetime
from decimal import Decimal

from attrs import evolve

from credit_dsl.base.display import show
from credit_dsl.base.errors import Location, Setting, error
from credit_dsl.base.units import BOOLEAN, DATE, NUMBER, TEXT, Bare, Dimension, Unit
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.literals import plain_number
from credit_dsl.language.parsing.parser import parse_expression
from credit_dsl.language.resolving.context import Context
from credit_dsl.language.resolving.paths import Path
from credit_dsl.schema.field_types import FieldType


def unit_at(context: Context, path: Path) -> Unit:
    """The unit that a bare Python number takes when it is set here."""
    block = context.block(path[:-1]) if len(path) > 1 else None
    field = block.kind.fields.get(str(path[-1])) if block else None
    if field and Dimension.BLOCK in field.field_type.dimensions:
        return NUMBER
    if context.slot(path):
        return context.definition(path).unit
    if block and field:
        field_type: FieldType = field.field_type
        return Unit(field_type.dimensions[0], style=field_type.style).in_currency(
            context.currency(block.path)
        )
    return context.definition(path[:-1]).unit.item or NUMBER


def _number(value: float, like: Unit, location: Location) -> syntax.Literal:
    if not math.isfinite(value):
        raise error("number", f"{value} is not a number that can be priced", location, "give a finite number")
    if like.dimension is Dimension.MONEY:
        return syntax.Literal(location, value, like)
    unit = plain_number(value, whole=like.whole and value == round(value))
    # From Python, 0.013 is 130bp. But 130 is as doubtful as it would be in a file.
    if abs(value) < 1 and not like.bare:
        unit = evolve(unit, bare=Bare.NO, style=like.style)
    return syntax.Literal(location, value, unit)


def _source(path: str, text: str) -> Setting:
    return Setting(f"<set {path}>", text, path)


def _key(key: object, path: str) -> Hashable:
    if not isinstance(key, str) or not key[:1].isdigit():
        return key if isinstance(key, date) else str(key)
    written = parse_expression(_source(path, key))
    return (
        written.value
        if isinstance(written, syntax.Literal) and written.unit.dimension is not Dimension.NUMBER
        else key
    )


def as_expression(value: object, like: Unit, path: str) -> syntax.Expr:
    """The new value for the input at `path`, whose unit is now `like`."""
    if isinstance(value, str) and (like.dimension is not Dimension.TEXT or value.lstrip().startswith('"')):
        return parse_expression(_source(path, value))
    if hasattr(value, "tolist"):
        value = value.tolist()
    text = json.dumps(value) if isinstance(value, str | bool) else str(value)
    location = Location(_source(path, text), 0, len(text))
    if isinstance(value, str | bool):
        return syntax.Literal(location, value, TEXT if isinstance(value, str) else BOOLEAN)
    if isinstance(value, float | int | numbers.Real | Decimal):
        return _number(float(text) if isinstance(value, int) else float(value), like, location)
    if isinstance(value, date):
        return syntax.Literal(location, value.date() if isinstance(value, datetime) else value, DATE)
    item = like.item or like
    if isinstance(value, Mapping):
        entries = (
            syntax.Entry(location, _key(k, path), as_expression(v, item, path)) for k, v in value.items()
        )
        return syntax.Table(location, tuple(entries))
    if isinstance(value, list | tuple):
        return syntax.List(location, tuple(as_expression(each, item, path) for each in value))
    hint = 'give a number, a date, or an expression as text, such as "130bp"'
    raise error("unit", f"{text} is not a value that a deal file can hold", location, hint)


def as_literal(value: object, unit: Unit, location: Location) -> syntax.Expr:
    """A computed value, written out."""
    item = unit
    while item.item:
        item = item.item
    if item.dimension is Dimension.BLOCK:
        message = f"{show(value, unit)} is made from the value that it would replace"
        raise error("cycle", message, location, "set its field instead, as in t.model.correlation")
    return syntax.written_out(value, unit, location)
