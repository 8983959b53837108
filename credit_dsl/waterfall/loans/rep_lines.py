"""A pool as arrays with an item for each line. A line is a loan, or several that are alike."""

from __future__ import annotations

from datetime import date
from types import UnionType
from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault, suggest
from credit_dsl.base.indexed import Indexed
from credit_dsl.models.numerics.arrays import Floats, Integers, Mask
from credit_dsl.terms.collateral.assumptions import (
    Cdr,
    Counts,
    Cumulative,
    DefaultAssumption,
    PrepaymentAssumption,
)
from credit_dsl.terms.collateral.loans import Loan
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.collateral.ratings import is_ccc
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.waterfall.loans.calendars import LoanCalendar
from credit_dsl.waterfall.loans.repayment import repayment_terms
from credit_dsl.waterfall.loans.sources import LoanSource

_NO_DEFAULTS = (None, Cdr(rate=0.0))
_BY_GROUP = ("default_rate", "prepayment", "recovery")


@frozen(kw_only=True, eq=False)
class RepLines:
    source: LoanSource
    size: Floats
    # NaN where it is not stated.
    count: Floats
    # In months.
    age: Floats
    defaulted: Mask
    calendar: Indexed[LoanCalendar]
    # The months in a period, and the months to maturity.
    months: Integers
    term: Floats
    # In periods from now: to maturity, until principal starts, until the payments would repay the loan, and
    # until it can prepay. Each ends early by what the final stub leaves of a period.
    periods: Integers
    interest_only: Floats
    amortising: Floats
    lockout: Floats
    final_stub: Floats
    linear: Mask
    # The share of today's balance that does not amortise.
    balloon: Floats
    # A stated level payment, or NaN.
    payment: Floats
    # The fixed rate or the margin, the floor from a tape, and the rate until the next reset or NaN.
    coupon: Floats
    floor: Floats
    current_coupon: Floats
    servicing: Floats
    # Whose coupon or issuer each line has: 0 for a plain rate or no issuer, 1 for the pool's, then one for
    # each loan block, and one for each row of the pool's issuers.
    floating: Integers
    issuer: Integers
    default_rate: Indexed[DefaultAssumption | None]
    prepayment: Indexed[PrepaymentAssumption | None]
    # The recovery on a default in the first period, and the whole list where there is one.
    recovery: Floats
    recoveries: Indexed[tuple[float, ...] | None]
    ccc: Mask

    @property
    def pool(self) -> Pool:
        return self.source.pool

    @property
    def performing(self) -> Floats:
        return np.where(self.defaulted, 0.0, self.size)


def _owners(source: LoanSource, name: str, kind: type | UnionType) -> Integers:
    """For each line, the block whose coupon or issuer it has, numbered as in `RepLines.floating`."""
    whose = (
        np.where(source.in_blocks(name), np.arange(len(source)) - source.rows + 2, 1) if source.blocks else 1
    )
    return np.asarray(source.values(name).array(lambda each: isinstance(each, kind)) * whose)


def _check_floating_columns(source: LoanSource) -> None:
    shared = source.pool.coupon
    entries = shared.values() if isinstance(shared, dict) else [shared]
    floating = [each for each in entries if isinstance(each, Floating)]
    for name in filter(source.has_column, ("margin", "floor")):
        if not floating:
            hint = "give the pool coupon: floating(index: ...)"
            raise Fault("conflict", f"a {name} column needs a floating coupon", hint, ("columns", name))
        if any(getattr(each, name) for each in floating):
            message = f"the coupon has a {name}, and so has the tape"
            raise Fault("conflict", message, "remove one of them", ("coupon", name))


def _rate_of(coupon: object) -> object:
    return coupon.margin if isinstance(coupon, Floating) else 0.0 if isinstance(coupon, dict) else coupon


def _coupons(source: LoanSource, defaulted: Mask) -> dict[str, Any]:
    _check_floating_columns(source)
    rates, floating = (
        source.values("coupon").array(_rate_of, float),
        _owners(source, "coupon", Floating | dict),
    )
    current, floors = source.numbers("current_coupon"), source.numbers("floor", -np.inf)
    if (margins := source.on_tape("margin")) is not None:
        floats = ~np.isnan(margins)
        if source.has_column("coupon"):
            current = np.where(floats, rates, current)
        rates, floating = np.where(floats, margins, rates), np.where(floats, 1, floating)
    source.refuse_missing(np.isnan(rates) & ~defaulted, "coupon")
    message = "current_coupon is for a floating loan"
    source.refuse(~np.isnan(current) & (floating == 0), "conflict", message, "remove it", "current_coupon")
    return {
        "coupon": np.nan_to_num(rates),
        "floor": np.where(floating > 0, floors, -np.inf),
        "current_coupon": current,
        "floating": floating,
    }


def _shared(source: LoanSource, name: str) -> Indexed[Any]:
    """An assumption for each line: its own, its group's or the pool's. Equal rates are shared."""
    pool, values = source.pool, source.values(name)
    table = getattr(pool, name) if isinstance(getattr(pool, name), dict) else None
    if table is None and not pool.loan:
        return values
    if table is not None and pool.group_by is None:
        hint = 'add group_by: "rating", "group" or a heading of the tape'
        raise Fault("missing-field", f"{name} is a table, so the pool needs group_by", hint, name)
    labels = (
        source.labels(pool.group_by, "group_by")
        if table and pool.group_by
        else Indexed.repeated("", len(source))
    )
    if table is not None:
        unknown = labels.array(lambda label: label not in table) & values.array(lambda each: each is table)
        if unknown.any():
            line = int(unknown.argmax())
            where = (
                f" (line {source.tape.rows[line].span.line} of the tape)"
                if source.tape and line < source.rows
                else ""
            )
            message = f'{name} has no entry for the {pool.group_by} "{labels[line]}"{where}'
            raise Fault("unknown-entry", message, "give every group an entry", name)
    # A count or a total is met by each loan or group that states it, however alike their figures are.
    owners = Indexed([None, *pool.loan], source.in_blocks(name) * (np.arange(len(source)) - source.rows + 1))

    def chosen(parts: tuple[Any, ...]) -> tuple[Any, Any]:
        value, label, owner = parts
        value = table[label] if table and value is table else value
        return value, (owner, None if owner else label) if isinstance(value, Counts | Cumulative) else None

    if not pool.loan:
        return (
            Indexed([table[each] for each in labels.values], labels.index) if values[0] is table else values
        )
    distinct = Indexed.zipped(values, labels, owners).mapped(chosen)
    return Indexed([value for value, _ in distinct.values], distinct.index)


def _issuers(source: LoanSource) -> tuple[Integers, Floats]:
    """Each line's issuer, and that issuer's recovery."""
    pool, names = source.pool, source.tape.labels.get("issuer") if source.tape else None
    blocks: list[tuple[Pool | Loan, tuple[str, ...]]] = [(each, (name,)) for name, each in pool.loan.items()]
    for each, blame in [(pool, ()), *blocks]:
        if each.default_rate is not None and (each.issuer or (names and each is pool)):
            message = "defaults come from the issuer's curve or from default_rate, not both"
            raise Fault("conflict", message, "keep one of them", (*blame, "default_rate"), (*blame, "issuer"))
    owners = _owners(source, "issuer", Issuer | str)
    recoveries = source.values("issuer").array(
        lambda each: each.recovery.rate if isinstance(each, Issuer) else np.nan, float
    )
    if names is None:
        if pool.issuers:
            hint = 'add issuer: "HEADING" to the columns'
            raise Fault("conflict", "no column of the tape names these issuers", hint, "issuers")
        return owners, recoveries
    if not pool.issuers or not pool.issuers.rows:
        hint = "add issuers: NAME, of a portfolio with a file"
        raise Fault("missing-field", "the tape names issuers, which need curves", hint, "issuers", "columns")
    places = {name: at for at, name in enumerate(pool.issuers.rows)}
    index = names.array(lambda name: places.get(name, -1), np.int64)
    if index.min() < 0:
        name = names[line := int(index.argmin())]
        hint = suggest(name, places, "add it to the portfolio's file")
        source.fail(line, "unknown-name", f"the pool's issuers have no {name}", hint, "issuer")
    owners[: source.rows] = index + len(source.blocks) + 2
    recoveries[: source.rows] = np.array([each.recovery.rate for each in pool.issuers.rows.values()])[index]
    return owners, recoveries


def _credit(source: LoanSource, defaulted: Mask) -> dict[str, Any]:
    pool, (issuer, issuers_recovery) = source.pool, _issuers(source)
    if pool.group_by is not None and not any(isinstance(getattr(pool, name), dict) for name in _BY_GROUP):
        # Not refused: a scenario may well put one rate in place of the table.
        source.labels(pool.group_by, "group_by")
    for name in _BY_GROUP:
        shared = getattr(pool, name)
        if shared is not None and not source.rows and shared not in source.values(name).values:
            message = f"every loan has its own assumption, so the pool's {name} would change nothing"
            raise Fault("conflict", message, "remove it, or theirs", name)
    defaults, stated = _shared(source, "default_rate"), _shared(source, "recovery")
    recovery = stated.array(lambda each: each[0] if isinstance(each, tuple) else each, float)
    recovery = np.where(np.isnan(recovery), issuers_recovery, recovery)
    at_risk = defaults.array(lambda each: each not in _NO_DEFAULTS) | defaulted
    message = "loans default in this pool, but what they recover is not stated"
    hint = "add recovery: 40% (or 0%) to the pool"
    source.refuse(at_risk & np.isnan(recovery), "missing-field", message, hint, "default_rate", "defaulted")
    if defaulted.any():
        defaults = Indexed(
            [*defaults.values, None],
            np.where(defaulted, len(defaults.values), defaults.index.astype(np.int64)),
        )
    return {
        "issuer": issuer * ~defaulted,
        "recoveries": stated.mapped(lambda each: each if isinstance(each, tuple) else None),
        "default_rate": defaults,
        "recovery": np.where(np.isnan(recovery), 0.0, recovery),
    }


def _ccc(source: LoanSource) -> Mask:
    ratings = source.values("rating")
    known = ratings.array(lambda each: each is not None and is_ccc(each), float)
    if (unknown := np.isnan(known)).any():
        line, hint = (
            int(unknown.argmax()),
            'write one such as "BB-", "Caa1" or "NR"; for other grades, use a group',
        )
        source.fail(line, "unknown-choice", f'"{ratings[line]}" is not a rating', hint, "rating")
    return known > 0


def rep_lines_of(pool: Pool, start: date | None) -> RepLines:
    """`start` stands for the cut-off where none is stated."""
    source = LoanSource(pool)
    age = source.numbers("age", 0.0)
    broken = (age > np.floor(age)) | (age == np.inf)
    source.refuse(broken, "tenor", "age is not a whole number of months", "write it as 18M or 2Y", "age")
    defaulted = source.values("defaulted").array(bool)
    return RepLines(
        source=source,
        size=source.numbers("size"),
        count=source.numbers("count", 1.0 if source.tape else np.nan),
        age=age,
        defaulted=defaulted,
        payment=source.numbers("payment"),
        servicing=source.numbers("servicing", 0.0),
        **repayment_terms(source, start, defaulted),
        **_coupons(source, defaulted),
        **_credit(source, defaulted),
        prepayment=_shared(source, "prepayment"),
        ccc=_ccc(source),
    )
