"""Registers, whose operators emit instructions, so that code which lowers a payment reads as arithmetic."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import NoReturn, Protocol, TypeAlias

from credit_dsl.models.cash import machine_kernel as op


class Emitter(Protocol):
    def emit(self, operation: int, *operands: Operand) -> Register: ...


class Register:
    """A value for each path, which is never changed once it is computed. A test is 1 or 0."""

    __slots__ = ("constant", "emitter", "is_invariant", "number")

    def __init__(
        self, emitter: Emitter, number: int, is_invariant: bool = False, constant: float | None = None
    ) -> None:
        self.emitter, self.number, self.constant = emitter, number, constant
        # It is the same in every period, so it is computed before the first.
        self.is_invariant = is_invariant

    def __bool__(self) -> NoReturn:
        raise TypeError("a register has no value until the waterfall runs: choose with where()")

    def __add__(self, other: Operand) -> Register:
        return self.emitter.emit(op.ADD, self, other)

    def __radd__(self, other: float) -> Register:
        return self.emitter.emit(op.ADD, other, self)

    def __sub__(self, other: Operand) -> Register:
        return self.emitter.emit(op.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> Register:
        return self.emitter.emit(op.SUBTRACT, other, self)

    def __mul__(self, other: Operand) -> Register:
        return self.emitter.emit(op.MULTIPLY, self, other)

    def __rmul__(self, other: float) -> Register:
        return self.emitter.emit(op.MULTIPLY, other, self)

    def __truediv__(self, other: Operand) -> Register:
        return self.emitter.emit(op.DIVIDE, self, other)

    def __pow__(self, other: Operand) -> Register:
        return self.emitter.emit(op.POWER, self, other)

    def __neg__(self) -> Register:
        return 0.0 - self

    def __abs__(self) -> Register:
        return self.emitter.emit(op.ABSOLUTE, self)

    def __lt__(self, other: Operand) -> Register:
        return self.emitter.emit(op.LESS, self, other)

    def __le__(self, other: Operand) -> Register:
        return self.emitter.emit(op.AT_MOST, self, other)

    def __gt__(self, other: Operand) -> Register:
        return self.emitter.emit(op.LESS, other, self)

    def __ge__(self, other: Operand) -> Register:
        return self.emitter.emit(op.AT_MOST, other, self)

    def __and__(self, other: Register) -> Register:
        if self.constant is not None:
            return other if self.constant else self
        return self if other is self or other.constant else minimum(self, other)

    def __or__(self, other: Register) -> Register:
        if self.constant is not None:
            return self if self.constant else other
        return self if other is self or other.constant == 0 else maximum(self, other)

    def __invert__(self) -> Register:
        return 1.0 - self


Operand: TypeAlias = Register | float


def minimum(left: Register, right: Operand) -> Register:
    return left.emitter.emit(op.MINIMUM, left, right)


def maximum(left: Register, right: Operand) -> Register:
    return left.emitter.emit(op.MAXIMUM, left, right)


def where(test: Register, chosen: Operand, other: Operand) -> Register:
    return test.emitter.emit(op.WHERE, test, chosen, other)


def zero_below(value: Register, least: float) -> Register:
    """The value, or zero where its size is less than `least`."""
    return value.emitter.emit(op.ROUND_DOWN, value, least)


def total(amounts: Iterable[Register]) -> Register:
    return functools.reduce(Register.__add__, amounts)
