"""The what-ifs that one thread has open on a book."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Mapping

from credit_dsl.base.errors import CreditError, error, given
from credit_dsl.binding import editing
from credit_dsl.binding.engine import Engine
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.checking.what_ifs import DEEPEST, enter_scenario
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Context
from credit_dsl.language.resolving.paths import Path

# For each open what-if, outermost first: its scenario, if any, and its own edits.
WhatIfSpecs = list[tuple[str | None, dict[Path, syntax.Expr]]]

_LABELS = (f"what-if {number}" for number in itertools.count(1))
_NAMING = threading.Lock()


def new_label() -> str:
    with _NAMING:
        return next(_LABELS)


class WhatIfStack(threading.local):
    """Each thread sees its own what-ifs and its own last read."""

    def __init__(self) -> None:
        self.recomputed: list[str] = []
        self.contexts: list[Context] = []
        self._engine: Engine | None = None
        # How each context was made, so that it can be reopened if another thread's change rebuilds the book.
        self.specs: WhatIfSpecs = []

    def context(self, engine: Engine) -> Context:
        if self.specs and self._engine is not engine:
            self.contexts, self._engine = reopened(engine, self.specs), engine
        return self.contexts[-1] if self.contexts else engine.base

    def push(self, engine: Engine, changes: Mapping[str, object] | str) -> None:
        parent = self.context(engine)
        if len(parent.lineage) > DEEPEST:
            raise error(
                "limit", f"what-ifs are nested more than {DEEPEST} deep", given("<what_if>", ""), "merge some"
            )
        scenario = changes if isinstance(changes, str) else None
        edits = (
            [] if isinstance(changes, str) else editing.read_changes(engine, parent, changes, setting=False)
        )
        self.contexts.append(_overlay(engine, parent, scenario, edits))
        self.specs.append((scenario, dict(edits)))
        self._engine = engine

    def change(self, engine: Engine, changes: Mapping[str, object]) -> None:
        """Change the innermost what-if."""
        context = self.context(engine)
        assert context.parent
        edits = editing.read_changes(engine, context, changes, setting=True)
        if not editing.set_in_place(engine, context, edits):
            self.contexts[-1] = editing.overlay(engine, context, context.parent, new_label(), edits)
            engine.release(context)
        scenario, before = self.specs[-1]
        kept = {
            path: value for path, value in before.items() if not editing.is_displaced(context, path, edits)
        }
        self.specs[-1] = scenario, kept | dict(edits)

    def pop(self) -> None:
        assert self._engine
        self.specs.pop()
        self._engine.release(self.contexts.pop())


def reopened(engine: Engine, specs: WhatIfSpecs) -> list[Context]:
    contexts = [engine.base]
    for scenario, edits in specs:
        contexts.append(_overlay(engine, contexts[-1], scenario, list(edits.items())))
    return contexts[1:]


def _overlay(engine: Engine, parent: Context, scenario: str | None, edits: editing.Changes) -> Context:
    start = parent
    if scenario is not None:
        builder = DefinitionBuilder()
        start = enter_scenario(builder, parent, syntax.Name(given("<scenario>", scenario), scenario))
        if builder.errors:
            raise CreditError(*builder.errors)
    return editing.overlay(engine, start, parent, new_label(), edits)
