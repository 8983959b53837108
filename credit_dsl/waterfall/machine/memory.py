"""Values that later periods look back on, for `previous` and `average`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

from credit_dsl.waterfall.machine.assembler import Assembler
from credit_dsl.waterfall.machine.registers import Operand, Register, minimum, total, where

# The state that a value is read from.
S = TypeVar("S")
# What a value was before the first period, the oldest first.
Past = Sequence[Register]


class Memory(Generic[S]):
    # The state at the start of a period. Only the first period's is read.
    opening: S

    def __init__(self, assembler: Assembler[Any]) -> None:
        self._assembler = assembler
        # For each value, how to read it, and what it was at the end of each earlier period, the last first.
        self._values: dict[Hashable, tuple[Callable[[S], Register], list[Register]]] = {}
        self._gone_by = assembler.carried(0.0)

    def _earlier(
        self, key: Hashable, read: Callable[[S], Register], count: int, past: Past
    ) -> list[Register]:
        if key not in self._values:
            known: list[Operand] = [*reversed(past), *[0.0] * count]
            self._values[key] = read, [self._assembler.carried(each) for each in known[:count]]
        return self._values[key][1]

    def previous(self, key: Hashable, read: Callable[[S], Register], past: Past) -> Register:
        last = self._earlier(key, read, 1, past)[0]
        return last if past else where(self._gone_by > 0, last, read(self.opening))

    def average(
        self, key: Hashable, now: Register, read: Callable[[S], Register], periods: int, past: Past
    ) -> Register:
        earlier = self._earlier(key, read, periods - 1, past)
        return total([now, *earlier]) / minimum(self._gone_by + (1 + len(past)), periods)

    def hand_on(self, closing: S) -> dict[Hashable, Register]:
        """Gives each value as it stands at the period's end."""
        now: dict[Hashable, Register] = {}
        # Reading one value may add another, as `previous(previous(x))` does.
        while len(now) < len(self._values):
            key, (read, earlier) = list(self._values.items())[len(now)]
            now[key] = read(closing)
            for carried, value in zip(earlier, [now[key], *earlier], strict=False):
                self._assembler.carry(carried, value)
        if self._values:
            self._assembler.carry(self._gone_by, self._gone_by + 1)
        return now
