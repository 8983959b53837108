"""A note's life: when its principal comes back."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from attrs import frozen

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import COUNT, DATE, FLOWS, HALF_CENT, PERCENT, YEARS, Unit
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.field_types import Period, PeriodOrStart
from credit_dsl.schema.members import From, measure, step
from credit_dsl.terms.deals.deals import Deal, Note
from credit_dsl.waterfall.interpreter import claims
from credit_dsl.waterfall.interpreter.claims import Claim
from credit_dsl.waterfall.interpreter.result import DealRun, WaterfallResult
from credit_dsl.waterfall.schedules.timeline import DealTimeline, Timeline
from credit_dsl.waterfall.series import ByPath, average_life, by_path, in_period


@frozen(eq=False)
class Face:
    """What a factor is a fraction of: the balance at closing, or an interest-only note's first notional."""

    amount: ByPath
    # What is left of it today, and at each period's end.
    today: ByPath
    outstanding: Floats

    @property
    def factors(self) -> Floats:
        return np.asarray(self.outstanding / self.amount)


def _notional_left(run: WaterfallResult, name: str) -> Floats:
    """What is left at a period's end is what the next period accrues on."""
    notionals = run.notionals[name]
    return np.vstack((notionals[1:], np.zeros_like(notionals[:1])))


@step(Note)
def face(run: DealRun, name: str, terms: Note) -> Face:
    if not terms.notional:
        # A note that is issued later is measured against the most that it ever comes to.
        amount = terms.original_size or terms.size or np.maximum(run.balances[name].max(axis=0), HALF_CENT)
        return Face(amount, terms.size, run.balances[name])
    if (run.notionals[name][0] < HALF_CENT).any():
        message = f"{name} has no notional in its first period, so there is nothing to quote it on"
        raise Fault("undefined", message, "look at its cash flows", "notional")
    return Face(run.notionals[name][0], run.notionals[name][0], _notional_left(run, name))


@measure(Note, YEARS, headline=True)
def wal(run: DealRun, name: str, terms: Note, *, write_downs: bool = False) -> ByPath:
    """The weighted average life of the principal paid, or of an interest-only note's notional.

    With `write_downs`, what is written off counts as repaid.
    """
    if not terms.notional:
        repaid = run.paid[Claim(name, claims.PRINCIPAL)]
        if write_downs:
            repaid = repaid + np.diff(
                run.written_down[name], axis=0, prepend=terms.opening_written_down or 0.0
            )
        return average_life(repaid, run.timeline.times, name)
    return average_life(
        np.maximum(run.notionals[name] - _notional_left(run, name), 0.0), run.timeline.times, name
    )


def _last(amounts: Floats) -> ByPath:
    return by_path(((amounts > 0) * np.arange(1.0, len(amounts) + 1)[:, None]).max(axis=0))


@measure(Note, COUNT)
def last_period(run: DealRun, name: str) -> ByPath:
    """The last period in which it is paid anything, or 0 if it never is."""
    return _last(run.cash(name))


@measure(Note, COUNT)
def first_principal_period(run: DealRun, name: str) -> ByPath:
    """The first period in which it is paid principal, or 0 if it never is."""
    paid = run.paid[Claim(name, claims.PRINCIPAL)] > 0
    return by_path(np.where(paid.any(axis=0), paid.argmax(axis=0) + 1.0, 0.0))


@measure(Note, COUNT)
def last_principal_period(run: DealRun, name: str) -> ByPath:
    """The last period in which it is paid principal, or 0 if it never is."""
    return _last(run.paid[Claim(name, claims.PRINCIPAL)])


@measure(Note, PERCENT)
def factor(face: Face, *, period: PeriodOrStart) -> ByPath:
    """The balance at a period's end, as a fraction of that at closing."""
    return in_period(face.factors, period) if period else by_path(np.atleast_1d(face.today / face.amount))


def _decrement(timeline: Timeline, faces: dict[str, Face], every: int) -> Cashflows:
    count = len(timeline.times)
    rows = [*range(0, count, every), count]
    columns: dict[str, tuple[Unit, Any]] = {"period": (COUNT, rows)}
    if timeline.dates:
        dates = [timeline.periods.start, *timeline.dates]
        columns["date"] = (DATE, [dates[row] for row in rows])
    for heading, each in faces.items():
        columns[heading] = (
            PERCENT,
            np.append(np.ravel(each.today / each.amount)[0], each.factors[:, 0])[rows],
        )
    return Cashflows(columns)


@measure(Note, FLOWS)
def decrement(face: Face, timeline: DealTimeline, *, every: Period = 1) -> Cashflows:
    """The percentage outstanding today, and then after every so many periods."""
    return _decrement(timeline, {"factor": face}, every)


@measure(Deal, FLOWS, name="decrement")
def deal_decrement(
    timeline: Timeline,
    names: Annotated[tuple[str, ...], From("notes.name")],
    faces: Annotated[tuple[Face, ...], From("notes.face")],
    *,
    every: Period = 1,
) -> Cashflows:
    """The percentage of each note outstanding today, and then after every so many periods."""
    return _decrement(timeline, {f"{n}.factor": each for n, each in zip(names, faces, strict=True)}, every)
