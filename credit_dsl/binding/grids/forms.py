"""Split a point into its form and its literals. Points of one form are checked once, and share a what-if."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

from credit_dsl.binding.editing import Changes, plain_unit
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.paths import Path
from credit_dsl.schema.kinds import KINDS


class Split(NamedTuple):
    form: Hashable
    literals: Changes


def _form(path: Path, value: syntax.Expr, literals: Changes) -> Hashable:
    if unit := plain_unit(value):
        literals.append((path, value))
        return unit
    if isinstance(value, syntax.List):
        return tuple(_form((*path, n), each, literals) for n, each in enumerate(value.items, 1))
    if isinstance(value, syntax.Call) and value.name.text in KINDS and value.arguments:
        first = KINDS[value.name.text].first_field.name
        forms = ((a.key, _form((*path, a.key or first), a.value, literals)) for a in value.arguments)
        return value.name.text, *forms
    return id(value)


def split(point: Changes) -> Split:
    """`cdr(2%)` and `cdr(3%)` have one form, and so do two lists of the same length and unit."""
    literals: Changes = []
    return Split(tuple((path, _form(path, value, literals)) for path, value in point), literals)
