"""Callbacks for when an expression's value changes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from attrs import define

from credit_dsl.base.errors import CreditError
from credit_dsl.binding.engine import Engine


@define(eq=False)
class Subscription:
    expression: str
    on_change: Callable[[Any], object]
    on_error: Callable[[CreditError], object] | None
    # What the subscriber was last told: a value, or the reasons that there is none.
    told: Any = None

    def read(self, engine: Engine) -> Any:
        try:
            return engine.evaluate(engine.query(engine.base, self.expression), [])
        except CreditError as problem:
            return problem

    def notify(self, engine: Engine) -> None:
        now, was = self.read(engine), self.told
        if not isinstance(now, CreditError):
            self.told = now
            if isinstance(was, CreditError) or now != was:
                self.on_change(now)
        elif self.on_error:
            self.told = now
            if not isinstance(was, CreditError) or now.diagnostics != was.diagnostics:
                self.on_error(now)


def notify_all(subscriptions: dict[Subscription, None], engine: Callable[[], Engine]) -> None:
    """One callback's exception does not keep the news from the others. The first is raised at the end."""
    failure = None
    for each in list(subscriptions):
        try:
            # An earlier callback may have cancelled this one, or changed the book.
            if each in subscriptions:
                each.notify(engine())
        except Exception as problem:
            failure = failure or problem
    if failure:
        raise failure
