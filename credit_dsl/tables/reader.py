"""Read a delimited text file or a sheet into rows of cells, each of which can be located in the file."""

from __future__ import annotations

import csv
import functools
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise

from attrs import field, frozen

from credit_dsl.base.errors import Diagnostic, Location, Source, error, file_location
from credit_dsl.tables.form import TableSettings
from credit_dsl.tables.saved import as_text
from credit_dsl.tables.titles_and_totals import footer_index, header_index
from credit_dsl.tables.workbooks import Workbook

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
        matches = (_DECIMAL.fullmatch(cell) for row in self.rows for cell in row.cells)
        return {match[1] or match[2] for match in matches if match}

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


def _split_rows(source: Source, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(source.text).readlines()
    offsets = [0, *accumulate(map(len, lines))]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first, clean = 0, str.strip if source.text.isascii() and '="' not in source.text else _clean_cell
    try:
        for cells in reader:
            if reader.line_num > first + 1:
                # An unclosed quote would swallow the rows below it. Strict mode raises for that.
                spanned = lines[first : reader.line_num]
                list(csv.reader(spanned, delimiter=delimiter, skipinitialspace=True, strict=True))
            stripped = list(map(clean, cells))
            if any(stripped):
                yield Row(stripped, Location(source, offsets[first], offsets[reader.line_num]))
            first = reader.line_num
    except csv.Error as problem:
        place = Location(source, offsets[first], offsets[first + 1])
        raise error("table", f"this row cannot be read: {problem}", place, "look for a stray quote") from None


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
    rows = list(_split_rows(source, delimiter))
    if rows and rows[0].cells[0].startswith("sep="):
        del rows[0]
    # This is None for a table of one column, where a title or a note cannot be told from an entry.
    top = header_index([row.cells for row in rows])
    if len(rows) - (top or 0) < 2:
        hint = "it needs a row of headings, then a row for each entry"
        raise error("table", "the table has no rows", rows[-1].span if rows else Location(source), hint)
    header, *body = rows[top:]
    # A file of quotes or scenarios has no form. It keeps every row, since `total` may be a name in it.
    if top is not None and form is not None:
        gaps = [above.span.end < row.span.start for above, row in pairwise(rows[top:])]
        footer = footer_index([row.cells for row in body], gaps)
        warnings += _skipped_warning([row for row in rows[:top] if sum(map(bool, row.cells)) > 1], "a title")
        warnings += _skipped_warning(body[footer:], "a total or a note")
        del body[footer:]
    width = len(header.cells)
    for row in body:
        if any(row.cells[width:]):
            message = f"this row has {len(row.cells)} cells, but there are {width} headings"
            raise error(
                "table", message, row.locate(width), f'put quotes round a cell that holds "{delimiter}"'
            )
        row.cells.extend([""] * (width - len(row.cells)))
    return Table(header, body, delimiter, form, is_sheet, tuple(warnings))
