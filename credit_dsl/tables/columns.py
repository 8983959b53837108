"""A table's cells, stored by column. A row is made only when it is asked for, so a long file stays small."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Location, Source
from credit_dsl.base.indexed import Indexed, Places

_ROWS_AT_A_TIME = 4096


@frozen
class Row:
    cells: list[str]
    span: Location

    def holding(self, column: int, text: str) -> Row:
        """A stand-in with one cell, so that a text which many rows share can be read once."""
        return Row([""] * column + [text], self.span)

    def locate(self, column: int) -> Location:
        """Where a cell stands in the file. One that was computed stands at the row's end."""
        text, start, end = self.span.source.text, self.span.start, self.span.start
        for cell in self.cells[: column + 1]:
            found = text.find(cell, end, self.span.end)
            start, end = (found, found + len(cell)) if found >= 0 else (end, end)
        return Location(self.span.source, start, end)


@frozen(eq=False)
class Rows(Sequence[Row]):
    """Some of the rows of a file."""

    source: Source
    # For all the file's rows: each column's text, and where each row starts and ends.
    _columns: Sequence[Indexed[str]]
    _starts: Places
    _ends: Places
    # Those of them that this has.
    numbers: Places

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, at: int) -> Row: ...

    @overload
    def __getitem__(self, at: slice) -> Rows: ...

    def __getitem__(self, at: int | slice) -> Row | Rows:
        if isinstance(at, slice):
            return evolve(self, numbers=self.numbers[at])
        number = self.numbers[at]
        return Row([column[number] for column in self._columns], self.place(at))

    def __iter__(self) -> Iterator[Row]:
        for first in range(0, len(self), _ROWS_AT_A_TIME):
            numbers = self.numbers[first : first + _ROWS_AT_A_TIME]
            cells = zip(*(Indexed(each.values, each.index[numbers]) for each in self._columns), strict=True)
            for row, start, end in zip(
                cells, self._starts[numbers].tolist(), self._ends[numbers].tolist(), strict=True
            ):
                yield Row(list(row), Location(self.source, start, end))

    def place(self, at: int) -> Location:
        number = self.numbers[at]
        return Location(self.source, int(self._starts[number]), int(self._ends[number]))

    def with_column(self, cells: Indexed[str]) -> Rows:
        index = np.zeros(len(self._starts), cells.index.dtype)
        index[self.numbers] = cells.index
        return evolve(self, columns=[*self._columns, Indexed(cells.values, index)])

    def only(self, columns: Sequence[int]) -> Rows:
        return evolve(self, columns=[self._columns[at] for at in columns])

    def without(self, words: frozenset[str]) -> Rows:
        """The same rows, with nothing in each cell that has one of these words."""
        return evolve(
            self,
            columns=[
                c if words.isdisjoint(c.values) else c.mapped(lambda each: "" if each in words else each)
                for c in self._columns
            ],
        )

    def where(self, wanted: Places) -> Rows:
        """The rows at these places, or those where a test holds."""
        return evolve(self, numbers=self.numbers[wanted])

    def column(self, at: int) -> Indexed[str]:
        return self._columns[at].taken(self.numbers)

    def lines(self) -> list[int]:
        """The line on which each row starts."""
        return (np.searchsorted(self.source.line_ends, self._starts[self.numbers]) + 1).tolist()  # type: ignore[no-any-return]
