"""A column that is stored as its distinct values and an index, so that each value is worked on only once."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import DTypeLike, NDArray

T = TypeVar("T", covariant=True)
U = TypeVar("U")
H = TypeVar("H", bound=Hashable)
Places = NDArray[np.integer[Any]]


class Indexer(Generic[H]):
    """Numbers the distinct values of a column that arrives in parts."""

    def __init__(self) -> None:
        self._places: defaultdict[H, int] = defaultdict(itertools.count().__next__)
        self._parts: list[Places] = [np.zeros(0, np.uint8)]

    def extend(self, values: Iterable[H]) -> None:
        places = np.fromiter(map(self._places.__getitem__, values), np.int64)
        self._parts.append(places.astype(np.min_scalar_type(len(self._places))))

    def finish(self) -> Indexed[H]:
        return Indexed(list(self._places), np.concatenate(self._parts))


@frozen(eq=False)
class Indexed(Generic[T]):
    values: Sequence[T]
    # For each row, the place of its value.
    index: Places

    @staticmethod
    def of(values: Iterable[H]) -> Indexed[H]:
        indexer = Indexer[H]()
        indexer.extend(values)
        return indexer.finish()

    @staticmethod
    def repeated(value: U, count: int) -> Indexed[U]:
        return Indexed([value], np.zeros(count, np.uint8))

    @staticmethod
    def zipped(*columns: Indexed[Any]) -> Indexed[tuple[Any, ...]]:
        """The distinct combinations of some columns' values."""
        index = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            if len(column.values) > 1:
                index = np.unique(index * len(column.values) + column.index, return_inverse=True)[1]
        first = Indexed(range(index.max() + 1), index).first_rows().tolist()
        return Indexed([tuple(column[row] for column in columns) for row in first], index)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, row: int) -> T:
        return self.values[int(self.index[row])]

    def __iter__(self) -> Iterator[T]:
        return map(self.values.__getitem__, self.index.tolist())

    def array(self, function: Callable[[T], object], dtype: DTypeLike = bool) -> NDArray[Any]:
        """The function's result for each row."""
        return np.array([function(each) for each in self.values], dtype)[self.index]

    def mapped(self, function: Callable[[T], H]) -> Indexed[H]:
        """The column of the function's results. Values that give the same result become one."""
        results = [function(each) for each in self.values]
        if results == self.values:
            return Indexed(results, self.index)
        merged = Indexed.of(results)
        return Indexed(merged.values, merged.index[self.index])

    def taken(self, rows: Places) -> Indexed[T]:
        """Some of the rows, with only the values that they have."""
        index = self.index[rows]
        is_used = np.bincount(index, minlength=len(self.values)) > 0
        if is_used.all():
            return Indexed(self.values, index)
        return Indexed(list(itertools.compress(self.values, is_used.tolist())), (is_used.cumsum() - 1)[index])

    def first_rows(self) -> Places:
        """For each value, the first row that has it. Every value must be in use."""
        first = np.empty(len(self.values), np.int64)
        first[self.index[::-1]] = np.arange(len(self))[::-1]
        return first

    def users(self) -> list[tuple[T, NDArray[np.int64]]]:
        """Each value that is in use, with the rows that have it."""
        order = np.argsort(self.index, kind="stable")
        ends = np.bincount(self.index, minlength=len(self.values)).cumsum().tolist()
        spans = zip(self.values, [0, *ends], ends, strict=False)
        return [(value, order[start:end]) for value, start, end in spans if end > start]
