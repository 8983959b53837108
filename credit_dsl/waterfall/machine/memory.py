"""Values that later periods look back on, for `previous` and `average`."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from credit_dsl.waterfall.machine.assembler import Assembler
from credit_dsl.waterfall.machine.registers import Register, minimum, total, where

# The state that a value is read from.
S = TypeVar("S")


class Memory(Generic[S]):
    # The state at the start of a period. Only the first period's is read.
    opening: S

    def __init__(self, assembler: Assembler[Any]) -> None:
        self._assembler = assembler
        # For each value, how to read it, and what it was at the end of each earlier period, the last first.
        self._values: dict[Hashable, tuple[Callable[[S], Register], list[Register]]] = {}
        self._gone_by = assembler.carried(0.0)

    def _earlier(self, key: Hashable, read: Callable[[S], Register], count: int) -> list[Register]:
        if key not in self._values:
            self._values[key] = read, [self._assembler.carried(0.0) for _ in range(count)]
        return self._values[key][1]

    def previous(self, key: Hashable, read: Callable[[S], Register]) -> Register:
        return where(self._gone_by > 0, self._earlier(key, read, 1)[0], read(self.opening))

    def average(self, key: Hashable, now: Register, read: Callable[[S], Register], periods: int) -> Register:
        return total([now, *self._earlier(key, read, periods - 1)]) / minimum(self._gone_by + 1, periods)

    def hand_on(self, closing: S) -> None:
        done = 0
        # Reading one value may add another, as `previous(previous(x))` does.
        while done < len(self._values):
            read, earlier = list(self._values.values())[done]
            for carried, value in zip(earlier, [read(closing), *earlier], strict=False):
                self._assembler.carry(carried, value)
            done += 1
        if self._values:
            self._assembler.carry(self._gone_by, self._gone_by + 1)
