"""Callbacks for when an expression's value changes."""

from __future__ import annotations

from collections.abc import Callable

from attrs import define

from credit_dsl.base.errors import CreditError
from credit_dsl.binding.engine import Engine
from credit_dsl.graph.cells import Value


@define(eq=False)
class Subscription:
    expression: str
    on_change: Callable[[Value], object]
    on_error: Callable[[CreditError], object] | None
    # What the subscriber was last told: a value, or the reasons that there is none.
    last_seen: Value = None

    def read(self, engine: Engine) -> Value:
        try:
            return engine.evaluate(engine.query(engine.base, self.expression), [])
        except CreditError as problem:
            return problem

    def notify(self, engine: Engine) -> None:
        now, was = self.read(engine), self.last_seen
        if not isinstance(now, CreditError):
            self.last_seen = now
            if isinstance(was, CreditError) or now != was:
                self.on_change(now)
        elif self.on_error:
            self.last_seen = now
            if not isinstance(was, CreditError) or now.diagnostics != was.diagnostics:
                self.on_error(now)


def notify_all(subscriptions: dict[Subscription, None], engine: Callable[[], Engine]) -> None:
    """Call every subscriber, even if one raises. The first exception is raised again at the end."""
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
