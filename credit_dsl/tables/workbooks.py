"""Convert an xlsx workbook to tab-separated text, in which line numbers are the sheet's row numbers."""

from __future__ import annotations

import csv
import functools
import io
import posixpath
import re
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from attrs import frozen

from credit_dsl.base.errors import CreditError, Location, Source, error, listed, suggest
from credit_dsl.base.extras import require
from credit_dsl.tables.form import TableSettings, setting_hint
from credit_dsl.tables.table import DAY_ZERO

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

    Each sheet is a form feed, a line with its name (after a * if it is hidden), then its rows. After the name
    come a tab and the year that its dates count from, and a tab and each column in which rows are merged.
    """

    __slots__ = ()


@frozen(cache_hash=True)
class Sheet(Source):
    day_zero: date
    merged: frozenset[int]


class _Scan(NamedTuple):
    """What calamine does not report of a sheet."""

    # In cells, from A1.
    extent: int
    # By cell: an error such as #REF!, or a number format that shows a percentage or leading zeros.
    by_cell: dict[_RowAndColumn, str]
    # The first and last cell of each merged range.
    merges: list[tuple[_RowAndColumn, _RowAndColumn]]
    # Some styled number would crash calamine, if its style is a date's.
    has_far_dates: bool


def _is_far_from_any_date(text: str | None) -> bool:
    if not text or (len(text) < 7 and "e" not in text.lower()):
        return False
    try:
        return not -600_000 < float(text) < 1e10
    except ValueError:
        return False


def _without_far_dates(archive: ZipFile, parts: list[str]) -> bytes:
    """A copy of the workbook in which those numbers have no style, so that they are read as numbers."""
    from xml.etree.ElementTree import fromstring, tostring
    from zipfile import ZipFile

    with ZipFile(copy := io.BytesIO(), "w") as target:
        for name in archive.namelist():
            content = archive.read(name)
            if name in parts:
                for cell in (sheet := fromstring(content)).iterfind(".//{*}c"):
                    if _is_far_from_any_date(cell.findtext("{*}v")):
                        cell.attrib.pop("s", None)
                content = tostring(sheet)
            target.writestr(name, content)
    return copy.getvalue()


def _cell_place(reference: str) -> _RowAndColumn | None:
    if not (place := re.fullmatch(r"([A-Z]{1,3})(\d{1,9})", reference.upper())):
        return None
    return int(place[2]), functools.reduce(lambda column, letter: column * 26 + ord(letter) - 64, place[1], 0)


def _is_set(archive: ZipFile, tag: str, attribute: str) -> bool:
    elements = _elements(archive, "xl/workbook.xml")
    return any(name == tag and each.get(attribute) in ("1", "true") for name, each in elements)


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


def _scan_sheet(archive: ZipFile, part: str, formats: list[str], is_stale: bool) -> _Scan:
    """`is_stale`: the workbook asks to be calculated when it is opened, as one that a program wrote does."""
    by_cell, merges, row, height, width = {}, [], 0, 0, 0
    # Such a program stores 0 for each formula. A column that has any other result was calculated.
    zeros, calculated, has_far_dates = [], set(), False
    relevant_formats = {
        str(at): code for at, code in enumerate(formats) if "%" in code or re.fullmatch("00+", code)
    }
    for tag, element in _elements(archive, part):
        if tag == "mergeCell":
            first, _, last = map(_cell_place, element.get("ref", "").partition(":"))
            merges += [(first, last)] if first and last else []
        if tag != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element:
            column += 1
            row, column = _cell_place(cell.get("r", "")) or (row, column)
            if not (children := {each.tag.rpartition("}")[2]: each.text for each in cell}):
                continue
            height, width = max(height, row), max(width, column)
            has_far_dates |= "s" in cell.attrib and _is_far_from_any_date(children.get("v"))
            if "f" in children and is_stale:
                if children.get("v") == "0":
                    zeros.append((row, column))
                else:
                    calculated.add(column)
            # An error or an uncalculated formula must not read as empty, which would silently omit a term.
            if cell.get("t") == "e":
                by_cell[row, column] = "#" + (children.get("v") or "ERROR").lstrip("#")
            elif "f" in children and not children.get("v") and cell.get("t") not in ("str", "inlineStr"):
                by_cell[row, column] = "#UNCALCULATED"
            elif code := relevant_formats.get(cell.get("s", "")):
                by_cell[row, column] = code
        element.clear()
    by_cell |= {each: "#UNCALCULATED" for each in zeros if each[1] not in calculated}
    return _Scan(height * width, by_cell, merges, has_far_dates)


def _fill_merged(rows: list[list[str]], merges: list[tuple[_RowAndColumn, _RowAndColumn]]) -> set[int]:
    """A merged cell stands for each of its rows. Gives the columns in which a number is so repeated."""
    columns, room = set[int](), MOST_CELLS
    for (top, left), (bottom, right) in merges:
        if 0 < top <= len(rows) and 0 < left <= len(rows[top - 1]) and (text := rows[top - 1][left - 1]):
            is_number = text.lstrip("-")[:1].isdigit()
            # Text that is merged across columns is a title, which must not come to look like headings.
            span = range(left - 1, min(right if is_number else left, len(rows[0])))
            for cells in rows[top - 1 : bottom] if room > 0 else ():
                cells[span.start : span.stop], room = [text] * len(span), room - len(span)
            columns.update(span if is_number and (bottom > top or right > left) else ())
    return columns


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
    formats, is_stale = _number_formats(archive), _is_set(archive, "calcPr", "fullCalcOnLoad")
    year = 1904 if _is_set(archive, "workbookPr", "date1904") else 1900
    scans = {
        sheet: _scan_sheet(archive, part, formats, is_stale) for sheet, part in _sheet_parts(archive).items()
    }
    if sum(each.extent for each in scans.values()) > MOST_CELLS:
        raise error("limit", f"the sheets of {name} span more than {MOST_CELLS:,} cells", asked_at, hint)
    require("workbooks", "python_calamine", "reading a workbook")
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if parts := [part for sheet, part in _sheet_parts(archive).items() if scans[sheet].has_far_dates]:
        data = _without_far_dates(archive, parts)
    book, text = CalamineWorkbook.from_filelike(io.BytesIO(data)), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for sheet in book.sheets_metadata:
        extent, by_cell, merges, _ = scans[sheet.name]
        if extent:
            rows = [
                [_cell_text(value, by_cell.get((row, at), "")) for at, value in enumerate(values, 1)]
                for row, values in enumerate(
                    book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False), 1
                )
            ]
            title = "*" * (sheet.visible != SheetVisibleEnum.Visible) + _cell_text(sheet.name, "")
            print(f"\f{title}", year, *sorted(_fill_merged(rows, merges)), sep="\t", file=text)
            writer.writerows(rows)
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
    tops = [each.partition("\n") for each in workbook.text.split("\f")[1:]]
    parts = [(top.partition("\t")[0], top.split("\t")[1:], text) for top, _, text in tops]
    sheets = {name.removeprefix("*"): (facts, text) for name, facts, text in parts}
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
    (year, *merged), text = sheets[names[0]]
    day_zero = date(1904, 1, 1) if year == "1904" else DAY_ZERO
    return Sheet(f"{workbook.name}[{names[0]}]", text, day_zero, frozenset(map(int, merged)))
