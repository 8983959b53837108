"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from credit_dsl.base.errors import CreditError, Location, Source, error, file_location, suggest

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
# How .xlsx (a zip archive) and .xls files begin.
XLSX_MAGIC, XLS_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LARGEST_DEAL = 10_000_000
_LARGEST_FILE = 1_000_000_000
# The curly quotes, en dash and no-break space: the same bytes in the code pages 1250 to 1258.
_IN_EVERY_CODE_PAGE = frozenset("\u2018\u2019\u201c\u201d\u201e\u2013\u00a0")
_TEXT_OR_COMMENT = re.compile(
    r'("(?:[^"\\\n]|\\.)*"|[\u201c\u201e][^\u201c\u201d\n]*|\u2018(?:[^\u2018\u2019\n]|\u2019(?=\w))*)|#.*'
)


def source_of(name: str, text: str) -> Source:
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def _encoding(data: bytes) -> str:
    """Detect a Unicode encoding. The codec that is named leaves any byte-order mark in the text."""
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None):
        return marked
    # UTF-8 text has no zero bytes. UTF-16 has one beside each Latin letter, always on the same side.
    even, odd = data[:4096:2], data[1:4096:2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > 0.8 * len(high) > 0 and low.count(0) < 0.05 * len(low):
            return name
    return "utf-8"


def _from_code_page(data: bytes) -> str | None:
    """Decode a deal file that is not UTF-8, if its code reads the same in every Windows code page.

    Comments are ignored, since they cannot change a result. Any other file gives None.
    """
    if _encoding(data) != "utf-8" or b"\0" in data or data.decode(errors="ignore").encode() == data:
        return None
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return None
    code = _TEXT_OR_COMMENT.sub(lambda found: found[1] or "", source_of("", text).text)
    return text if all(each.isascii() or each in _IN_EVERY_CODE_PAGE for each in set(code)) else None


def too_large(name: object, limit: int, asked_at: Location) -> CreditError:
    hint = "split it, or move its trades to a table" if limit == LARGEST_DEAL else "split it"
    return error("limit", f"{name} is larger than the limit of {limit // 10**6:,} MB", asked_at, hint)


def encoded_like(original: bytes, text: str) -> bytes:
    """Encode text with the original file's encoding, byte-order mark and commonest line ending."""
    encoding = "cp1252" if _from_code_page(original) else _encoding(original)
    original_text = original.decode(encoding, errors="replace")
    line_end = Counter(re.findall(r"\r\n?|\n", original_text) or ["\n"]).most_common(1)[0][0]
    return ("\ufeff" * original_text.startswith("\ufeff") + text.replace("\n", line_end)).encode(encoding)


def _is_deal(path: Path) -> bool:
    return path.suffix.lower() == ".credit"


def read_source(path: Path, asked_at: Location | None = None) -> Source:
    """Read a file. A failure to open it is reported where its name was written."""
    asked_at = asked_at or file_location(path)
    return text_of(path, read_bytes(path, asked_at), asked_at)


def read_bytes(path: Path, asked_at: Location) -> bytes:
    return b"".join(read_chunks(path, asked_at))


def read_chunks(path: Path, asked_at: Location) -> Iterator[bytes]:
    """Read a file up to a size limit. A pipe has no size, and may never end."""
    limit, length = LARGEST_DEAL if _is_deal(path) else _LARGEST_FILE, 0
    try:
        if path.exists() and not path.is_file() and not path.is_fifo():
            raise error("file", f"{path} is not a file", asked_at, "name a file, not a folder or device")
        with path.open("rb") as file:
            size = path.stat().st_size
            while max(size, length) <= limit:
                if not (chunk := file.read(2**20)):
                    return
                length += len(chunk)
                yield chunk
        raise too_large(path, limit, asked_at)
    except FileNotFoundError:
        siblings = [each.name for each in path.parent.glob("*")]
        hint = suggest(path.name, siblings, "check the name; a path in a deal file is relative to that file")
        raise error("file", f"there is no file {path}", asked_at, hint) from None
    except (OSError, ValueError) as problem:
        reason = getattr(problem, "strerror", None) or problem
        raise error("file", f"cannot read {path}: {reason}", asked_at, "check its name and rights") from None


def text_of(path: Path, data: bytes, asked_at: Location) -> Source:
    if data.startswith((XLSX_MAGIC, XLS_MAGIC)):
        raise error(
            "file",
            f"{path} is a workbook or an archive, not text",
            asked_at,
            "save it as plain text, or a table as CSV UTF-8",
        )
    if _is_deal(path) and (legacy := _from_code_page(data)):
        return source_of(str(path), legacy)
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
