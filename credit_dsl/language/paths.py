"""Paths: how everything in a book is named."""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from credit_dsl.language.case import Case

Path: TypeAlias = tuple[Hashable, ...]


class Ref(NamedTuple):
    """A path, in the base case or in a what-if."""

    case: Case
    path: Path

    def __truediv__(self, key: Hashable) -> Ref:
        return Ref(self.case, (*self.path, key))


class Branch(NamedTuple):
    """The key of a node that gathers one measure from a run of a blotter's held rows."""

    measure: str
    start: int
    stop: int

    def __str__(self) -> str:
        return f"{self.measure} (parts {self.start + 1} to {self.stop})"


def _show_key(key: Hashable) -> str:
    if isinstance(key, int) or (isinstance(key, str) and not key.removesuffix("()").isidentifier()):
        return f"[{json.dumps(key, ensure_ascii=False)}]"
    return f".{key}"


def show_path(path: Path) -> str:
    return str(path[0]) + "".join(map(_show_key, path[1:]))


def is_within(path: Path, outer: Path) -> bool:
    return path[: len(outer)] == outer
