"""Where in Python a kind or member was declared, so that a mistake in an extension has a file and line."""

from __future__ import annotations

import linecache
import sys
from typing import NamedTuple

from credit_dsl.base.errors import Location, Source


class Declaration(NamedTuple):
    file: str
    line: int
    module: str

    @property
    def is_built_in(self) -> bool:
        return self.module.startswith("credit_dsl.")

    @property
    def location(self) -> Location:
        # Code that was typed at a prompt has no text to show, but its line number still holds.
        lines = linecache.getlines(self.file) or ["\n"] * self.line
        start, text = sum(map(len, lines[: self.line - 1])), "".join(lines[self.line - 1 : self.line])
        indent = len(text) - len(text.lstrip(" "))
        return Location(Source(self.file, "".join(lines)), start + indent, start + len(text.rstrip()))


def current_declaration() -> Declaration:
    """The line being run in the user's code, or else at the top level of one of our own modules."""
    frame = sys._getframe(1)
    while True:
        found = Declaration(frame.f_code.co_filename, frame.f_lineno, str(frame.f_globals.get("__name__")))
        if not found.is_built_in or frame.f_code.co_name == "<module>" or frame.f_back is None:
            return found
        frame = frame.f_back
