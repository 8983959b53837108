"""Static analysis of a file as the editor holds it, saved or not. Nothing is priced."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from attrs import evolve

from credit_dsl.base.errors import CreditError, Diagnostic, Location, Source
from credit_dsl.binding import overview
from credit_dsl.binding.engine import Engine
from credit_dsl.editor.occurrences import occurrences_in
from credit_dsl.editor.symbols import Occurrence
from credit_dsl.language.program import read_unsaved
from credit_dsl.language.providers import base_context
from credit_dsl.language.resolving.context import Context

# The text of each open file, by its real path.
Buffers = Mapping[str, str]


def file_of(location: Location) -> str:
    return os.path.realpath(location.file)


class Analysis:
    def __init__(self, file: str, buffers: Buffers) -> None:
        self.file = file
        self.context: Context | None = None
        self._read_errors: list[Diagnostic] = []
        try:
            self.context = base_context(read_unsaved(Path(file), buffers))
        except CreditError as problem:
            self._read_errors = problem.diagnostics

    @functools.cached_property
    def _loaded(self) -> Engine | list[Diagnostic]:
        try:
            return Engine(self.context) if self.context else self._read_errors
        except CreditError as problem:
            return problem.diagnostics

    @property
    def errors(self) -> list[Diagnostic]:
        return [] if isinstance(self._loaded, Engine) else self._loaded

    def engine(self) -> Engine:
        if isinstance(self._loaded, Engine):
            return self._loaded
        raise CreditError(*self._loaded)

    def files(self) -> set[str]:
        """The real paths of the other deal files and tables that this file reads."""
        return set(map(os.path.realpath, self.context.program.texts().files)) if self.context else set()

    def diagnostics(self) -> list[Diagnostic]:
        return self.with_use_sites(self.errors or overview.warnings(self.engine(), self.engine().base))

    def with_use_sites(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """The diagnostics, with each one from another file repeated on the lines that bring that file in."""
        return list(dict.fromkeys(copy for each in diagnostics for copy in self._along_use_chain(each)))

    def _along_use_chain(self, diagnostic: Diagnostic) -> Iterator[Diagnostic]:
        yield diagnostic
        origin = place = diagnostic.location
        message = f"{Path(origin.file).name}:{origin.line}: {diagnostic.message}"
        asked_at = dict(self.context.program.asked_at) if self.context else {}
        while file_of(place) != self.file:
            place = asked_at.pop(place.file) if place.file in asked_at else self._first_line()
            yield evolve(diagnostic, location=place, message=message)

    def _first_line(self) -> Location:
        return Location(self.context.program.source if self.context else Source(self.file, ""))

    @functools.cached_property
    def occurrences(self) -> list[Occurrence]:
        return occurrences_in(self.context) if self.context else []

    def at(self, offset: int) -> list[Occurrence]:
        """The name at an offset, once for each block that reads it, starting with the one that has it."""
        found = (
            each
            for each in self.occurrences
            if each.location.start <= offset <= each.location.end and each.location.file == self.file
        )
        return sorted(found, key=lambda each: (offset == each.location.end, each.is_inherited))
