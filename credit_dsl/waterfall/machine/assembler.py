"""Collect the instructions of one period, and make a program of them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Generic, TypeVar

import numpy as np

from credit_dsl.models.cash import machine_kernel as op
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.waterfall.machine.program import Failure, Key, Listener, Program
from credit_dsl.waterfall.machine.registers import Operand, Register
from credit_dsl.waterfall.machine.scheduling import Instruction, Item, Loop, Merge, Region, Scheduler

T = TypeVar("T")


def _simplified(operation: int, operands: list[Register]) -> Register | None:
    """The result, where it is plain without computing it."""
    first, last = operands[0], operands[-1]
    if operation == op.WHERE and (first.constant is not None or operands[1] is last):
        return last if first.constant == 0 else operands[1]
    if operation in (op.ADD, op.SUBTRACT) and last.constant == 0:
        return first
    if (operation == op.ADD and first.constant == 0) or (operation == op.MULTIPLY and first.constant == 1):
        return last
    return first if operation == op.MULTIPLY and last.constant == 1 else None


class Assembler(Generic[T]):
    """Amounts and rates are read from a `T` on each run, so one program serves any values of them."""

    def __init__(self) -> None:
        self._fresh = itertools.count()
        self._invariant: set[int] = set()
        self._once: list[Item] = []
        self._period = Loop()
        self._body = self._period.body
        self._is_in_loop = False
        self._constants: dict[float, Register] = {}
        # Each result so far, by its instruction, so that nothing is computed twice.
        self._computed: dict[tuple[int, ...], Register] = {}
        self._numbers: list[Callable[[T], float]] = []
        self._series: list[Callable[[T], Sequence[float] | Floats]] = []
        self._flows: list[Callable[[T], Floats]] = []
        self._tables: list[Callable[[T], Floats]] = []
        self._rows: dict[Key, int] = {}
        self._failures: list[Failure[T]] = []
        self._listeners: list[tuple[Listener[T], int]] = []

    def _compute(
        self, operation: int, registers: tuple[int, ...], rows: tuple[int, ...], is_invariant: bool
    ) -> Register:
        result = Register(self, next(self._fresh), is_invariant)
        (self._once if is_invariant else self._body).append(
            Instruction(operation, result.number, registers, rows)
        )
        if is_invariant:
            self._invariant.add(result.number)
        return result

    def _act(self, operation: int, operands: Sequence[Operand], row: int) -> None:
        self._body.append(
            Instruction(operation, None, tuple(self.value(each).number for each in operands), (row,))
        )

    def value(self, operand: Operand) -> Register:
        if isinstance(operand, Register):
            return operand
        if (constant := float(operand)) not in self._constants:
            self._constants[constant] = self.number(lambda _: constant)
            self._constants[constant].constant = constant
        return self._constants[constant]

    def emit(self, operation: int, *operands: Operand) -> Register:
        registers = [self.value(each) for each in operands]
        if (simpler := _simplified(operation, registers)) is not None:
            return simpler
        key = (operation, *[each.number for each in registers])
        if key not in self._computed:
            is_invariant = all(each.is_invariant for each in registers)
            self._computed[key] = self._compute(operation, key[1:], (), is_invariant)
        return self._computed[key]

    def number(self, read: Callable[[T], float]) -> Register:
        """An input that is the same in every period."""
        self._numbers.append(read)
        return self._compute(op.LOAD_NUMBER, (), (len(self._numbers) - 1,), True)

    def series(self, read: Callable[[T], Sequence[float] | Floats]) -> Register:
        """An input that has a value for each period."""
        self._series.append(read)
        return self._compute(op.LOAD_SERIES, (), (len(self._series) - 1,), False)

    def flow(self, read: Callable[[T], Floats]) -> Register:
        """An input that has a value for each period and path."""
        self._flows.append(read)
        return self._compute(op.LOAD_FLOW, (), (len(self._flows) - 1,), False)

    def convolution(
        self, key: Key, read: Callable[[T], Floats], weights: Callable[[T], Floats] | None = None
    ) -> Register:
        """What earlier periods recorded under a key, each times the flow for the periods gone by since.

        `weights` gives a further factor, by the earlier period and then by the periods gone by.
        """
        self._flows.append(read)
        self._tables += [weights] if weights else []
        rows = (self._row(key), len(self._tables) - 1 if weights else 0, len(self._flows) - 1)
        return self._compute(op.CONVOLVE_WEIGHTED if weights else op.CONVOLVE, (), rows, False)

    def _row(self, key: Key) -> int:
        return self._rows.setdefault(key, len(self._rows))

    def record(self, key: Key, value: Register) -> None:
        """Add to this period's result under a key."""
        self._act(op.RECORD, [value], self._row(key))

    def require_finite(self, value: Operand, paths: Register, failure: Failure[T]) -> None:
        self._failures.append(failure)
        self._act(op.REQUIRE_FINITE, [value, paths], len(self._failures) - 1)

    def log(self, listener: Listener[T], *values: Operand) -> None:
        """After a run on one path, the listener is called for each period in which this point was reached."""
        assert not self._is_in_loop, "the log has room for one entry a period"
        self._listeners.append((listener, len(values) or 1))
        for value in values or [0.0]:
            self._act(op.LOG, [value], len(self._listeners) - 1)

    def carried(self, opening: Operand) -> Register:
        """A value that each period takes from the one before. `carry` says what it hands on."""
        first, register = self.value(opening), Register(self, next(self._fresh))
        assert first.is_invariant
        self._period.merges.append(Merge(register.number, first.number, register.number))
        return register

    def carry(self, carried: Register, closing: Register) -> None:
        merges = self._period.merges
        at = next(at for at, each in enumerate(merges) if each.target == carried.number)
        merges[at] = merges[at]._replace(after=closing.number)

    @contextmanager
    def _inside(self, item: Region | Loop) -> Iterator[None]:
        assert not self._is_in_loop, "a loop's body is straight-line code"
        outer, known = self._body, len(self._computed)
        outer.append(item)
        self._body, self._is_in_loop = item.body, isinstance(item, Loop)
        yield
        self._body, self._is_in_loop = outer, False
        # What a region computes is not there if the region was jumped over.
        while len(self._computed) > known:
            self._computed.popitem()

    @contextmanager
    def region(self, test: Register) -> Iterator[Callable[[Register, Register], Register]]:
        """Instructions that may be jumped over, so they must change nothing where the test is false.

        A result is seen outside only through the function that is yielded. That takes the value before the
        region and the value at its end, and gives the register that has whichever applies.
        """

        def merge(before: Register, after: Register) -> Register:
            merged = Register(self, next(self._fresh))
            region.merges.append(Merge(merged.number, before.number, after.number))
            return merged

        with self._inside(region := Region(test.number)):
            yield merge

    def repeat(
        self, first: Sequence[Operand], turn: Callable[..., tuple[Sequence[Register], Register]]
    ) -> Sequence[Register]:
        """Run `turn` on some values, and again on those that it gives, until its test holds on no path.

        A path that is done must leave the values as they are, since others of its block may go on.
        """
        before = [self.value(each).number for each in first]
        variables = [Register(self, next(self._fresh)) for _ in first]
        with self._inside(loop := Loop()):
            after, again = turn(*variables)
            # A copy, in case the test is one of the variables, which are written before it is read.
            loop.test = self._compute(op.MOVE, (again.number,), (), False).number
        loop.merges = [Merge(v.number, b, a.number) for v, b, a in zip(variables, before, after, strict=True)]
        return variables

    def finish(self) -> Program[T]:
        instructions, start, registers = Scheduler(self._invariant, self._fresh).schedule(
            self._once, self._period
        )
        # Only the inputs that are still read are kept, so their rows are numbered again.
        used: dict[int, dict[int, int]] = {op.LOAD_NUMBER: {}, op.LOAD_SERIES: {}, op.LOAD_FLOW: {}}
        banks = used | dict.fromkeys((op.CONVOLVE, op.CONVOLVE_WEIGHTED), used[op.LOAD_FLOW])
        code, tables = [], dict[int, int]()
        for operation, target, operands, rows in instructions:
            if (bank := banks.get(operation)) is not None:
                rows = (*rows[:-1], bank.setdefault(rows[-1], len(bank)))
            if operation == op.CONVOLVE_WEIGHTED:
                rows = (rows[0], tables.setdefault(rows[1], len(tables)), rows[2])
            code.append((operation, target or 0, *operands, *rows, 0, 0)[:5])
        return Program(
            code=np.array(code, dtype=np.uint32),
            start=start,
            registers=registers,
            numbers=[self._numbers[row] for row in used[op.LOAD_NUMBER]],
            series=[self._series[row] for row in used[op.LOAD_SERIES]],
            flows=[self._flows[row] for row in used[op.LOAD_FLOW]],
            tables=[self._tables[row] for row in tables],
            rows=self._rows,
            failures=self._failures,
            listeners=self._listeners,
        )
