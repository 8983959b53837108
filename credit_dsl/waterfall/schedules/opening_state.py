"""Check what a deal says of its state as the first period begins, and work out what follows from it."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Annotated

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import HALF_CENT
from credit_dsl.schema.members import From, step, validator, warning
from credit_dsl.terms.deals.deals import Note
from credit_dsl.waterfall.schedules.timeline import DealTimeline

History = dict[date, float] | None
Closing = Annotated[date | None, From("parent.closing")]
LastPayment = Annotated[date | None, From("parent.last_payment")]


@validator(Note)
def opening_state_fits(terms: Note) -> None:
    deferred, written_down = terms.opening_deferred or 0.0, terms.opening_written_down or 0.0
    if deferred and not terms.deferrable:
        hint = "add deferrable: true, or give the unpaid interest as opening_arrears"
        raise Fault(
            "conflict", "a note that is not deferrable has no deferred interest", hint, "opening_deferred"
        )
    if deferred > terms.size + HALF_CENT:
        message = "the deferred interest is more than the note's balance"
        raise Fault(
            "conflict", message, "size is today's balance, deferred interest included", "opening_deferred"
        )
    can_grow = terms.deferrable or terms.limit
    if terms.original_size and not can_grow and terms.size + written_down > terms.original_size + HALF_CENT:
        message = (
            "the balance" + ", with what was written down," * bool(written_down) + " is more than was issued"
        )
        raise Fault("conflict", message, "size is today's balance: check both", "original_size")


@validator(Note)
def history_is_past(
    history: History, closing: Closing, last_payment: LastPayment, valuation_date: date | None
) -> None:
    if history and not (closing and last_payment and valuation_date):
        message = "a note has a history only in a seasoned deal"
        raise Fault("missing-field", message, "give the deal a closing and a last_payment", "history")
    for day in history or ():
        if closing and valuation_date and not closing <= day <= valuation_date:
            message = f"{day} is not between the closing, on {closing}, and the valuation date"
            raise Fault("out-of-range", message, "list only the cash that has been paid", ("history", day))


@warning(Note)
def hurdle_has_history(
    hurdle: float | None, history: History, closing: Closing, last_payment: LastPayment
) -> Iterator[Fault]:
    if hurdle is not None and last_payment and closing != last_payment and not history:
        message = "with no history, the hurdle counts as if the note had been issued at the last payment"
        yield Fault(
            "no-history", message, "list its past cash, as in history: { 2025-04-22: USD 1m }", "hurdle"
        )


@step(Note)
def opening_hurdle(
    hurdle: float | None, history: History, size: float, original_size: float | None, timeline: DealTimeline
) -> float:
    """What was paid for the note less what it has received, both grown at the hurdle rate."""
    if hurdle is None or not history:
        return size
    received = sum(
        cash / (1 + hurdle) ** timeline.periods.years_from_closing(day) for day, cash in history.items()
    )
    return float(((original_size or size) - received) * (1 + hurdle) ** timeline.opening_age)
