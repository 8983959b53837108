"""A warning for a key in a model's table that matches no name of the portfolio."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import attrs

from credit_dsl.base.errors import Fault, suggest
from credit_dsl.models.dependence.base import Label
from credit_dsl.terms.dependence.base import Dependence
from credit_dsl.terms.market.portfolios import Portfolio

# A table by rating usually has the whole scale, whatever the portfolio holds.
_GRADE = re.compile(r"(A{1,3}|B{1,3}|C{1,3}|Aaa?|Baa?|Caa?|D)[-+123]?")


def _keys(terms: object) -> Iterator[tuple[str, str]]:
    """Each table's field and keys, those of the blocks inside the model included."""
    if isinstance(terms, tuple):
        for each in terms:
            yield from _keys(each)
    elif attrs.has(cls := type(terms)) and cls is not Portfolio:
        for field in attrs.fields(cls):
            # The user chooses the names of nested blocks freely, so they are not keys.
            if field.metadata.get("term", {}).get("nested"):
                continue
            value = getattr(terms, field.name)
            if isinstance(value, dict):
                yield from ((field.name, key) for key in value if isinstance(key, str))
            else:
                yield from _keys(value)


def unmatched_keys(model: Dependence, labels: Sequence[Label]) -> Iterator[Fault]:
    """Warn of each unmatched key, because a misspelt name would quietly take its sector's entry.

    It is not an error, because several portfolios may share a model.
    """
    if not (keys := list(_keys(model))):
        return
    known = {key for label in labels for key in label if key}
    # CreditRisk+ may name sectors of its own.
    known.update(*(getattr(model, "sector_weights", None) or {}).values())
    for field, key in keys:
        if key not in known and not _GRADE.fullmatch(key):
            message = f'{field} has "{key}", which is no name, sector or rating of the portfolio'
            yield Fault("never-read", message, suggest(key, sorted(known)), "model")
