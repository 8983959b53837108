"""Turn an assembler's nested instructions into the flat list that the kernel runs.

Instructions whose results are never used are dropped, and a register is used again once its value is dead.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from attrs import Factory, define

from credit_dsl.models.cash import machine_kernel as op


class Instruction(NamedTuple):
    operation: int
    # The register that it writes. One that writes none has an effect, and is never dropped.
    target: int | None
    registers: tuple[int, ...]
    # Rows of the inputs or results, which follow the registers among the operands.
    rows: tuple[int, ...] = ()


class Merge(NamedTuple):
    """A register that has one value before a region or a loop's body, and another after it."""

    target: int
    before: int
    after: int


@define
class Region:
    """Instructions that the kernel jumps over if a test holds on no path of the block."""

    test: int
    body: list[Item] = Factory(list)
    merges: list[Merge] = Factory(list)


@define
class Loop:
    """Instructions that are run again for as long as a test holds on any path of the block."""

    test: int = 0
    body: list[Item] = Factory(list)
    merges: list[Merge] = Factory(list)


Item: TypeAlias = Instruction | Region | Loop


class Scheduler:
    def __init__(self, invariant: set[int], fresh: Iterator[int]) -> None:
        self._invariant, self._fresh = invariant, fresh
        # Merged registers that take the place of their value before the region, which saves a move.
        self._aliases: dict[int, int] = {}
        self._flat: list[Instruction] = []
        self._loops: list[tuple[int, int]] = []

    def _prune(self, body: list[Item], live: set[int]) -> None:
        """Drop what is dead. `live` has the registers that are read later, and gains the body's own."""
        kept: list[Item] = []
        for item in reversed(body):
            if isinstance(item, Instruction):
                if item.target is not None and item.target not in live:
                    continue
                live.update(item.registers)
            elif isinstance(item, Loop):
                live.update([item.test, *(each.after for each in item.merges)])
                self._prune(item.body, live)
                live.update(each.before for each in item.merges)
            else:
                item.merges = [each for each in item.merges if each.target in live]
                uses = Counter(each.before for each in item.merges)
                live.update(each.after for each in item.merges)
                for target, before, _ in item.merges:
                    if uses[before] == 1 and before not in live and before not in self._invariant:
                        self._aliases[target] = before
                self._prune(item.body, live)
                live.update([item.test, *uses])
            kept.append(item)
        body[:] = reversed(kept)

    def _home(self, register: int) -> int:
        while register in self._aliases:
            register = self._aliases[register]
        return register

    def _move(self, pairs: list[tuple[int, int]]) -> None:
        """Copy each source to its target, as if all at once."""
        homes = [(self._home(target), self._home(source)) for target, source in pairs]
        moves = [(target, source) for target, source in homes if target != source]
        targets = {target for target, _ in moves}
        saved = {source: next(self._fresh) for _, source in moves if source in targets}
        moves = [
            *((copy, source) for source, copy in saved.items()),
            *((t, saved.get(s, s)) for t, s in moves),
        ]
        self._flat += [Instruction(op.MOVE, target, (source,)) for target, source in moves]

    def _flatten(self, body: list[Item]) -> None:
        flat, home = self._flat, self._home
        for item in body:
            if isinstance(item, Instruction):
                flat.append(item._replace(registers=tuple(map(home, item.registers))))
                continue
            self._move([(each.target, each.before) for each in item.merges])
            top, test = len(flat), (home(item.test),)
            if isinstance(item, Region):
                flat.append(Instruction(op.JUMP_IF_NONE, None, test))
            self._flatten(item.body)
            self._move([(each.target, each.after) for each in item.merges])
            if isinstance(item, Region):
                flat[top] = flat[top]._replace(rows=(len(flat),))
            else:
                flat.append(Instruction(op.JUMP_IF_ANY, None, test, (top,)))
                self._loops.append((top, len(flat) - 1))

    def _last_uses(self, start: int) -> dict[int, int]:
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        for at, (_, target, registers, _) in enumerate(self._flat):
            for register in registers if target is None else (*registers, target):
                first.setdefault(register, at)
                last[register] = at
        # A value from before a loop is needed again on its next turn. The periods are a loop too.
        for top, end in [*self._loops, (start, len(self._flat))]:
            for _, target, registers, _ in self._flat[top : end + 1]:
                for register in registers if target is None else (*registers, target):
                    if first[register] < top and last[register] < end:
                        last[register] = end
        return last

    def _allocate(self, start: int) -> tuple[list[Instruction], int]:
        dying: dict[int, list[int]] = {}
        for register, at in self._last_uses(start).items():
            dying.setdefault(at, []).append(register)
        places: dict[int, int] = {}
        free, unused, allocated = list[int](), itertools.count(), []
        for at, (operation, target, registers, rows) in enumerate(self._flat):
            if target is not None and target not in places:
                places[target] = free.pop() if free else next(unused)
            operands = tuple(places[each] for each in registers)
            allocated.append(
                Instruction(operation, None if target is None else places[target], operands, rows)
            )
            # Freed only now, because a kernel's loop cannot vectorise if it writes where it reads.
            free += (places[each] for each in dying.get(at, ()))
        return allocated, next(unused)

    def schedule(self, once: list[Item], period: Loop) -> tuple[list[Instruction], int, int]:
        """The instructions, the index of the first that runs in every period, and the number of registers."""
        live = {each.after for each in period.merges}
        self._prune(period.body, live)
        live.update(each.before for each in period.merges)
        self._prune(once, live)
        self._flatten(once)
        self._move([(each.target, each.before) for each in period.merges])
        start = len(self._flat)
        self._flatten(period.body)
        self._move([(each.target, each.after) for each in period.merges])
        instructions, registers = self._allocate(start)
        return instructions, start, registers
