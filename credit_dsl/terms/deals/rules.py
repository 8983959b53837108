"""A deal's waterfall, and the accounts that every deal has."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterator
from typing import Annotated, Any

from attrs import astuple, field, frozen

from credit_dsl.base.caches import Cache
from credit_dsl.base.errors import Location
from credit_dsl.base.units import Dimension
from credit_dsl.formulas.evaluation import Formula
from credit_dsl.schema.field_types import FieldType

Condition = Annotated[Formula, FieldType((Dimension.BOOLEAN,), "period.number > 4", live=True)]

INTEREST_ACCOUNT, PRINCIPAL_ACCOUNT, RECOVERIES_ACCOUNT = COLLECTIONS = (
    "collections.interest",
    "collections.principal",
    "collections.recoveries",
)


@frozen
class Rule:
    """The base of the rules in `waterfall/interpreter/rules.py`."""

    location: Location


def _formulas(part: object) -> Iterator[Formula]:
    if isinstance(part, Formula):
        yield part
    elif isinstance(part, Rule | tuple):
        for each in astuple(part, recurse=False) if isinstance(part, Rule) else part:
            yield from _formulas(each)


@frozen(slots=False)
class Waterfall:
    """Rules in order."""

    rules: tuple[Rule, ...]
    # What the rules have been lowered to, by the deal's outline. Every value of one checked text shares it.
    programs: Cache[Any] = field(factory=Cache, eq=False, repr=False)

    @functools.cached_property
    def outline(self) -> Hashable:
        return tuple(each.outline for each in _formulas(self.rules))
