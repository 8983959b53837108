"""The rows of a table as expressions see them: a column of values, with a unit, under each name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from credit_dsl.base.errors import Location
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import Unit

# A value for each row. Numbers and tests may be an array, and anything may be indexed.
Vector: TypeAlias = NDArray[Any] | Indexed[Any]


@frozen(eq=False)
class Column:
    unit: Unit
    values: Vector
    # The rows that have no value, and those whose value cannot be read, such as a spreadsheet's #REF!.
    missing: NDArray[np.bool_]
    unreadable: NDArray[np.bool_]
    # Gives the error for using one of those rows.
    refuse: Callable[[int], Exception]

    def padded(self, count: int, problem: Exception) -> Column:
        """With more rows, which have no value."""
        rows, values = len(self.missing), as_indexed(self.values)
        return Column(
            self.unit,
            Indexed(values.values, np.pad(values.index, (0, count - rows))),
            np.pad(self.missing, (0, count - rows), constant_values=True),
            np.pad(self.unreadable, (0, count - rows)),
            lambda row: self.refuse(row) if row < rows else problem,
        )

    def cells(self) -> list[Any]:
        """Each row's value, or None."""
        absent = (self.missing | self.unreadable).tolist()
        return [None if gone else each for each, gone in zip(as_list(self.values), absent, strict=True)]


@frozen(eq=False)
class RowSet:
    count: int
    # Where a row is written, if the rows are a file's.
    place: Callable[[int], Location | None] | None = None
    # Columns that are worked out as the book is priced, by name.
    term: Callable[[str], Column] | None = None

    def __len__(self) -> int:
        return self.count


def as_list(vector: Vector) -> list[Any]:
    return list(vector) if isinstance(vector, Indexed) else vector.tolist()


def as_indexed(vector: Vector) -> Indexed[Any]:
    if isinstance(vector, Indexed):
        return vector
    distinct, index = np.unique(vector, return_inverse=True)
    return Indexed(distinct.tolist(), index)


def as_array(vector: Vector) -> NDArray[Any] | None:
    """None unless the values are all numbers, or all tests."""
    if not isinstance(vector, Indexed):
        return vector
    types = set(map(type, vector.values))
    if types <= {bool, np.bool_}:
        return np.array(vector.values, bool)[vector.index]
    return np.array(vector.values, float)[vector.index] if types <= {float, int, np.float64} else None
