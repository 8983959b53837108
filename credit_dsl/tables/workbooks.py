"""Convert an xlsx workbook to tab-separated text, in which line numbers are the sheet's row numbers."""

from __future__ import annotations

import csv
import io
import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING

from credit_dsl.base.errors import CreditError, Location, Source, error, listed, suggest
from credit_dsl.base.extras import require
from credit_dsl.tables.form import TableSettings, setting_hint

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element
    from zipfile import ZipFile

LARGEST_UNPACKED = 256 * 2**20
# Counted from A1 to the last row and column in use, over all sheets, because empty cells take memory too.
MOST_CELLS = 20_000_000
_FORMAT_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")

_RowAndColumn = tuple[int, int]


class Workbook(Source):
    """All the sheets of a workbook as one text.

    Each sheet is a form feed, a line with its name (after a * if it is hidden), then its rows.
    """

    __slots__ = ()


def _elements(archive: ZipFile, part: str) -> Iterator[tuple[str, Element]]:
    from xml.etree.ElementTree import iterparse

    with archive.open(part) as stream:
        for _, element in iterparse(stream):
            yield element.tag.rpartition("}")[2], element


def _number_formats(archive: ZipFile) -> list[str]:
    """The number format of each cell style, without its literal text."""
    codes, styles = dict[str | None, str](_BUILT_IN_FORMATS.items()), []
    if "xl/styles.xml" in archive.namelist():
        for tag, element in _elements(archive, "xl/styles.xml"):
            if tag == "numFmts":
                codes |= {each.get("numFmtId"): each.get("formatCode", "") for each in element}
            elif tag == "cellXfs":
                styles = [each.get("numFmtId") for each in element]
    return [_FORMAT_LITERALS.sub("", codes.get(each, "")) for each in styles]


def _sheet_parts(archive: ZipFile) -> dict[str, str]:
    links = {e.get("Id"): e.get("Target", "") for _, e in _elements(archive, "xl/_rels/workbook.xml.rels")}
    return {
        element.get("name", ""): posixpath.normpath(posixpath.join("/xl", links[link]))[1:]
        for tag, element in _elements(archive, "xl/workbook.xml")
        for key, link in element.items()
        if tag == "sheet" and key.endswith("}id")
    }


def _scan_sheet(archive: ZipFile, part: str, formats: list[str]) -> tuple[int, dict[_RowAndColumn, str]]:
    """Scan a sheet's XML for its size in cells, and for what calamine does not report.

    That is, by cell: an error such as #REF!, or a number format that shows a percentage or leading zeros.
    """
    by_cell, row, height, width = {}, 0, 0, 0
    relevant_formats = {
        str(at): code for at, code in enumerate(formats) if "%" in code or re.fullmatch("00+", code)
    }
    for tag, element in _elements(archive, part):
        if tag != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column += 1
            if place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "").upper()):
                row, column = int(place[2]), 0
                for letter in place[1]:
                    column = column * 26 + ord(letter) - 64
            if not (children := {each.tag.rpartition("}")[2]: each.text for each in cell}):
                continue
            height, width = max(height, row), max(width, column)
            # An error or an uncalculated formula must not read as empty, which would silently omit a term.
            if cell.get("t") == "e":
                by_cell[row, column] = "#" + (children.get("v") or "ERROR").lstrip("#")
            elif "f" in children and not children.get("v") and cell.get("t") not in ("str", "inlineStr"):
                by_cell[row, column] = "#UNCALCULATED"
            elif code := relevant_formats.get(cell.get("s", "")):
                by_cell[row, column] = code
        element.clear()
    return height * width, by_cell


def _cell_text(value: object, annotation: str) -> str:
    """A cell's value as text. `annotation` is the error or number format that `_scan_sheet` found."""
    if re.match("#[A-Z]", annotation):
        return annotation
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A cell that shows 13.5% holds 0.135, which `rates_in: percent` would divide again.
        sign = "%" * ("%" in annotation)
        digits = f"{Decimal(repr(value)).scaleb(2 * len(sign)).normalize():f}"
        digits += "0" * bool(_LIKE_THOUSANDS.fullmatch(digits))
        return digits + sign if sign else digits.zfill(len(annotation))
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return re.sub(r"[\r\n\f\t\0]+", " ", str(value))


def _sheets(name: str, data: bytes, asked_at: Location) -> str:
    from zipfile import ZipFile

    hint = "save the sheet that you need as a workbook of its own, or as CSV"
    archive = ZipFile(io.BytesIO(data))
    if sum(each.file_size for each in archive.infolist()) > LARGEST_UNPACKED:
        message = f"{name} unpacks to more than {LARGEST_UNPACKED // 2**20} MB"
        raise error("limit", message, asked_at, hint)
    # zipfile stops at a part's stated size, so a part that understates its size fails this check.
    if damaged := archive.testzip():
        raise ValueError(f"{damaged} is damaged")
    formats = _number_formats(archive)
    scans = {sheet: _scan_sheet(archive, part, formats) for sheet, part in _sheet_parts(archive).items()}
    if sum(extent for extent, _ in scans.values()) > MOST_CELLS:
        raise error("limit", f"the sheets of {name} span more than {MOST_CELLS:,} cells", asked_at, hint)
    require("workbooks", "python_calamine", "reading a workbook")
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, text = CalamineWorkbook.from_filelike(io.BytesIO(data)), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for sheet in book.sheets_metadata:
        extent, by_cell = scans[sheet.name]
        if extent:
            text.write(f"\f{'*' * (sheet.visible != SheetVisibleEnum.Visible)}{_cell_text(sheet.name, '')}\n")
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for row, values in enumerate(rows, 1):
                writer.writerow(_cell_text(v, by_cell.get((row, at), "")) for at, v in enumerate(values, 1))
    return text.getvalue()


def read_workbook(name: str, data: bytes, asked_at: Location) -> Workbook:
    try:
        return Workbook(name, _sheets(name, data, asked_at))
    except CreditError:
        raise
    # zipfile, zlib, expat and calamine each have errors of their own for a damaged file.
    except Exception as problem:
        message = f"{name} cannot be read as an xlsx workbook: {problem}"
        raise error("file", message, asked_at, "save it again as xlsx, or as CSV") from None


def chosen_sheet(workbook: Workbook, form: TableSettings | None, asked_at: Location) -> Source:
    parts = [each.partition("\n") for each in workbook.text.split("\f")[1:]]
    sheets = {name.removeprefix("*"): text for name, _, text in parts}
    if form and form.sheet is not None:
        names = [name for name in sheets if name.strip().lower() == form.sheet.strip().lower()]
        if not names:
            message = f"{workbook.name} has no sheet {form.sheet} with anything on it"
            raise error("table", message, asked_at, suggest(form.sheet, sheets) if sheets else "fill it in")
    else:
        names = [name for name, _, _ in parts if not name.startswith("*")]
        if not names:
            raise error("table", f"{workbook.name} shows no sheet with rows", asked_at, "fill one in")
    if len(names) > 1:
        message = f"the table could be on the sheet {listed(names)} of {workbook.name}"
        raise error(
            "ambiguous", message, asked_at, setting_hint(form, f'sheet: "{names[0]}"', "keep one sheet")
        )
    return Source(f"{workbook.name}[{names[0]}]", sheets[names[0]])
