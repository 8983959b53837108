"""A cache that lives on a value without being part of it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TypeVar

V = TypeVar("V")


class Cache(dict[Hashable, V]):
    """It is equal to any other, so the graph ignores it. A copy, or one sent to a worker, starts empty."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cache)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[type[Cache[V]], tuple[()]]:
        return Cache, ()
