"""What can be known about a file, as the editor has it, with no pricing."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from attrs import evolve

from credit_dsl.base.errors import CreditError, Diagnostic, Location, Source
from credit_dsl.binding import overview
from credit_dsl.binding.engine import Engine
from credit_dsl.editor.meanings import Mention
from credit_dsl.editor.mentions import mentions_in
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
        self._unreadable: list[Diagnostic] = []
        try:
            self.context = base_context(read_unsaved(Path(file), buffers))
        except CreditError as problem:
            self._unreadable = problem.diagnostics

    @functools.cached_property
    def _loaded(self) -> Engine | list[Diagnostic]:
        try:
            return Engine(self.context) if self.context else self._unreadable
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
        """The other files and tables that it has read."""
        return set(map(os.path.realpath, self.context.program.texts().files)) if self.context else set()

    def diagnostics(self) -> list[Diagnostic]:
        return self.placed(self.errors or overview.warnings(self.engine(), self.engine().base))

    def placed(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """Each where it stands, and one from another file also on each line that leads there."""
        return list(dict.fromkeys(echo for each in diagnostics for echo in self._echoes(each)))

    def _echoes(self, diagnostic: Diagnostic) -> Iterator[Diagnostic]:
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
    def mentions(self) -> list[Mention]:
        return mentions_in(self.context) if self.context else []

    def at(self, offset: int) -> list[Mention]:
        """The word at an offset, once for each block that reads it. The one that holds its text is first."""
        found = (
            each
            for each in self.mentions
            if each.location.start <= offset <= each.location.end and each.location.file == self.file
        )
        return sorted(found, key=lambda each: (offset == each.location.end, each.is_inherited))
