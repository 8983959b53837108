"""Read a delimited text file or a sheet into rows of cells, each of which can be located in the file."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, chain, islice, pairwise
from typing import NamedTuple

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import Diagnostic, Location, Source, error, file_location
from credit_dsl.base.indexed import Indexer
from credit_dsl.tables.columns import Row, Rows
from credit_dsl.tables.form import Headings, TableSettings
from credit_dsl.tables.headings import is_row_of_units
from credit_dsl.tables.saved import Undecoded, as_text
from credit_dsl.tables.table import UNDECODED, Table
from credit_dsl.tables.titles_and_totals import (
    MOST_TITLES,
    footer_index,
    header_index,
    is_number,
    may_be_footer,
    total_rows,
)
from credit_dsl.tables.workbooks import Sheet
from credit_dsl.tables.xml_rows import Xml, read_xml

_ROWS_AT_A_TIME = 20_000
_DELIMITERS = ",;\t|"
# The form ="007", which tells a spreadsheet to keep leading zeros.
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_PADDING = "\ufeff\u200b\u200e\u200f"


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


def _without_units(header: Row, rows: Rows) -> tuple[tuple[str, ...], Rows]:
    if len(rows) > 1 and len(header.cells) > 1 and is_row_of_units(rows[0].cells, header.cells):
        return tuple(rows[0].cells), rows[1:]
    return (), rows


def _header(
    source: Source, first: list[Row], form: TableSettings | None
) -> tuple[list[Row], Row, list[Row]] | None:
    """The titles, the headings and the rows below them. None where titles cannot be told from entries."""
    if form and form.headings is Headings.NONE:
        width = max((len(row.cells) for row in first), default=0)
        return [], Row([f"column {at + 1}" for at in range(width)], Location(source)), first
    if (top := header_index([row.cells for row in first])) is None:
        return None
    return first[:top], first[top], first[top + 1 :]


def _read_text(saved: Source, form: TableSettings | None, asked_at: Location) -> Table:
    source, warnings = as_text(saved, form, asked_at)
    delimiter = "\t" if isinstance(source, Sheet) else _delimiter(source)
    clean = str.strip if source.text.isascii() and '="' not in source.text else _clean_cell
    first = _top_rows(source, raw := _split_rows(source, delimiter), clean)
    parts = _header(source, first, form)
    titles, header, below = parts or ([], first[0] if first else Row([], Location(source)), first[1:])
    width, seen = len(header.cells), ((row.cells, row.span.start, row.span.end) for row in below)
    rows, too_long = _body(source, chain(seen, raw), width, clean)
    if not rows:
        hint = "it needs a row of headings, then a row for each entry"
        raise error("table", "the table has no rows", header.span, hint)

    def whole(row: Row) -> Row:
        return too_long.get(row.span.start, row)

    units: tuple[str, ...] = ()
    # A file of quotes or scenarios has no form. It keeps every row, since `total` may be a name in it.
    if parts is not None and form is not None:
        units, rows = _without_units(header, rows)
        warnings += _skipped_warning([row for row in titles if sum(map(bool, row.cells)) > 1], "a title")
        if may_be_footer(whole(rows[-1]).cells):
            body = list(map(whole, rows))
            gaps = [above.span.end < row.span.start for above, row in pairwise([header, *body])]
            footer = footer_index([row.cells for row in body], gaps)
            warnings += _skipped_warning(body[footer:], "a total or a note")
            rows = rows[:footer]
        is_total = total_rows(header, rows)
        warnings += _skipped_warning(list(rows.where(np.flatnonzero(is_total))), "a total of other rows")
        rows = rows.where(np.flatnonzero(~is_total))
    for start, row in too_long.items():
        if start <= rows[-1].span.start:
            message = f"this row has {len(row.cells)} cells, but there are {width} headings"
            hint = f'put quotes round a cell that holds "{delimiter}"'
            raise error("table", message, row.locate(width), hint)
    is_damaged = isinstance(saved, Undecoded) and UNDECODED in source.text
    table = Table(header=header, rows=rows, all_rows=rows, delimiter=delimiter, form=form, warnings=warnings)
    if isinstance(source, Sheet):
        table = evolve(table, is_sheet=True, day_zero=source.day_zero, merged=source.merged)
    return evolve(table, units=units, is_damaged=is_damaged)


def read_table(saved: Source, form: TableSettings | None = None, asked_at: Location | None = None) -> Table:
    """Parse a table's file. Blank rows, titles, totals, and notes at the foot are skipped."""
    asked_at = asked_at or file_location(saved.name)
    if isinstance(saved, Xml):
        header, rows = read_xml(saved, form, asked_at)
        table = Table(header=header, rows=rows, all_rows=rows, delimiter=",", form=form, is_xml=True)
    elif form and form.row_element:
        raise error(
            "conflict",
            f"{saved.name} is not XML, so it has no element {form.row_element}",
            asked_at,
            "remove rows",
        )
    else:
        table = _read_text(saved, form, asked_at)
    if form is None:
        # Every column of a file of quotes or scenarios may be read.
        for column in range(table.width):
            table.readable(column)
    elif form.missing:
        rows = table.rows.without(
            frozenset([form.missing] if isinstance(form.missing, str) else form.missing)
        )
        table = evolve(table, rows=rows, all_rows=rows)
    return table


def first_row_as_headings(table: Table, columns: Iterable[int]) -> int | None:
    """One of these columns whose heading is a number, as its cells are."""
    if not table.has_headings or table.is_xml:
        return None
    own, first = (at for at in columns if at < table.width), table.rows[0].cells
    return next((at for at in own if is_number(table.header.cells[at]) and is_number(first[at])), None)


def refuse_headings_that_are_data(table: Table, columns: Iterable[int]) -> None:
    if (column := first_row_as_headings(table, columns)) is not None:
        message = (
            f"the file seems to have no headings: its first row has the number {table.header.cells[column]}"
        )
        hint = "add headings: none, and give each column by its position, as in columns: { balance: 5 }"
        raise error("table", message, table.header.locate(column), hint)


def warn_if_headings_are_data(table: Table) -> None:
    """Numbers that rise, as years do, are taken for headings."""
    numbers = [each for each in table.header.cells[: table.width] if is_number(each)]
    are_rising = (
        len(numbers) > 1
        and all(each.isdigit() for each in numbers)
        and numbers == sorted(set(numbers), key=int)
    )
    if not are_rising and (column := first_row_as_headings(table, range(table.width))) is not None:
        message = (
            f"the first row was taken for headings, though it has the number {table.header.cells[column]}"
        )
        table.warn(
            "skipped-rows", message, table.header.locate(column), "add headings: none if it is an entry"
        )
