"""Each line's payment dates, and how it repays its principal."""

from __future__ import annotations

from datetime import date
from typing import Any, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import months_between
from credit_dsl.dates.schedules import Cycle, month_end
from credit_dsl.models.numerics.arrays import Floats, Integers, Mask
from credit_dsl.terms.collateral.loans import Amortisation
from credit_dsl.terms.conventions import DayCount, Frequency
from credit_dsl.waterfall.loans.calendars import LoanCalendar
from credit_dsl.waterfall.loans.sources import LoanSource

_SHAPES = (Amortisation.BULLET, Amortisation.LINEAR, Amortisation.BALLOON, Amortisation.INTEREST_ONLY)
_LONGEST_MONTHS = 2400


class _Dates(NamedTuple):
    """The terms that say when a line pays."""

    frequency: Frequency
    day_count: DayCount | None
    cutoff: date | None
    maturity: date | None
    next_payment: date | None
    defaulted: bool | None


class _Timing(NamedTuple):
    calendar: LoanCalendar
    # The payments and the months to a stated maturity, or NaN.
    periods: float = np.nan
    term: float = np.nan


def _cycle(dates: _Dates, cutoff: date) -> Cycle:
    """Payments count back from the maturity, unless the next payment shows that they do not."""
    months, maturity, upcoming = dates.frequency.months, dates.maturity, dates.next_payment
    if upcoming is None:
        assert maturity
        return Cycle(maturity, months, offset=months * Cycle(maturity, months).number(cutoff))
    ends_months = bool(maturity and maturity == month_end(maturity) and upcoming == month_end(upcoming))
    if maturity and (back := Cycle(maturity, months, ends_months)).holds(upcoming):
        return Cycle(maturity, months, ends_months, months * (back.number(upcoming) - 1))
    return Cycle(upcoming, months, offset=-months)


def _timing(dates: _Dates, start: date | None) -> _Timing:
    months, maturity, cutoff = dates.frequency.months, dates.maturity, dates.cutoff or start
    plain = LoanCalendar(months, dates.day_count or DayCount.THIRTY_360, dates.cutoff)
    if cutoff is None and plain.day_count is not DayCount.THIRTY_360:
        message = "day_count needs real dates, but the book is undated"
        raise Fault("undated", message, "remove it, or give valuation_date a date", "day_count")
    if cutoff is None or not (maturity or dates.next_payment):
        return _Timing(plain)
    for name, day in (("maturity", maturity), ("next_payment", dates.next_payment)):
        if day and day <= cutoff:
            if dates.defaulted:
                return _Timing(plain, 1, 0.0)
            hint = "check it, or give the date of the balances as cutoff"
            raise Fault("in-the-past", f"the {name}, {day}, is not after the cut-off, {cutoff}", hint, name)
    if maturity and dates.next_payment and maturity < dates.next_payment:
        raise Fault("conflict", "the next payment is after the maturity", "check both", "next_payment")
    cycle = _cycle(dates, cutoff)
    calendar = plain._replace(cutoff=cutoff, cycle=cycle)
    if maturity is None:
        return _Timing(calendar)
    if (term := months_between(cutoff, maturity)) > _LONGEST_MONTHS:
        raise Fault("limit", "the maturity is over 200 years away", "check the year", "maturity")
    if not cycle.holds(maturity):
        return _Timing(calendar._replace(stub_end=maturity), cycle.number(maturity) + 1, term)
    return _Timing(calendar._replace(cycle=_canonical(cycle)), cycle.number(maturity), term)


def _canonical(cycle: Cycle) -> Cycle:
    """The same dates from a fixed anchor, so that loans which differ only in maturity share a calendar."""
    first, anchor = cycle[0], date(2000, 1, 31 if cycle.end_of_month else cycle.anchor.day)
    return Cycle(anchor, cycle.months, offset=12 * (first.year - anchor.year) + first.month - 1)


def _timings(source: LoanSource, start: date | None) -> Indexed[_Timing]:
    if source.blocks or any(map(source.has_column, _Dates._fields)):
        columns = [source.values(name) for name in _Dates._fields]
        distinct = Indexed.zipped(*columns).mapped(_Dates._make)
    else:
        distinct = Indexed.repeated(
            _Dates._make(getattr(source.pool, n) for n in _Dates._fields), len(source)
        )
    timings = []
    for number, each in enumerate(distinct.values):
        try:
            timings.append(_timing(each, start))
        except Fault as fault:
            line = int((distinct.index == number).argmax())
            source.fail(line, fault.code, fault.message, fault.hint, *map(str, fault.blame))
    return Indexed(timings, distinct.index)


def _periods(source: LoanSource, months: Integers, name: str) -> Floats:
    """A time on a tape runs to the end of the period in which it falls. One that is written must be whole."""
    periods = source.numbers(name) / months
    if source.has_column(name):
        periods[: source.rows] = np.ceil(periods[: source.rows] - 1e-9)
    if (broken := (periods > np.floor(periods)) | (periods == np.inf)).any():
        line = int(broken.argmax())
        written, frequency = source.values(name)[line], source.values("frequency")[line]
        shown = written if isinstance(written, Tenor) else Tenor(written)
        what = "a term" if name == "term" else name
        message = f"{what} of {shown} is not a whole number of {frequency} periods"
        source.fail(line, "tenor", message, f"change the {name} or the frequency", name, "frequency")
    return periods


def repayment_terms(source: LoanSource, start: date | None, defaulted: Mask) -> dict[str, Any]:
    """The fields of RepLines that say when and how principal is repaid."""
    timings = _timings(source, start)
    months = timings.array(lambda each: each.calendar.months, np.int64)
    periods, term = _periods(source, months, "term"), source.numbers("term")
    if source.is_given("maturity"):
        stated, time = timings.array(lambda each: (each.periods, each.term), float).T
        message, hint = "a loan has a term or a maturity, not both", "keep one of them"
        source.refuse(~np.isnan(stated + periods), "conflict", message, hint, "maturity", "term")
        periods, term = np.fmax(periods, stated), np.fmax(term, time)
    periods, term = np.fmax(periods, np.where(defaulted, 1.0, np.nan)), np.nan_to_num(term)
    source.refuse_missing(np.isnan(periods), "term")
    is_bullet, is_linear, is_balloon, starts_late = (
        source.required("amortisation").array(lambda kind: [kind == each for each in _SHAPES]).T
    )
    nothing = np.zeros(len(periods))
    terms = {
        "calendar": timings.mapped(lambda each: each.calendar),
        "months": months,
        "term": term,
        "periods": periods.astype(np.int64),
        "final_stub": source.numbers("final_stub", 1.0),
        "lockout": np.nan_to_num(_periods(source, months, "lockout"))
        if source.is_given("lockout")
        else nothing,
        "interest_only": periods * is_bullet,
        "amortising": periods,
        "linear": is_linear,
        "balloon": nothing,
    }
    has_more = any(map(source.is_given, ("amortisation_term", "balloon", "interest_only_term")))
    if has_more or is_balloon.any() or starts_late.any():
        terms |= _later_repayment(source, months, periods, is_balloon, starts_late)
        terms["interest_only"] = np.where(is_bullet, periods, terms["interest_only"])
    return terms


def _later_repayment(
    source: LoanSource, months: Integers, periods: Floats, is_balloon: Mask, starts_late: Mask
) -> dict[str, Floats]:
    """The terms of balloon loans, and of loans that start with interest only."""
    longer, balloon = _periods(source, months, "amortisation_term"), source.numbers("balloon")
    waiting = _periods(source, months, "interest_only_term")
    for name, values, fits, word in (
        ("amortisation_term", longer, is_balloon, "balloon"),
        ("balloon", balloon, is_balloon, "balloon"),
        ("interest_only_term", waiting, starts_late | is_balloon, "interest_only or balloon"),
    ):
        # The pool's value is for those of its loans that it fits. A tape may fill the others' cells with 0.
        column = source.on_tape(name)
        unused = source.in_blocks(name) | (~np.isnan(values) & ~fits.any() if column is None else column > 0)
        message = f"{name} has a meaning only with amortisation: {word}"
        source.refuse(unused & ~fits, "conflict", message, "remove it, or change the amortisation", name)
    source.refuse_missing(starts_late & np.isnan(waiting), "interest_only_term")
    message, hint = "a balloon loan needs one of amortisation_term and balloon", "give one, and not both"
    # A stated payment says how fast the loan amortises, and so leaves the rest to maturity.
    unsure = is_balloon & (np.isnan(longer) == np.isnan(balloon)) & np.isnan(source.numbers("payment"))
    source.refuse(unsure, "conflict", message, hint, "balloon", "amortisation_term", "amortisation")
    hint = "both count from now"
    message = "amortisation_term is shorter than the term"
    source.refuse(is_balloon & (longer < periods), "out-of-range", message, hint, "amortisation_term", "term")
    message = "interest_only_term is longer than the term"
    waits = (starts_late | is_balloon) & ~np.isnan(waiting)
    source.refuse(waits & (waiting > periods), "out-of-range", message, hint, "interest_only_term", "term")
    return {
        "interest_only": np.where(waits, waiting, 0.0),
        "amortising": np.where(is_balloon & ~np.isnan(longer), longer, periods),
        "balloon": np.where(is_balloon, np.nan_to_num(balloon), 0.0),
    }
