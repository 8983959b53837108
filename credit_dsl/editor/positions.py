"""Convert between source offsets and the client's positions.

A source has no byte-order mark and no carriage returns, but the client's buffer may have both.
"""

from __future__ import annotations

from lsprotocol import types

from credit_dsl.base.errors import Location
from credit_dsl.tables.text import source_of

_BOM = "\ufeff"


def _width(text: str, encoding: str) -> int:
    if encoding == "utf-32":
        return len(text)
    if encoding == "utf-8":
        return len(text.encode("utf-8", "surrogatepass"))
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def offset_of(buffer: str, position: types.Position, encoding: str) -> int:
    lines = source_of("", buffer).text.split("\n")
    number = min(position.line, len(lines) - 1)
    remaining = position.character - (_width(_BOM, encoding) if not number and buffer.startswith(_BOM) else 0)
    offset = sum(len(line) + 1 for line in lines[:number])
    for character in lines[number]:
        remaining -= _width(character, encoding)
        offset += remaining >= 0
    return offset


def range_of(location: Location, buffer: str, encoding: str) -> types.Range:
    """`buffer` is empty for a file that is not open, since an editor drops the byte-order mark on reading."""

    def position(offset: int) -> types.Position:
        text = location.source.text
        line, before = text.count("\n", 0, offset), text[text.rfind("\n", 0, offset) + 1 : offset]
        return types.Position(line, _width(_BOM * (not line and buffer.startswith(_BOM)) + before, encoding))

    return types.Range(position(location.start), position(max(location.start, location.end)))
