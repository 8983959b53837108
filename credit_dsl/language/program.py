"""A deal file and all that it uses, as one set of names."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import NamedTuple

from attrs import Factory, define, evolve

from credit_dsl.base.errors import CreditError, Diagnostic, Location, Source, error, suggest
from credit_dsl.base.resources import LIBRARY
from credit_dsl.language.confinement import confine
from credit_dsl.language.parsing import syntax
from credit_dsl.language.parsing.parser import parse_file
from credit_dsl.schema.batching import Batching, BatchPlan
from credit_dsl.schema.kinds import RowTerms
from credit_dsl.tables.form import TableSettings
from credit_dsl.tables.reader import read_table
from credit_dsl.tables.saved import read_table_file
from credit_dsl.tables.table import Table
from credit_dsl.tables.text import read_source, source_of

Declaration = syntax.Let | syntax.Block | syntax.Scenario

VALUATION_DATE = "valuation_date"
_DEEPEST_USE = 50


class Texts(NamedTuple):
    """All that a program has read, to make it again on a machine that has none of its files."""

    source: Source
    path: Path | None
    files: dict[Path, Source]
    real_paths: dict[Path, str]
    modules: dict[tuple[str, ...], Path]
    # Files that are read with the deal, asserts and all.
    rules: tuple[Path, ...] = ()
    # The only folder that the deal may read from, beside the library.
    root: Path | None = None


@define(eq=False)
class Program:
    source: Source
    _texts: Texts
    # False on a worker, which has only the texts that it was sent.
    _has_disk: bool = True
    names: dict[Hashable, Declaration] = Factory(dict)
    assertions: list[syntax.Assertion] = Factory(list)
    errors: list[Diagnostic] = Factory(list)
    # About the files of quotes and scenarios that were given with it.
    warnings: list[Diagnostic] = Factory(list)
    # A `use` failed, so a name that is missing may well be defined there.
    incomplete: Diagnostic | None = None
    # Every file that was asked for, found or not.
    files: set[Path] = Factory(set)
    # An editor's texts, by real path. They stand in for what is on disk.
    unsaved: Mapping[str, str] = Factory(dict)
    # By a source's name, the place that first asked for it.
    asked_at: dict[str, Location] = Factory(dict)
    # The folder that each source's paths are relative to.
    _folders: dict[Source, Path] = Factory(dict)
    # Each table, with the file that it was made from.
    _tables: dict[tuple[Path, TableSettings], tuple[Source, Table]] = Factory(dict)
    _rows: dict[tuple[Hashable, ...], tuple[dict[str, RowTerms], BatchPlan, Table]] = Factory(dict)
    _derived: dict[tuple[Hashable, ...], Table] = Factory(dict)
    _earlier_tables: dict[tuple[Path, TableSettings], tuple[Source, Table]] = Factory(dict)
    _used: set[str] = Factory(set)

    def table(self, name: str, written_at: Location, form: TableSettings) -> Table:
        """Read a table once, so that an edit to the book never picks up a change on disk."""
        key = self._beside(written_at, name), form
        if key not in self._tables:
            saved, old = self._read(key[0], written_at, read_table_file), self._earlier_tables.get(key)
            self._tables[key] = (
                old if old and old[0] == saved else (saved, read_table(saved, form, written_at))
            )
        return self._tables[key][1]

    def given_table(self, path: Path) -> Table:
        """A table that the user names, such as a file of quotes. It is watched like the deal's own."""
        self.files.add(path)
        table = read_table(self._texts.files.setdefault(path, read_table_file(path)))
        self.warnings += table.warnings
        return table

    def rows(
        self,
        reader: Callable[..., list[RowTerms]],
        table: Table,
        settings: tuple[Hashable, ...],
        batching: Batching | None,
    ) -> tuple[dict[str, RowTerms], BatchPlan, Table]:
        """The rows by name, how they can be batched, and the table as read. All contexts share them."""
        key = (reader, table, settings)
        if key not in self._rows:
            # A copy, because reading adds its warnings to the table.
            read = reader(table := evolve(table), *settings)
            rows, kept = {row.name: row for row in read}, read[0].table if read else None
            self._rows[key] = rows, batching.plan(rows) if batching else BatchPlan(), kept or table
        return self._rows[key]

    def derived(self, key: tuple[Hashable, ...], make: Callable[[], Table]) -> Table:
        """A table that is made from another, once for all the contexts that make it in the same way."""
        if key not in self._derived:
            self._derived[key] = make()
        return self._derived[key]

    def _read(
        self, path: Path, asked_at: Location, read: Callable[[Path, Location], Source] = read_source
    ) -> Source:
        self.files.add(path)
        self.asked_at.setdefault(str(path), asked_at)
        if self.unsaved and "\0" not in str(path) and self._real(path) in self.unsaved:
            self._texts.files.setdefault(path, source_of(str(path), self.unsaved[self._real(path)]))
        if path not in self._texts.files:
            if not self._has_disk:
                raise error(
                    "file", f"{path} was not sent to the workers", asked_at, "check that it can be read"
                )
            is_ours = path in self._texts.rules or path in self._texts.modules.values()
            if not is_ours and not self._is_in_library(path, asked_at):
                confine(path, self._texts.root, asked_at)
            self._texts.files[path] = read(path, asked_at)
        return self._texts.files[path]

    def _is_in_library(self, path: Path, asked_at: Location) -> bool:
        """Whether a file of the library is asking for its own data, which a root does not confine."""
        asked_by = self._folders.get(asked_at.source, Path())
        return all(Path(os.path.realpath(each)).is_relative_to(LIBRARY) for each in (asked_by, path))

    def contents(self, name: str, written_at: Location) -> str | None:
        """The text of the file that a name stands for, if the program has read one."""
        source = self._texts.files.get(self._beside(written_at, name))
        return source.text if source else None

    def blended(self, other: Program, names: dict[Hashable, Declaration]) -> Program:
        """A program of declarations from this and another. Each still reads the files beside its own."""
        texts = self._texts._replace(files=self._texts.files | other._texts.files)
        folders, tables = self._folders | other._folders, self._tables | other._tables
        return Program(
            self.source, texts, names=names, folders=folders, tables=tables, rows=self._rows | other._rows
        )

    def texts(self) -> Texts:
        return self._texts

    def deal_sources(self) -> list[Source]:
        """The file and those that it uses, without the tables."""
        return list(self._folders)

    def _real(self, path: Path) -> str:
        if path not in self._texts.real_paths:
            self._texts.real_paths[path] = os.path.realpath(path)
        return self._texts.real_paths[path]

    def _located(self, use: syntax.Use) -> Path:
        if isinstance(use.target, str):
            return self._beside(use.location, use.target)
        if use.target not in self._texts.modules:
            self._texts.modules[use.target] = _in_library(use)
        return self._texts.modules[use.target]

    def _gather(self) -> Program:
        path = self._texts.path
        chain = ((self._real(path), path.name),) if path else ()
        self._include(
            self.source, path.parent if path else self._texts.root or Path(), chain, with_asserts=True
        )
        for rules in self._texts.rules:
            source, identity = self._read(rules, Location(Source(str(rules), ""))), self._real(rules)
            if identity in self._used:
                # The deal has its names already, by `use`.
                self.assertions += [
                    each for each in parse_file(source)[0] if isinstance(each, syntax.Assertion)
                ]
            else:
                self._used.add(identity)
                self._include(source, rules.parent, ((identity, rules.name),), with_asserts=True)
        return self

    def _beside(self, written_at: Location, name: str) -> Path:
        return self._folders.get(written_at.source, Path()) / name.replace("\\", "/")

    def _include(
        self, source: Source, folder: Path, chain: tuple[tuple[str, str], ...], *, with_asserts: bool = False
    ) -> None:
        self._folders[source] = folder
        statements, errors = parse_file(source)
        self.errors += errors
        dated = False
        for statement in statements:
            if isinstance(statement, syntax.Use):
                try:
                    self._use(statement, chain)
                except CreditError as problem:
                    self.errors += problem.diagnostics
                    self.incomplete = problem.diagnostics[0]
            elif isinstance(statement, syntax.ValuationDate):
                self._date(statement, dated)
                dated = True
            elif isinstance(statement, syntax.Assertion):
                self.assertions += [statement] * with_asserts
            elif not isinstance(statement, syntax.Invalid):
                self._declare(statement)

    def _date(self, statement: syntax.ValuationDate, again: bool) -> None:
        stated = syntax.Let(statement.location, VALUATION_DATE, statement.value)
        first = self.names.setdefault(VALUATION_DATE, stated)
        values = [getattr(each, "value", None) for each in (first, stated)]
        if again or len({each.value for each in values if isinstance(each, syntax.Literal)}) > 1:
            message = f"the valuation date is already stated at {first.location.file}:{first.location.line}"
            hint = "a book has one: remove this, and move it with --set valuation_date=..."
            self.errors.append(Diagnostic("duplicate", message, statement.location, hint))

    def _declare(self, declaration: Declaration) -> None:
        if declaration.name == VALUATION_DATE:
            hint = "state it as: valuation_date 2026-12-18"
            self.errors.append(
                Diagnostic("duplicate", "valuation_date is a built-in name", declaration.location, hint)
            )
        elif (first := self.names.setdefault(declaration.name, declaration)) is not declaration:
            self.errors.append(duplicate(declaration.name, declaration.location, first.location))

    def _use(self, use: syntax.Use, chain: tuple[tuple[str, str], ...]) -> None:
        path = self._located(use)
        source, identity = self._read(path, use.location), self._real(path)
        if identity in (opened := [real for real, _ in chain]):
            circle = " -> ".join([name for _, name in chain[opened.index(identity) :]] + [path.name])
            raise error(
                "cycle", f"a cycle of files: {circle}", use.location, "move what they share to a third file"
            )
        if len(chain) > _DEEPEST_USE:
            raise error(
                "limit", f"files use each other more than {_DEEPEST_USE} deep", use.location, "flatten them"
            )
        if identity not in self._used:
            self._used.add(identity)
            self._include(source, path.parent, (*chain, (identity, path.name)))


def duplicate(name: object, location: Location, first: Location) -> Diagnostic:
    where = f"on line {first.line}" if first.source == location.source else f"at {first.file}:{first.line}"
    return Diagnostic(
        "duplicate", f"{name} is already defined {where}", location, "rename or remove one of them"
    )


def _in_library(use: syntax.Use) -> Path:
    modules = {
        ("std", *path.relative_to(LIBRARY).with_suffix("").parts): path for path in LIBRARY.rglob("*.credit")
    }
    if use.target in modules:
        return modules[use.target]
    name = ".".join(use.target)
    hint = suggest(name, sorted(".".join(parts) for parts in modules))
    raise error(
        "file",
        f"the library has no {name}",
        use.location,
        hint if use.target[0] == "std" else f'put a file in quotes: use "{name}"',
    )


def read_program(
    source: Source,
    path: Path | None,
    earlier: Program | None = None,
    rules: tuple[Path, ...] = (),
    root: Path | None = None,
) -> Program:
    """`path` is None for text that came from no file. Its paths are then relative to the working folder."""
    program = Program(source, Texts(source, path, {}, {}, {}, rules, root))
    if earlier:
        # A table that has not changed stays the same object, so that what was computed from it is kept.
        program._earlier_tables, program.files = earlier._tables, earlier.files
        tables = {table for _, table in earlier._tables.values()}
        program._rows = {key: rows for key, rows in earlier._rows.items() if tables.intersection(key)}
    return program._gather()


def read_unsaved(path: Path, unsaved: Mapping[str, str]) -> Program:
    """A file as an editor has it. `path` is a real path."""
    source = source_of(str(path), unsaved[str(path)]) if str(path) in unsaved else read_source(path)
    return Program(source, Texts(source, path, {}, {}, {}), unsaved=unsaved)._gather()


def program_from(texts: Texts) -> Program:
    return Program(texts.source, texts, has_disk=False)._gather()
