"""Read a delimited text file or a sheet into rows of cells, each of which can be located in the file."""

from __future__ import annotations

import csv
import functools
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import accumulate, chain, islice, pairwise
from typing import NamedTuple

import numpy as np
from attrs import field, frozen

from credit_dsl.base.errors import Diagnostic, Location, Source, error, file_location
from credit_dsl.base.indexed import Indexer
from credit_dsl.tables.columns import Row, Rows
from credit_dsl.tables.form import TableSettings
from credit_dsl.tables.saved import as_text
from credit_dsl.tables.titles_and_totals import MOST_TITLES, footer_index, header_index, may_be_footer
from credit_dsl.tables.workbooks import Workbook

_ROWS_AT_A_TIME = 20_000
_DELIMITERS = ",;\t|"
_DECIMAL = re.compile(
    r"[-+($\u20ac\u00a3 ]*(?:\d+([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d{3})\s*(?:%|bps?|\u20ac)?\)?"
)
# The form ="007", which tells a spreadsheet to keep leading zeros.
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_PADDING = "\ufeff\u200b\u200e\u200f"


def heading_key(heading: str) -> str:
    """Normalise a heading, so that headings match whatever their case and spacing."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


@frozen(eq=False)
class Table:
    header: Row
    rows: Rows = field(repr=False)
    delimiter: str
    form: TableSettings | None = None
    is_sheet: bool = False
    # Warnings about rows that were skipped, or an encoding that was assumed.
    warnings: tuple[Diagnostic, ...] = ()
    # By column, the currencies that its symbols could all stand for. Filled in as columns are read.
    currencies: dict[int, frozenset[str]] = field(factory=dict, repr=False)
    # By column, whether its unambiguous dates have the day first. Filled in as columns are read.
    day_orders: dict[int, set[bool]] = field(factory=dict, repr=False)

    @functools.cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that some cell uses unambiguously as a decimal mark, as in 0,25."""
        columns = [self.rows.column(at).values for at in range(len(self.header.cells))]

        def is_used(mark: str) -> bool:
            matches = (_DECIMAL.fullmatch(cell) for cells in columns for cell in cells if mark in cell)
            return any(match and mark in (match[1], match[2]) for match in matches)

        return set(filter(is_used, ".,"))

    def cite(self, row: Row, column: int) -> str:
        """A cell and its heading, as the subject of a message."""
        return f"{row.cells[column]}, under {self.header.cells[column]},"

    def column(self, *headings: str) -> int | None:
        """The column that has one of these headings."""
        wanted = {heading_key(heading) for heading in headings}
        found = [i for i, heading in enumerate(self.header.cells) if heading_key(heading) in wanted]
        if len(found) > 1:
            first, second = (self.header.cells[i] for i in found[:2])
            message = f"the columns {first} and {second} say the same thing"
            raise error("table", message, self.header.locate(found[1]), "remove or rename one of them")
        return found[0] if found else None


def _clean_cell(cell: str) -> str:
    # macOS may save an accent apart from its letter.
    cell = unicodedata.normalize("NFC", cell).strip().strip(_PADDING).strip()
    kept = _KEPT_AS_TEXT.fullmatch(cell)
    return kept[1] if kept else cell


# A row's cells as they are written, and where it starts and ends.
_RawRow = tuple[list[str], int, int]


def _split_rows(source: Source, delimiter: str) -> Iterator[_RawRow]:
    lines = io.StringIO(source.text).readlines()
    offsets = [0, *accumulate(map(len, lines))]
    reader, first = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if (last := reader.line_num) > first + 1:
                # An unclosed quote would swallow the rows below it. Strict mode raises for that.
                list(csv.reader(lines[first:last], delimiter=delimiter, skipinitialspace=True, strict=True))
            yield cells, offsets[first], offsets[last]
            first = last
    except csv.Error as problem:
        place = Location(source, offsets[first], offsets[first + 1])
        raise error("table", f"this row cannot be read: {problem}", place, "look for a stray quote") from None


def _top_rows(source: Source, raw: Iterator[_RawRow], clean: Callable[[str], str]) -> list[Row]:
    """The rows that are not blank, as far as the header may be."""
    rows, left = list[Row](), None
    for cells, start, end in raw:
        cells = list(map(clean, cells))
        if any(cells) and (rows or not cells[0].startswith("sep=")):
            rows.append(Row(cells, Location(source, start, end)))
            left = left - 1 if left else MOST_TITLES if sum(map(bool, cells)) > 1 else None
            if left == 0:
                break
    return rows


class _Body(NamedTuple):
    rows: Rows
    # By where they start, the rows that have more cells than there are headings.
    too_long: dict[int, Row]


def _body(source: Source, raw: Iterator[_RawRow], width: int, clean: Callable[[str], str]) -> _Body:
    indexers, spans, too_long = [Indexer[str]() for _ in range(width)], [np.zeros((2, 0), np.int64)], {}
    while part := list(islice(raw, _ROWS_AT_A_TIME)):
        rows, *bounds = zip(*part, strict=True)
        for cells, start, end in part if set(map(len, rows)) != {width} else ():
            if any(map(clean, cells[width:])):
                too_long[start] = Row(list(map(clean, cells)), Location(source, start, end))
            cells[:] = (cells + [""] * (width - len(cells)))[:width]
        for indexer, column in zip(indexers, zip(*rows, strict=True), strict=True):
            indexer.extend(column)
        spans.append(np.array(bounds))
    starts, ends = np.hstack(spans)
    columns, is_filled = [], np.isin(starts, list(too_long))
    while indexers:
        columns.append(indexers.pop(0).finish().mapped(clean))
        is_filled = is_filled if is_filled.all() else is_filled | columns[-1].array(bool)
    return _Body(Rows(source, columns, starts, ends, np.flatnonzero(is_filled)), too_long)


def _delimiter(source: Source) -> str:
    sample = [line for line in source.text[:100_000].split("\n")[:20] if line.strip()]
    if sample and (declared := re.fullmatch(r"sep=(.)", sample[0])):
        return declared[1]
    sample = [re.sub(r'"[^"]*"', "", line) for line in sample]
    seen = Counter(mark for line in sample for mark in _DELIMITERS if mark in line)
    # The delimiter is in more lines than a decimal comma, which the header lacks.
    return max(_DELIMITERS, key=lambda mark: (seen[mark], sum(s.count(mark) for s in sample)))


def _skipped_warning(rows: list[Row], what: str) -> list[Diagnostic]:
    more = f", with {len(rows) - 1} more below it" if len(rows) > 1 else ""
    message = f"this row was passed over as {what}{more}"
    hint = "remove it to end this warning"
    return [Diagnostic("skipped-rows", message, row.locate(0), hint, "warning") for row in rows[:1]]


def read_table(saved: Source, form: TableSettings | None = None, asked_at: Location | None = None) -> Table:
    """Parse a table's file. Blank rows, titles, and totals and notes at the foot are skipped."""
    source, warnings = as_text(saved, form, asked_at or file_location(saved.name))
    is_sheet = isinstance(saved, Workbook)
    delimiter = "\t" if is_sheet else _delimiter(source)
    clean = str.strip if source.text.isascii() and '="' not in source.text else _clean_cell
    first = _top_rows(source, raw := _split_rows(source, delimiter), clean)
    # This is None for a table of one column, where a title or a note cannot be told from an entry.
    top = header_index([row.cells for row in first])
    titles, (header, *below) = first[: top or 0], first[top:] or [Row([], Location(source))]
    width, seen = len(header.cells), ((row.cells, row.span.start, row.span.end) for row in below)
    rows, too_long = _body(source, chain(seen, raw), width, clean)
    if not rows:
        hint = "it needs a row of headings, then a row for each entry"
        raise error("table", "the table has no rows", header.span, hint)

    def whole(row: Row) -> Row:
        return too_long.get(row.span.start, row)

    # A file of quotes or scenarios has no form. It keeps every row, since `total` may be a name in it.
    if top is not None and form is not None:
        warnings += _skipped_warning([row for row in titles if sum(map(bool, row.cells)) > 1], "a title")
        if may_be_footer(whole(rows[-1]).cells):
            body = list(map(whole, rows))
            gaps = [above.span.end < row.span.start for above, row in pairwise([header, *body])]
            footer = footer_index([row.cells for row in body], gaps)
            warnings += _skipped_warning(body[footer:], "a total or a note")
            rows = rows[:footer]
    for start, row in too_long.items():
        if start <= rows[-1].span.start:
            message = f"this row has {len(row.cells)} cells, but there are {width} headings"
            hint = f'put quotes round a cell that holds "{delimiter}"'
            raise error("table", message, row.locate(width), hint)
    return Table(header, rows, delimiter, form, is_sheet, tuple(warnings))
