"""The what-ifs that one thread has open on a book."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Mapping
from typing import Any

from credit_dsl.binding import editing
from credit_dsl.binding.engine import Engine
from credit_dsl.errors import CreditError, Location, Source, error
from credit_dsl.language import syntax
from credit_dsl.language.case import Case
from credit_dsl.language.drafts import Draft
from credit_dsl.language.what_ifs import DEEPEST, enter_scenario

# For each open what-if, outermost first: its scenario, if any, and its own edits.
Made = list[tuple[str | None, dict[Any, syntax.Expr]]]

_LABELS = (f"what-if {number}" for number in itertools.count(1))
_NAMING = threading.Lock()


def new_label() -> str:
    with _NAMING:
        return next(_LABELS)


def given(origin: str, text: str) -> Location:
    """The place of text that came from a caller and not from a file."""
    return Location(Source(origin, text), 0, len(text))


class Layers(threading.local):
    """Each thread sees its own what-ifs and its own last read."""

    def __init__(self) -> None:
        self.recomputed: list[str] = []
        self.cases: list[Case] = []
        self._engine: Engine | None = None
        # How each case was made, to make it again if another thread's change rebuilds the book under it.
        self.made: Made = []

    def case(self, engine: Engine) -> Case:
        if self.made and self._engine is not engine:
            self.cases, self._engine = reopened(engine, self.made), engine
        return self.cases[-1] if self.cases else engine.base

    def push(self, engine: Engine, changes: Mapping[str, Any] | str) -> None:
        parent = self.case(engine)
        if len(parent.lineage) > DEEPEST:
            raise error(
                "limit", f"what-ifs are nested more than {DEEPEST} deep", given("<what_if>", ""), "merge some"
            )
        scenario = changes if isinstance(changes, str) else None
        edits = (
            [] if isinstance(changes, str) else editing.read_changes(engine, parent, changes, setting=False)
        )
        self.cases.append(_overlay(engine, parent, scenario, edits))
        self.made.append((scenario, dict(edits)))
        self._engine = engine

    def change(self, engine: Engine, changes: Mapping[str, Any]) -> None:
        """Change the innermost what-if."""
        case = self.case(engine)
        assert case.parent
        edits = editing.read_changes(engine, case, changes, setting=True)
        if not editing.set_in_place(engine, case, edits):
            self.cases[-1] = editing.overlay(engine, case, case.parent, new_label(), edits)
            engine.release(case)
        scenario, before = self.made[-1]
        kept = {path: value for path, value in before.items() if not editing.is_displaced(case, path, edits)}
        self.made[-1] = scenario, kept | dict(edits)

    def pop(self) -> None:
        assert self._engine
        self.made.pop()
        self._engine.release(self.cases.pop())


def reopened(engine: Engine, made: Made) -> list[Case]:
    cases = [engine.base]
    for scenario, edits in made:
        cases.append(_overlay(engine, cases[-1], scenario, list(edits.items())))
    return cases[1:]


def _overlay(engine: Engine, parent: Case, scenario: str | None, edits: editing.Changes) -> Case:
    start = parent
    if scenario is not None:
        draft = Draft()
        start = enter_scenario(draft, parent, syntax.Name(given("<scenario>", scenario), scenario))
        if draft.errors:
            raise CreditError(*draft.errors)
    return editing.overlay(engine, start, parent, new_label(), edits)
