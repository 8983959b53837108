"""Read a table's file in the format that it was saved in: Unicode text, a code page, or a workbook."""

from __future__ import annotations

import codecs
import itertools
import re
from pathlib import Path

from credit_dsl.base.errors import Diagnostic, Location, Source, error, file_location
from credit_dsl.tables.form import TableSettings, setting_hint
from credit_dsl.tables.text import XLS_MAGIC, XLSX_MAGIC, read_chunks, source_of, text_of
from credit_dsl.tables.workbooks import Workbook, chosen_sheet, read_workbook
from credit_dsl.tables.xml_rows import compressed, is_xml

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Bytes that are unlikely in cp1252 text: a run of accents, which suggests another script, or stray UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x00\x81\x8d\x8f\x90\x9d]")


class Undecoded(Source):
    """A file that is not Unicode, held as one character for each byte until its encoding is known."""

    __slots__ = ()


def read_table_file(path: Path, asked_at: Location | None = None) -> Source:
    asked_at = asked_at or file_location(path)
    chunks = read_chunks(path, asked_at)
    if is_xml(start := next(chunks, b"")):
        return compressed(str(path), itertools.chain([start], chunks))
    data = b"".join([start, *chunks])
    if path.is_fifo():
        return text_of(path, data, asked_at)
    if data.startswith(XLSX_MAGIC):
        return read_workbook(str(path), data, asked_at)
    if data.startswith((*_BYTE_ORDER_MARKS, XLS_MAGIC)) or _is_utf8(data):
        return text_of(path, data, asked_at)
    return Undecoded(str(path), data.decode("latin-1"))


def _is_utf8(data: bytes) -> bool:
    try:
        return "\0" not in data.decode()
    except UnicodeDecodeError:
        return False


def _byte_location(saved: Source, offset: int) -> Location:
    start = len(source_of("", saved.text[:offset]).text)
    return Location(source_of(saved.name, saved.text), start, start + 1)


def _decoded(saved: Source, encoding: str, asked_at: Location) -> Source:
    try:
        return source_of(saved.name, saved.text.encode("latin-1").decode(encoding))
    except UnicodeDecodeError as problem:
        place = _byte_location(saved, problem.start)
        raise error("encoding", f"this is not {encoding} text", place, "check the encoding") from None
    except (LookupError, ValueError):
        hint = 'name one such as "cp1252", "cp1251" or "shift_jis"'
        raise error("encoding", f"there is no encoding {encoding}", asked_at, hint) from None


def as_text(saved: Source, form: TableSettings | None, asked_at: Location) -> tuple[Source, list[Diagnostic]]:
    """The table's text, and a warning if its encoding was assumed."""
    sheet, encoding, *_ = form or TableSettings()
    if isinstance(saved, Workbook):
        return chosen_sheet(saved, form, asked_at), []
    if sheet is not None:
        message = f"{saved.name} is not a workbook, so it has no sheet {sheet}"
        raise error("conflict", message, asked_at, "remove sheet")
    if not isinstance(saved, Undecoded):
        return saved, []
    if encoding is not None:
        return _decoded(saved, encoding, asked_at), []
    data = saved.text.encode("latin-1")
    for start, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        # UTF-16 with no byte-order mark: one byte of each ASCII character is zero.
        if len(data) >= 8 and not any(data[start:8:2]) and all(data[1 - start : 8 : 2]):
            return _decoded(saved, name, asked_at), []
    if _NOT_WESTERN.search(data) and b"\0" not in data:
        # The bytes may all be in columns that nothing reads. If not, the first such cell is refused.
        return source_of(saved.name, data.decode(errors="replace")), []
    if unlikely := _NOT_WESTERN.search(data):
        message = "this is not UTF-8 text, and nothing marks which encoding it is"
        hint = setting_hint(form, 'its code page, as in encoding: "cp1251",', "save the file as UTF-8")
        raise error("encoding", message, _byte_location(saved, unlikely.start()), hint)
    # cp1252 is a safe guess: it keeps ASCII and maps bytes one to one, so no digit changes and no names
    # merge.
    source = _decoded(saved, "cp1252", asked_at)
    first = next(at for at, letter in enumerate(source.text) if not letter.isascii())
    message = "this is not UTF-8 text, so it was read as Western European (cp1252)"
    hint = setting_hint(form, 'encoding: "cp1252" (or its own code page)', "save the file as UTF-8")
    return source, [Diagnostic("encoding", message, Location(source, first, first + 1), hint, "warning")]
