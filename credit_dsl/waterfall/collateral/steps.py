"""From a pool's terms to its loans and flows."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.models.dependence.base import Label
from credit_dsl.pricing.legs.coupons import CouponProjections, Projections, coupon_of
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.schema.members import From, step, validator, warning
from credit_dsl.terms.collateral.assumptions import AbsSpeed, Cumulative
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.collateral.tape_reader import Tape
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.loans.checks import check_assumptions
from credit_dsl.waterfall.loans.kernel_inputs import LoanMarket
from credit_dsl.waterfall.loans.rep_lines import RepLines, rep_lines_of
from credit_dsl.waterfall.loans.speeds import by_period
from credit_dsl.waterfall.periods import Periods

Tapes = Annotated[tuple[Tape, ...], From("contents.tape")]


# A validator cannot hand on a result, so the lines that it built wait here for the step that needs them next.
_last_checked: list[tuple[RepLines, date | None]] = []


def _checked_lines(pool: Pool, today: date | None) -> RepLines:
    waiting = (each for each, day in list(_last_checked) if each.pool is pool and day == today)
    return next(waiting, None) or rep_lines_of(pool, today)


@validator(Pool)
def assumptions_fit(terms: Pool, valuation_date: date | None) -> None:
    found = _checked_lines(terms, valuation_date)
    check_assumptions(found)
    _last_checked[:] = [(found, valuation_date)]


@warning(Pool)
def rows_skipped(tapes: Tapes, path: str) -> Iterator[Fault]:
    for tape in tapes:
        if tape.skipped:
            reasons = [each.reason for each in tape.skipped]
            why = ", ".join(f"{reasons.count(each):,} with {each}" for each in dict.fromkeys(reasons))
            message = f"skipped {len(reasons):,} of the tape's {len(tape.rows) + len(reasons):,} rows: {why}"
            yield Fault("skipped-rows", message, f"{path}.skipped lists them", "tape")


@step(Pool)
def lines(terms: Pool, valuation_date: date | None) -> RepLines:
    found = _checked_lines(terms, valuation_date)
    _last_checked.clear()
    return found


@step(Pool)
def loans(
    lines: RepLines,
    valuation_date: date | None,
    coupon: CouponProjections,
    own_coupons: Annotated[tuple[Projections, ...], From("loan.coupon.projection")],
    issuer: Annotated[Credit | None, From("issuer.credit")],
    own_issuers: Annotated[tuple[Credit | None, ...], From("loan.issuer.credit")],
    listed_issuers: Annotated[tuple[Credit, ...] | None, From("issuers.rows.credit")],
    own_names: Annotated[tuple[str | None, ...], From("loan.issuer.path")],
    listed_names: Annotated[tuple[str, ...] | None, From("issuers.rows.path")],
    label: Annotated[Label | None, From("issuer.label")],
    own_labels: Annotated[tuple[Label | None, ...], From("loan.issuer.label")],
    listed_labels: Annotated[tuple[Label, ...] | None, From("issuers.rows.label")],
) -> Loans:
    pool = lines.pool
    coupons = zip(
        (pool.coupon, *(each.coupon for each in pool.loan.values())), (coupon, *own_coupons), strict=True
    )
    market = LoanMarket(
        (
            None,
            *(
                None if isinstance(terms, float | None) else coupon_of(terms, built)
                for terms, built in coupons
            ),
        ),
        tuple(
            each.survival if each else None for each in (None, issuer, *own_issuers, *(listed_issuers or ()))
        ),
    )
    return Loans(
        lines,
        market,
        Periods.regular(pool.cutoff or valuation_date, pool.frequency.months),
        valuation_date,
        (None, None, *own_names, *(listed_names or ())),
        (None, label, *own_labels, *(listed_labels or ())),
    )


@step(Pool)
def simulated() -> PoolFlows | None:
    """A simulation puts the pool's flows on its paths in place of this."""
    return None


@step(Pool)
def flows(loans: Loans, simulated: PoolFlows | None, terms: Pool) -> PoolFlows:
    return (simulated or loans.flows()).every(terms.frequency.months)


def missing_fixings(loans: Loans) -> Iterator[tuple[int, str, str]]:
    """A line whose coupon was set before today at a rate that is not stated, with a message and a hint."""
    if loans.lines.floating.any() and (lacking := loans.prepared.lacks_fixing).any():
        which = f"{lacking.sum():,} lines of loans" if lacking.sum() > 1 else "a floating loan"
        message = f"the index of {which} was set before the valuation date, so today's rate stands for it"
        hint = "give the coupon a fixing, or map the tape's current coupon beside its margin"
        yield int(lacking.argmax()), message, hint


@warning(Pool)
def fixings_are_given(loans: Loans, flows: PoolFlows) -> Iterator[Fault]:
    """This waits for the pool's own flows. A deal that holds the pool gives its own warning."""
    for line, message, hint in missing_fixings(loans):
        yield loans.lines.source.fault(line, "missing-fixing", message, hint, "coupon", "margin")


@warning(Pool)
def assumptions_are_met(loans: Loans) -> Iterator[Fault]:
    lines, fault = loans.lines, loans.lines.source.fault
    has_curve = any(isinstance(each, Cumulative) for each in lines.default_rate.values)
    for line, period, share in loans.prepared.capped if has_curve else ():
        message = (
            f"the loans run out in period {period}, so {percent(round(share, 6))} of this curve is never met"
        )
        yield fault(line, "capped", message, "bring its timing forward to meet it all", "default_rate")
    speeds = lines.prepayment.array(
        lambda e: by_period(e.speed, 1)[0] if isinstance(e, AbsSpeed) else 0, float
    )
    if len(too_old := np.flatnonzero(speeds * lines.age >= 1)):
        age, speed = lines.age[too_old[0]], percent(speeds[too_old[0]])
        message = f"at an ABS speed of {speed} no loan lasts {age:g} months, so these prepay at once"
        yield fault(int(too_old[0]), "capped", message, "for a slower speed, write cpr(...)", "prepayment")
