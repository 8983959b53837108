"""The report as an Excel workbook. Every cell is a value, and none is a formula."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from datetime import date, datetime
from typing import TYPE_CHECKING, NamedTuple

import xlsxwriter

from credit_dsl.base.units import BASIS_POINT, Dimension, Style, Unit
from credit_dsl.report import results, terms
from credit_dsl.report.contents import Contents
from credit_dsl.report.reader import BookReader, Figure, Provenance, ReportTable, short_location

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

_LONGEST_NAME, _WIDEST = 31, 70
_HEADING = {"bold": True, "font_color": "white", "bg_color": "#1f4e79"}
# A fixed date of creation, so that the same inputs give the same bytes.
_CREATED = datetime(2000, 1, 1)
# Excel wrongly treats 1900 as a leap year, so earlier dates are written as text.
_FIRST_DATE = date(1900, 3, 1)


class WorkbookDetails(NamedTuple):
    quotes: dict[str, Figure]
    flows: list[ReportTable]


def details(reader: BookReader, _: list[str]) -> WorkbookDetails:
    flows = list(results.all_flows(reader, reader.blocks()))
    return WorkbookDetails(terms.quotes(reader, with_curves=True), flows)


def sheet_names(wanted: list[str]) -> list[str]:
    """Make names valid and distinct for Excel.

    It allows 31 characters, forbids some punctuation, ignores case, and reserves the name History.
    """
    taken, names = {"history"}, []
    for each in wanted:
        stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", each) or "_"
        # The end of a long name says which table it is.
        name = stem = stem if len(stem) <= _LONGEST_NAME else f"{stem[:17]}~{stem[-13:]}"
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem[: _LONGEST_NAME - len(str(number)) - 1]}~{number}"
        taken.add(name.casefold())
        names.append(name)
    return names


def _number_format(value: float, unit: Unit) -> str:
    if unit.dimension is Dimension.MONEY:
        prefix = f'"{unit.currency} "' if unit.currency else ""
        return f"{prefix}#,##0.00;{prefix}-#,##0.00"
    # Excel cannot show a fraction in basis points.
    if unit.style in (Style.PERCENT, Style.BASIS_POINTS):
        return "0.00E+00" if 0 < abs(value) < BASIS_POINT / 100 else "0.0000%"
    if unit.style is Style.YEARS:
        return '0.0000" years"'
    return "#,##0" if unit.whole else "General"


class _Writer:
    def __init__(self, inputs: Provenance) -> None:
        self.file, self._inputs = io.BytesIO(), inputs
        self.workbook = xlsxwriter.Workbook(self.file, {"in_memory": True, "nan_inf_to_errors": True})
        self._formats: dict[str, Format] = {}
        self._heading = self.workbook.add_format(_HEADING)
        self._right_heading = self.workbook.add_format(_HEADING | {"align": "right"})

    def _format(self, code: str) -> Format:
        if code not in self._formats:
            self._formats[code] = self.workbook.add_format({"num_format": code})
        return self._formats[code]

    def _text(self, sheet: Worksheet, row: int, column: int, text: str, style: Format) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for markup of its own, and not escape it.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        elif text:
            sheet.write_string(row, column, text, style)

    def _cell(self, sheet: Worksheet, row: int, column: int, figure: Figure) -> int:
        """Write a cell, and return the width that it needs."""
        value, shown = figure.value, self._inputs.without_folders(str(figure))
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | float):
            sheet.write_number(row, column, value, self._format(_number_format(value, figure.unit)))
            return len(shown) + 2
        elif isinstance(value, date) and value >= _FIRST_DATE:
            sheet.write_datetime(row, column, value, self._format("yyyy-mm-dd"))
        else:
            self._text(sheet, row, column, shown, self._format("@" if len(shown) < 256 else "General"))
        return len(shown)

    def sheet(self, name: str, table: ReportTable) -> None:
        sheet = self.workbook.add_worksheet(name)
        if not table.headings:
            table = table._replace(headings=[table.title], rows=[[Figure(table.note)]])
        for column, heading in enumerate(table.headings):
            cells = [row[column] for row in table.rows]
            is_text = not cells or isinstance(cells[0].value, str)
            self._text(sheet, 0, column, heading, self._heading if is_text else self._right_heading)
            widths = [self._cell(sheet, row, column, each) for row, each in enumerate(cells, 1)]
            sheet.set_column(column, column, min(max([len(heading), *widths]) + 2, _WIDEST))
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()


def _texts(*words: str) -> list[Figure]:
    return list(map(Figure, words))


def _summary(contents: Contents[WorkbookDetails]) -> Iterator[list[Figure]]:
    inputs, checks = contents.inputs, contents.checks
    yield _texts("deal", contents.title)
    if contents.valuation_date:
        yield [Figure("valuation_date"), contents.valuation_date]
    yield from [_texts("scenario", inputs.scenario)] if inputs.scenario else ()
    yield from (_texts("setting", each) for each in inputs.settings)
    yield _texts("asserts passed", f"{sum(each.passed for each in checks)} of {len(checks)}")
    yield _texts("", "")
    yield from ([Figure(text), each] for text, each in contents.headlines.items())
    yield _texts("", "")
    yield from (_texts("made by", contents.version), _texts("hash of the inputs", inputs.digest))
    yield from (_texts(*each) for each in inputs.files)


def _tables(contents: Contents[WorkbookDetails]) -> Iterator[ReportTable]:
    yield ReportTable("Summary", ["name", "value"], list(_summary(contents)))
    yield ReportTable(
        "Quotes", ["quote", "value"], [[Figure(k), v] for k, v in contents.details.quotes.items()]
    )
    checks = [
        _texts("passed" if c.passed else "failed", c.message, short_location(c.location))
        for c in contents.checks
    ]
    checks += [_texts("warning", each.message, short_location(each.location)) for each in contents.warnings]
    if checks:
        yield ReportTable("Checks", ["outcome", "message", "place"], checks)
    if columns := contents.scenarios.columns:
        rows = [[Figure(text), *(each[text] for each in columns.values())] for text in contents.headlines]
        yield ReportTable("Scenarios", ["result", *columns], rows)
    for table in contents.details.flows:
        yield table._replace(title=table.title.removesuffix(".cashflows"))


def render(contents: Contents[WorkbookDetails]) -> bytes:
    writer, tables = _Writer(contents.inputs), list(_tables(contents))
    writer.workbook.set_properties({"title": contents.title, "created": _CREATED})
    for name, table in zip(sheet_names([each.title for each in tables]), tables, strict=True):
        writer.sheet(name, table)
    writer.workbook.close()
    return writer.file.getvalue()
