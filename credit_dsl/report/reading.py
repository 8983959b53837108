"""Read a book for a report, where a value that cannot be computed is a reason and not an error."""

from __future__ import annotations

import hashlib
import json
import pathlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from credit_dsl.book import Book, unit_of
from credit_dsl.display import show
from credit_dsl.errors import CreditError, Diagnostic, Location, Source
from credit_dsl.graph.cells import Cell, unwrap
from credit_dsl.language.blocks import Block
from credit_dsl.language.case import Case
from credit_dsl.language.paths import Path, Ref
from credit_dsl.language.survey import is_template, top_level
from credit_dsl.resources import LIBRARY
from credit_dsl.units import TEXT, Unit


class Figure(NamedTuple):
    value: Any
    unit: Unit = TEXT
    # Why there is no value.
    cause: Diagnostic | None = None

    def __str__(self) -> str:
        return f"not computed: {self.cause.message}" if self.cause else show(self.value, self.unit)


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Figure]]
    note: str = ""


class Reader:
    def __init__(self, book: Book) -> None:
        self.book = book

    @property
    def case(self) -> Case:
        return self.book._case

    def figure(self, expression: str) -> Figure:
        try:
            return Figure(self.book[expression], unit_of(self.book, expression))
        except CreditError as problem:
            return Figure(None, cause=problem.diagnostics[0])

    def node(self, ref: Ref) -> Any:
        """The value of a term or a step, as the graph holds it."""
        if errors := ref.case.definition(ref.path).errors:
            raise CreditError(*errors)
        engine = self.book._engine
        cell = engine.binder.cell(ref)
        engine.graph.refresh((cell,), [])
        return unwrap(cell.value)

    def read(self, block: Block, name: str) -> Any:
        """A block's field or built-in measure, even where it has a `let` of that name."""
        return self.node(block.ref / name if block.field_site(name) else block.built_in(name))

    def term(self, ref: Ref) -> Figure:
        try:
            return Figure(self.node(ref), ref.case.definition(ref.path).unit)
        except CreditError as problem:
            return Figure(None, cause=problem.diagnostics[0])

    def blocks(self, *kinds: type) -> list[Block]:
        """The named blocks at the top level that are no templates: all, or those of some kinds."""
        case = self.case
        found = (case.block(path) for path in top_level(case) if not is_template(case, path))
        return [each for each in found if each and (not kinds or issubclass(each.kind.cls, kinds))]

    def edges(self, expressions: Sequence[str]) -> list[tuple[Path, Path]]:
        """From each input to its dependant, for all that the expressions read. What-ifs share their paths."""
        engine, found = self.book._engine, list[tuple[Path, Path]]()
        pending: list[Cell] = []
        for text in expressions:
            try:
                pending += engine.query(self.case, text).inputs
            except CreditError:
                continue
        pending = list(dict.fromkeys(pending))
        seen, owners = set(pending), engine.binder.owners
        for cell in pending:
            for source in cell.inputs:
                found.append((owners[source][0].path, owners[cell][0].path))
                if source not in seen:
                    seen.add(source)
                    pending.append(source)
        return found


def file_label(name: str) -> str:
    """A file without its folder, or a file of the library as `use` names it."""
    path = pathlib.Path(name)
    if path.is_relative_to(LIBRARY) and not path.is_relative_to(LIBRARY / "examples"):
        return ".".join(("std", *path.relative_to(LIBRARY).with_suffix("").parts))
    return path.name


def place(location: Location) -> str:
    return f"{file_label(location.file)}:{location.line}"


class Inputs:
    """The files that a book has read so far, and its settings."""

    def __init__(self, case: Case, settings: Sequence[str], scenario: str | None) -> None:
        sources: list[Source] = [case.program.source, *case.program.texts().files.values()]
        self.paths = [pathlib.Path(each.name) for each in sources]
        self.files = [(file_label(each.name), _digest(each.text)) for each in sources]
        known = sorted((re.escape(each.name) for each in sources), key=len, reverse=True)
        # A deal may spell a file's folder in its own way, so any folder before its name goes too.
        names = "|".join(re.escape(each.name) for each in self.paths)
        self._spellings = re.compile(
            rf"""(?<![^\s"'=(])(?:{"|".join(known)}|[^\s"'=(]*[/\\](?:{names}))(?!\w)"""
        )
        self.settings, self.scenario = [self.without_folders(each) for each in settings], scenario
        self.digest = _digest(json.dumps([[digest for _, digest in self.files], self.settings, scenario]))

    def without_folders(self, text: str) -> str:
        if "/" not in text and "\\" not in text:
            return text
        return self._spellings.sub(lambda found: file_label(found[0].replace("\\", "/")), text)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
