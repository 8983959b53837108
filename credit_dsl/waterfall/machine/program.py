"""A list of instructions, with the functions that read its inputs, ready to run on any number of paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from attrs import frozen

from credit_dsl.models.cash.machine_kernel import Instructions, execute
from credit_dsl.models.numerics.arrays import Floats

# What a program reads its inputs from.
T = TypeVar("T")
# Gives the error of a failed check, from the inputs and the period's row.
Failure: TypeAlias = Callable[[T, int], Exception]
# Takes the inputs, the period's row and the values that were logged.
Listener: TypeAlias = Callable[[T, int, list[float]], None]


# A table of results, and an entry in it.
Key: TypeAlias = tuple[str, Any]


class Results(NamedTuple):
    # By row, period and path.
    values: Floats
    rows: Mapping[Key, int]


@frozen(eq=False, kw_only=True)
class Program(Generic[T]):
    code: Instructions
    start: int
    registers: int
    numbers: Sequence[Callable[[T], float]]
    # Each gives a value for each period.
    series: Sequence[Callable[[T], Sequence[float] | Floats]]
    # Each gives periods by paths. One path stands for all, and periods that are missing are zero.
    flows: Sequence[Callable[[T], Floats]]
    # Each gives periods by periods.
    tables: Sequence[Callable[[T], Floats]]
    rows: Mapping[Key, int]
    failures: Sequence[Failure[T]]
    # Each with the number of values that it takes.
    listeners: Sequence[tuple[Listener[T], int]]

    def _flows(self, runs: Sequence[T], periods: int) -> Floats:
        read = [[each(run) for each in self.flows] for run in runs]
        paths = max(each.shape[1] for each in read[0])
        flows = np.zeros((len(self.flows), periods, len(runs) * paths))
        for number, arrays in enumerate(read):
            own = flows[:, :, number * paths : (number + 1) * paths]
            for row, array in enumerate(arrays):
                own[row, : len(array)] = array[:periods]
        return flows

    def run(self, runs: Sequence[T], periods: int) -> Iterator[Results]:
        """One run on any number of paths, or several on one path each. Raises the first failure."""
        flows = self._flows(runs, periods)
        paths = flows.shape[2]
        assert len(runs) in (1, paths) and (paths == 1 or not self.listeners)
        numbers = np.array([[each(run) for run in runs] for each in self.numbers], dtype=float)
        series = np.array([[each(run) for run in runs] for each in self.series], dtype=float).reshape(
            -1, len(runs), periods
        )
        results, failures = np.empty((len(self.rows), periods, paths)), np.empty((paths, 2), np.int64)
        log = np.empty((periods * sum(count for _, count in self.listeners), 3))
        by_period = np.ascontiguousarray(series.transpose(0, 2, 1))
        tables = np.array([[each(run) for each in self.tables] for run in runs], dtype=float)
        tables = tables.reshape(len(runs), len(self.tables), periods, periods)
        logged = execute(
            self.code, self.start, self.registers, results, numbers, by_period, flows, tables, failures, log
        )
        if failures.max() >= 0:
            path = int(np.where(failures[:, 0] >= 0, failures[:, 1], periods).argmin())
            raise self.failures[failures[path, 0]](runs[path if len(runs) > 1 else 0], int(failures[path, 1]))
        self._notify(runs[0], log[:logged].tolist())
        if len(runs) == 1:
            yield Results(results, self.rows)
        else:
            yield from (Results(results[:, :, path : path + 1], self.rows) for path in range(paths))

    def _notify(self, run: T, log: list[list[float]]) -> None:
        at = 0
        while at < len(log):
            row, number, _ = log[at]
            listener, count = self.listeners[int(number)]
            listener(run, int(row), [value for _, _, value in log[at : at + count]])
            at += count
