"""The help for a kind, field or measure, as Markdown. It is empty if there is none."""

from __future__ import annotations

import functools
from collections.abc import Hashable

from credit_dsl.language.checking.functions import FUNCTIONS
from credit_dsl.schema import catalogue
from credit_dsl.schema.kinds import Kind


def _entry(entries: list[catalogue.Entry], name: Hashable) -> str:
    for each in entries:
        if each.name.partition("(")[0] == name:
            default = each.default if each.default in ("", "required", "found") else f"default {each.default}"
            return f"`{each.name}`: {', '.join(filter(None, [each.takes, default]))}\n\n{each.help}"
    return ""


def of_kind(kind: Kind, name: str = "") -> str:
    return f"`{f'{kind.name} {name}'.strip()}`\n\n{catalogue.summary(kind)}" if kind.fields else ""


@functools.lru_cache(maxsize=4096)
def of_field(kind: Kind, name: Hashable) -> str:
    return _entry(catalogue.fields(kind), name)


@functools.lru_cache(maxsize=4096)
def of_measure(owner: type | str, name: Hashable, *, live: bool = False) -> str:
    return _entry(catalogue.measures(owner, live=live), name)


def of_function(name: str) -> str:
    function = FUNCTIONS.get(name)
    return f"`{function.usage}`\n\n{function.help}" if function else of_measure("functions", name)
