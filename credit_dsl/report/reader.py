"""Read values from a book for a report. A value that cannot be computed is shown with the reason."""

from __future__ import annotations

import hashlib
import json
import pathlib
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from credit_dsl.base.display import show
from credit_dsl.base.errors import CreditError, Diagnostic, Location, Source
from credit_dsl.base.resources import LIBRARY
from credit_dsl.base.units import TEXT, Unit
from credit_dsl.book import Book, unit_of
from credit_dsl.graph.cells import Cell
from credit_dsl.language.resolving.context import Block, Context, Ref
from credit_dsl.language.resolving.paths import Path
from credit_dsl.language.validation import is_template, top_level


class Figure(NamedTuple):
    """One value in a report, or the reason why there is none."""

    value: Any
    unit: Unit = TEXT
    # Why there is no value.
    cause: Diagnostic | None = None

    def __str__(self) -> str:
        return f"not computed: {self.cause.message}" if self.cause else show(self.value, self.unit)


class ReportTable(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Figure]]
    note: str = ""


class BookReader:
    def __init__(self, book: Book) -> None:
        self.book = book

    @property
    def context(self) -> Context:
        return self.book._context

    def figure(self, expression: str) -> Figure:
        try:
            return Figure(self.book[expression], unit_of(self.book, expression))
        except CreditError as problem:
            return Figure(None, cause=problem.diagnostics[0])

    def node(self, ref: Ref) -> Any:
        return self.book._engine.value(ref)

    def read(self, block: Block, name: str) -> Any:
        """A block's field or built-in measure, even where it has a `let` of that name."""
        return self.node(block.ref / name if block.field_slot(name) else block.built_in(name))

    def term(self, ref: Ref) -> Figure:
        try:
            return Figure(self.node(ref), ref.context.definition(ref.path).unit)
        except CreditError as problem:
            return Figure(None, cause=problem.diagnostics[0])

    def blocks(self, *kinds: type) -> list[Block]:
        """The top-level blocks other than templates: all of them, or those of the given kinds."""
        context = self.context
        found = (context.block(path) for path in top_level(context) if not is_template(context, path))
        return [each for each in found if each and (not kinds or issubclass(each.kind.cls, kinds))]

    def edges(self, expressions: Sequence[str]) -> list[tuple[Path, Path]]:
        """The graph's edges below the expressions, as paths. A what-if's nodes have the base case's paths."""
        engine, roots = self.book._engine, list[Cell]()
        for text in expressions:
            with suppress(CreditError):
                roots += engine.query(self.context, text).inputs
        owners, edges = engine.binder.owners, engine.graph.dag.in_edges(engine.graph.upstream(roots))
        return [(owners[source][0].path, owners[cell][0].path) for source, cell in edges]


def file_label(name: str) -> str:
    """A file without its folder, or a file of the library as `use` names it."""
    path = pathlib.Path(name)
    if path.is_relative_to(LIBRARY) and not path.is_relative_to(LIBRARY / "examples"):
        return ".".join(("std", *path.relative_to(LIBRARY).with_suffix("").parts))
    return path.name


def short_location(location: Location) -> str:
    return f"{file_label(location.file)}:{location.line}"


class Provenance:
    """What a report was made from: the files that the book has read, its settings, and a hash of them."""

    def __init__(self, context: Context, settings: Sequence[str], scenario: str | None) -> None:
        sources: list[Source] = [context.program.source, *context.program.texts().files.values()]
        self.paths = [pathlib.Path(each.name) for each in sources]
        self.files = [(file_label(each.name), _digest(each.text)) for each in sources]
        known = sorted((re.escape(each.name) for each in sources), key=len, reverse=True)
        # A deal may write a file's folder in any way, so also match any folder before the file's name.
        names = "|".join(re.escape(each.name) for each in self.paths)
        self._file_paths = re.compile(
            rf"""(?<![^\s"'=(])(?:{"|".join(known)}|[^\s"'=(]*[/\\](?:{names}))(?!\w)"""
        )
        self.settings, self.scenario = [self.without_folders(each) for each in settings], scenario
        self.digest = _digest(json.dumps([[digest for _, digest in self.files], self.settings, scenario]))

    def without_folders(self, text: str) -> str:
        """Remove the folders from file names in a text, so that a report does not reveal local paths."""
        if "/" not in text and "\\" not in text:
            return text
        return self._file_paths.sub(lambda found: file_label(found[0].replace("\\", "/")), text)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
