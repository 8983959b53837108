"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from pathlib import Path

from credit_dsl.errors import Location, Source, error, suggest

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
# How .xlsx (a zip archive) and .xls files begin.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def source_of(name: str, text: str) -> Source:
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def _encoding(data: bytes) -> str:
    """A codec that leaves the byte-order mark in the text."""
    return next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")


def encoded_like(original: bytes, text: str) -> bytes:
    """Text with a file's encoding, its byte-order mark, and the line end that it has most of."""
    encoding = _encoding(original)
    was = original.decode(encoding, errors="replace")
    line_end = Counter(re.findall(r"\r\n?|\n", was) or ["\n"]).most_common(1)[0][0]
    return ("\ufeff" * was.startswith("\ufeff") + text.replace("\n", line_end)).encode(encoding)


def read_source(path: Path, asked_at: Location | None = None) -> Source:
    """Read a file. A failure to open it is reported where its name was written."""
    asked_at = asked_at or Location(Source(str(path), ""))
    try:
        if path.exists() and not path.is_file() and not path.is_fifo():
            raise error("file", f"{path} is not a file", asked_at, "name a file, not a folder or device")
        data = path.read_bytes()
    except FileNotFoundError:
        beside = [each.name for each in path.parent.glob("*")]
        hint = suggest(path.name, beside, "check the name; a path in a deal file is relative to that file")
        raise error("file", f"there is no file {path}", asked_at, hint) from None
    except (OSError, ValueError) as problem:
        reason = getattr(problem, "strerror", None) or problem
        raise error("file", f"cannot read {path}: {reason}", asked_at, "check its name and rights") from None
    if data.startswith(_WORKBOOKS):
        raise error(
            "file",
            f"{path} is a workbook or an archive, not text",
            asked_at,
            "save it as plain text, or a table as CSV UTF-8",
        )
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
        bad = text.find("\0")
    except UnicodeDecodeError as problem:
        text = data.decode(encoding, errors="replace")
        bad = len(data[: problem.start].decode(encoding, errors="replace"))
    source = source_of(str(path), text)
    if bad >= 0:
        start = len(source_of("", text[:bad]).text)
        message = "this is not UTF-8 text, and nothing marks which encoding it is"
        raise error("encoding", message, Location(source, start, start + 1), "save the file as UTF-8 text")
    return source
