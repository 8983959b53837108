"""Read the repeated element of an XML file as the rows of a table, never holding the document whole."""

from __future__ import annotations

import re
import zlib
from collections.abc import Callable, Iterable
from xml.parsers import expat

import numpy as np

from credit_dsl.base.errors import CreditError, Location, Source, error, listed, suggest
from credit_dsl.base.indexed import Indexer
from credit_dsl.tables.columns import Row, Rows
from credit_dsl.tables.form import TableSettings, setting_hint

DEEPEST, MOST_PATHS, MOST_CELLS = 100, 5000, 200_000_000
# Stands in a cell for a child that a row has several of, since no one of them is the row's value.
REPEATED = "#REPEATED"
PARENT = ".."
_ROWS_AT_A_TIME = 5000
_START = re.compile(r"\ufeff?\s*(<\?xml|<!DOCTYPE|<!--|<[A-Za-z_].*(</|/>))", re.DOTALL)


class Xml(Source):
    """A document, compressed and held as one character for each byte."""

    __slots__ = ()


def is_xml(start: bytes) -> bool:
    is_wide = start.startswith((b"\xff\xfe", b"\xfe\xff"))
    return bool(_START.match(start[:65536].decode("utf-16" if is_wide else "utf-8", errors="replace")))


def compressed(name: str, chunks: Iterable[bytes]) -> Xml:
    packer = zlib.compressobj(1)
    return Xml(name, (b"".join(map(packer.compress, chunks)) + packer.flush()).decode("latin-1"))


class _Element:
    """All the elements at one path."""

    __slots__ = ("children", "column", "depth", "has_attributes", "is_row", "last_in", "path", "repeats")

    def __init__(self, path: str, depth: int) -> None:
        self.path, self.depth, self.children = path, depth, dict[str, _Element]()
        self.is_row = self.repeats = self.has_attributes = False
        self.column = self.last_in = -1

    @property
    def is_record(self) -> bool:
        return bool(self.children) or self.has_attributes


class _Reader:
    def __init__(self, document: Xml) -> None:
        self.document, self.parser = document, expat.ParserCreate()
        self.top, self.elements = _Element("", 0), list[_Element]()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype

    def refuse(self, code: str, message: str, hint: str, line: int | None = None) -> CreditError:
        before = "\n" * ((line or self.parser.CurrentLineNumber) - 1)
        return error(
            code, message, Location(Source(self.document.name, before), len(before), len(before)), hint
        )

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if system or public or has_subset:
            message = "this DOCTYPE can define entities or refer to other files, which are never read"
            raise self.refuse("table", message, "remove it, and write out any entity")

    def child(self, parent: _Element, tag: str) -> _Element:
        if parent.depth >= DEEPEST or len(self.elements) >= MOST_PATHS:
            message = f"the elements are over {DEEPEST} deep, or have over {MOST_PATHS:,} different paths"
            raise self.refuse("limit", message, "export only the rows that are needed")
        name = tag.rpartition(":")[2] if tag[0] != "@" else tag
        found = parent.children[tag] = _Element(f"{parent.path}/{name}", parent.depth + 1)
        self.elements.append(found)
        return found

    def parse(self, start: Callable[[str, dict[str, str]], None], end: Callable[[str], object]) -> None:
        self.parser.StartElementHandler, self.parser.EndElementHandler = start, end
        unpacker, text, is_first = zlib.decompressobj(), self.document.text, True
        try:
            for at in range(0, len(text), 8192):
                chunk = unpacker.decompress(text[at : at + 8192].encode("latin-1"))
                # Some exports put a blank line before the declaration.
                self.parser.Parse(chunk.lstrip(b" \t\r\n") if is_first else chunk)
                is_first &= not chunk.strip()
            self.parser.Parse(b"", True)
        except expat.ExpatError as problem:
            message = f"this is not well-formed XML: {expat.ErrorString(problem.code)}"
            raise self.refuse("table", message, "export the file again", problem.lineno) from None
        except (LookupError, ValueError) as problem:
            raise self.refuse(
                "encoding", f"its encoding cannot be read: {problem}", "save it as UTF-8"
            ) from None


def _outermost_repeated(element: _Element) -> list[_Element]:
    if element.repeats and element.is_record:
        return [element]
    return [found for each in element.children.values() for found in _outermost_repeated(each)]


def _row_path(document: Xml, form: TableSettings | None) -> str:
    """The one element that repeats, or in a file of one row, the one that holds values."""
    reader, count = _Reader(document), 0
    open_elements = [(reader.top, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        parent, number = open_elements[-1]
        element = parent.children.get(tag) or reader.child(parent, tag)
        if element.last_in == number:
            element.repeats = True
        if attributes:
            element.has_attributes = True
        element.last_in, count = number, count + 1
        open_elements.append((element, count))

    reader.parse(start, lambda _: open_elements.pop())
    (root,) = reader.top.children.values()
    inner = [each for each in root.children.values() if each.is_record]
    found = [inner[0]] if len(root.children) == len(inner) == 1 and not _wraps_rows(inner[0]) else []
    found = found or _outermost_repeated(root) or inner or [root]
    if len(found) > 1:
        paths = [each.path.split("/", 2)[2] for each in found]
        hint = setting_hint(form, f'rows: "{paths[0]}"', "keep one of them")
        raise reader.refuse("ambiguous", f"the rows could be {listed(paths[:10])}", hint, 1)
    return found[0].path


def _wraps_rows(element: _Element) -> bool:
    return (
        not element.repeats
        and all(each.is_record for each in element.children.values())
        and bool(element.children)
    )


class _Cells(_Reader):
    def __init__(self, document: Xml, path: str) -> None:
        super().__init__(document)
        # A bare name may match rows in several places, so a column says which each is in.
        self.names_parent = "/" not in path
        self.path, self.headings = "/" + path.strip("/"), dict[str, int]()
        self.indexers, self.count = list[Indexer[str]](), 0
        self.waiting: list[dict[int, str]] = []
        # The table's own text has each row on the line where its element starts.
        self.texts, self.starts, self.ends = list[str](), list[int](), list[int]()
        self._length, self._line = 0, 1

    def child(self, parent: _Element, tag: str) -> _Element:
        found = super().child(parent, tag)
        found.is_row = found.path.endswith(self.path)
        return found

    def _column(self, element: _Element, row: _Element) -> int:
        heading = element.path[len(row.path) + 1 :].replace("@", "") or row.path.rpartition("/")[2]
        element.column = self.headings.setdefault(heading, len(self.headings))
        return element.column

    def read(self) -> None:
        open_elements, pieces, cells = [self.top], list[str](), dict[int, str]()
        row, line = None, 1
        self.parser.CharacterDataHandler = pieces.append

        def put(element: _Element, text: str) -> None:
            assert row
            column = element.column if element.column >= 0 else self._column(element, row)
            cells[column] = REPEATED if column in cells else text

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal row, line
            parent = open_elements[-1]
            open_elements.append(element := parent.children.get(tag) or self.child(parent, tag))
            pieces.clear()
            if element.is_row and row is None:
                row, line = element, self.parser.CurrentLineNumber
                if self.names_parent:
                    cells[self.headings.setdefault(PARENT, 0)] = parent.path.rpartition("/")[2]
            for name, value in attributes.items() if attributes and row else ():
                if not name.startswith(("xmlns", "xsi:")):
                    put(element.children.get(f"@{name}") or self.child(element, f"@{name}"), value.strip())

        def end(_: str) -> None:
            nonlocal row, cells
            element = open_elements.pop()
            if row and pieces and (text := "".join(pieces).strip()):
                put(element, text)
            pieces.clear()
            if element is row:
                self._add(cells, line)
                row, cells = None, {}

        self.parse(start, end)
        self._index()

    def _add(self, cells: dict[int, str], line: int) -> None:
        gap, text = (
            "\n" * (line - self._line),
            "\t".join(map(cells.__getitem__, sorted(cells))).replace("\n", " "),
        )
        self.texts.append(f"{gap}{text}\t")
        self.starts.append(self._length + len(gap))
        self._length, self._line = self._length + len(self.texts[-1]), line
        self.ends.append(self._length)
        self.waiting.append(cells)
        if len(self.waiting) >= _ROWS_AT_A_TIME:
            self._index()

    def _index(self) -> None:
        if len(self.starts) * len(self.headings) > MOST_CELLS:
            raise self.refuse("limit", f"the rows have more than {MOST_CELLS:,} cells", "split the file")
        while len(self.indexers) < len(self.headings):
            self.indexers.append(Indexer())
            self.indexers[-1].extend([""] * self.count)
        for column, indexer in enumerate(self.indexers):
            indexer.extend([each.get(column, "") for each in self.waiting])
        self.count, self.waiting = len(self.starts), []


def read_xml(document: Xml, form: TableSettings | None, asked_at: Location) -> tuple[Row, Rows]:
    """The headings, which are the paths from a row to its values, and the rows."""
    path = (form and form.row_element) or _row_path(document, form)
    reader = _Cells(document, path)
    reader.read()
    if not reader.headings.keys() - {PARENT}:
        records = [each.path.split("/", 2)[-1] for each in reader.elements if each.children]
        message = f"{document.name} has no element {path} that holds values"
        raise error("table", message, asked_at, suggest(path, records, "") or "check the file")
    source, reader.texts = Source(document.name, "".join(reader.texts)), []
    columns = [reader.indexers.pop(0).finish() for _ in reader.headings]
    rows = Rows(source, columns, np.array(reader.starts), np.array(reader.ends), np.arange(reader.count))
    return Row(list(reader.headings), Location(source)), rows
