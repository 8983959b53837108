"""From a pool's terms to its loans and flows."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from datetime import date
from typing import Annotated

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.dependence.base import Label
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.coupons import Projection
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.schema.members import From, step, validator, warning
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.collateral.tape_reader import Tape
from credit_dsl.waterfall.collateral.checks import check_assumptions
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans, horizon
from credit_dsl.waterfall.collateral.rep_lines import RepLines, rep_lines_of

Tapes = Annotated[tuple[Tape, ...], From("contents.tape")]


@validator(Pool)
def assumptions_fit(terms: Pool) -> None:
    check_assumptions(rep_lines_of(terms))


@warning(Pool)
def rows_skipped(tapes: Tapes, path: str) -> Iterator[Fault]:
    for tape in tapes:
        if tape.skipped:
            reasons = [each.reason for each in tape.skipped]
            why = ", ".join(f"{reasons.count(each):,} with {each}" for each in dict.fromkeys(reasons))
            message = f"skipped {len(reasons):,} of the tape's {len(tape.rows) + len(reasons):,} rows: {why}"
            yield Fault("skipped-rows", message, f"{path}.skipped lists them", "tape")


@step(Pool)
def lines(terms: Pool) -> RepLines:
    return rep_lines_of(terms)


@functools.lru_cache(maxsize=64)
def _period_ends(valuation_date: date | None, months: int, periods: int) -> Floats:
    """In curve time, from the valuation date itself."""
    return np.array([0.0, *(time_ahead(valuation_date, Tenor(months * (n + 1))) for n in range(periods))])


@step(Pool)
def loans(
    lines: RepLines,
    valuation_date: date | None,
    coupon: Annotated[Projection | None, From("coupon.projection")],
    own_coupons: Annotated[tuple[Projection | None, ...], From("loan.coupon.projection")],
    issuer: Annotated[Credit | None, From("issuer.credit")],
    own_issuers: Annotated[tuple[Credit | None, ...], From("loan.issuer.credit")],
    listed_issuers: Annotated[tuple[Credit, ...] | None, From("issuers.rows.credit")],
    own_names: Annotated[tuple[str | None, ...], From("loan.issuer.path")],
    listed_names: Annotated[tuple[str, ...] | None, From("issuers.rows.path")],
    label: Annotated[Label | None, From("issuer.label")],
    own_labels: Annotated[tuple[Label | None, ...], From("loan.issuer.label")],
    listed_labels: Annotated[tuple[Label, ...] | None, From("issuers.rows.label")],
) -> Loans:
    periods, months = horizon(lines), lines.pool.frequency.months
    coupons, curves = (None, coupon, *own_coupons), (None, issuer, *own_issuers, *(listed_issuers or ()))
    index_rates, defaulting = np.zeros((len(coupons), periods)), np.zeros((len(curves), periods))
    if any(coupons) or any(curves):
        times = _period_ends(valuation_date, months, periods)
        for row, projection in enumerate(coupons):
            if projection:
                index_rates[row] = projection.index_rates(
                    times[:-1], times[1:], np.full(periods, months / 12)
                )
        for row, curve in enumerate(curves):
            if curve:
                defaulting[row] = -np.expm1(-np.diff(curve.survival.integral(times)))
    return Loans(
        lines,
        index_rates,
        defaulting,
        (None, None, *own_names, *(listed_names or ())),
        (None, label, *own_labels, *(listed_labels or ())),
    )


@step(Pool)
def flows(loans: Loans) -> PoolFlows:
    return loans.flows()


@step(Pool)
def issuer_labels(loans: Loans) -> frozenset[Label]:
    return frozenset(loans.labels)
