"""A delimited text file as rows of cells that remember where they stood."""

from __future__ import annotations

import csv
import functools
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

from attrs import field, frozen

from credit_dsl.errors import Location, Source, error

_DELIMITERS = ",;\t|"
_DECIMAL = re.compile(r"[+-]?(?:\d+([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d{3})\s*(?:%|bps?)?")


def heading_key(heading: str) -> str:
    """Headings match whatever their case and spacing."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


@frozen
class Row:
    cells: list[str]
    span: Location

    def locate(self, column: int) -> Location:
        """Where a cell stands in the file."""
        text, start, end = self.span.source.text, self.span.start, self.span.start
        for cell in self.cells[: column + 1]:
            found = text.find(cell, end, self.span.end)
            start, end = (found, found + len(cell)) if found >= 0 else (end, end)
        return Location(self.span.source, start, end)


@frozen(eq=False)
class Table:
    header: Row
    rows: list[Row] = field(repr=False)
    delimiter: str
    # By column, what its dates show of whether the day comes first. Filled in as columns are read.
    day_orders: dict[int, set[bool]] = field(factory=dict, repr=False)

    @functools.cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that some cell uses in a way that only a decimal mark can be."""
        matches = (_DECIMAL.fullmatch(cell) for row in self.rows for cell in row.cells)
        return {match[1] or match[2] for match in matches if match}

    def column(self, *headings: str) -> int | None:
        """The column that has one of these headings."""
        wanted = {heading_key(heading) for heading in headings}
        found = [i for i, heading in enumerate(self.header.cells) if heading_key(heading) in wanted]
        if len(found) > 1:
            first, second = (self.header.cells[i] for i in found[:2])
            message = f"the columns {first} and {second} say the same thing"
            raise error("table", message, self.header.locate(found[1]), "remove or rename one of them")
        return found[0] if found else None


def split_rows(source: Source, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(source.text).readlines()
    offsets = [0, *accumulate(map(len, lines))]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first = 0
    try:
        for cells in reader:
            if reader.line_num > first + 1:
                # A quote that is never closed would swallow the rows below it. Strict reading objects.
                spanned = lines[first : reader.line_num]
                list(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield Row(stripped, Location(source, offsets[first], offsets[reader.line_num]))
            first = reader.line_num
    except csv.Error as problem:
        place = Location(source, offsets[first], offsets[first + 1])
        raise error("table", f"this row cannot be read: {problem}", place, "look for a stray quote") from None


def read_table(source: Source) -> Table:
    """The first row with more than one cell is the header. Blank rows are passed over."""
    sample = [line for line in source.text[:100_000].split("\n")[:20] if line.strip()]
    if sample and (declared := re.fullmatch(r"sep=(.)", sample[0])):
        delimiter = declared[1]
    else:
        seen = Counter(mark for line in sample for mark in _DELIMITERS if mark in line)
        # A decimal comma shows in every row but the header, so the delimiter still wins.
        delimiter = max(_DELIMITERS, key=lambda mark: (seen[mark], sum(s.count(mark) for s in sample)))
    rows = list(split_rows(source, delimiter))
    top = next((i for i, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), None)
    if top is None or top == len(rows) - 1:
        hint = "it needs a row of headings, then a row for each entry"
        raise error("table", "the table has no rows", rows[-1].span if rows else Location(source), hint)
    header, body = rows[top], rows[top + 1 :]
    width = len(header.cells)
    for row in body:
        if any(row.cells[width:]):
            message = f"this row has {len(row.cells)} cells, but there are {width} headings"
            raise error(
                "table", message, row.locate(width), f'put quotes round a cell that holds "{delimiter}"'
            )
        row.cells.extend([""] * (width - len(row.cells)))
    return Table(header, body, delimiter)
