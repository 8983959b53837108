"""Paths: how everything in a book is named."""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias

Path: TypeAlias = tuple[Hashable, ...]


class HiddenMember(NamedTuple):
    """The key of a member whose name a user's own `let` or block has taken."""

    name: str

    def __str__(self) -> str:
        return f"{self.name}()"


class SubtotalKey(NamedTuple):
    """The key of a node that adds up one total over a range of a table's representative rows."""

    total: str
    start: int
    stop: int

    def __str__(self) -> str:
        return f"{self.total} (parts {self.start + 1} to {self.stop})"


def member_name(key: Hashable) -> str:
    return key.name if isinstance(key, HiddenMember) else str(key)


def _show_key(key: Hashable) -> str:
    if isinstance(key, int) or (isinstance(key, str) and not key.isidentifier()):
        return f"[{json.dumps(key, ensure_ascii=False)}]"
    return f".{key}"


def show_path(path: Path) -> str:
    return str(path[0]) + "".join(map(_show_key, path[1:]))


def is_within(path: Path, outer: Path) -> bool:
    return path[: len(outer)] == outer
