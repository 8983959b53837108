"""A pool as arrays with an item for each line. A line is a loan, or several that are alike."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import Fault, suggest
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import Tenor
from credit_dsl.models.numerics.arrays import Floats, Integers, Mask
from credit_dsl.terms.collateral.assumptions import (
    Cdr,
    Counts,
    Cumulative,
    DefaultAssumption,
    PrepaymentAssumption,
)
from credit_dsl.terms.collateral.loans import Amortisation, Loan
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.collateral.ratings import is_ccc
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.waterfall.collateral.sources import LoanSource

_SHAPES = (Amortisation.BULLET, Amortisation.LINEAR, Amortisation.BALLOON, Amortisation.INTEREST_ONLY)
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
    # In periods from now: to maturity, until principal starts, and until the payments would repay the loan.
    periods: Integers
    interest_only: Floats
    amortising: Floats
    linear: Mask
    # The share of today's balance that does not amortise.
    balloon: Floats
    # The fixed rate, or the margin.
    coupon: Floats
    floor: Floats
    servicing: Floats
    # 0 for none, 1 for the pool's, then one for each loan block or each row of the pool's issuers.
    floating: Integers
    issuer: Integers
    default_rate: Indexed[DefaultAssumption | None]
    prepayment: Indexed[PrepaymentAssumption | None]
    recovery: Floats
    ccc: Mask

    @property
    def pool(self) -> Pool:
        return self.source.pool


def _is_not_multiple(months: Floats, step: int) -> Mask:
    """False where there is no value."""
    steps = months / step
    return np.asarray((steps > np.floor(steps)) | (months == np.inf))


def _periods(source: LoanSource, name: str, otherwise: float = np.nan) -> Floats:
    months, frequency = source.numbers(name, otherwise), source.pool.frequency
    if source.on_tape(name) is not None:
        # A loan's payments count back from its maturity, and each falls in the period that holds its date.
        return np.ceil(months / frequency.months - 1e-9)
    if (broken := _is_not_multiple(months, frequency.months)).any():
        line = int(broken.argmax())
        written = source.values(name)[line]
        shown = written if isinstance(written, Tenor) else Tenor(written)
        what = "a term" if name == "term" else name
        message = f"{what} of {shown} is not a whole number of {frequency} periods"
        source.fail(line, "tenor", message, f"change the {name} or the frequency", name, "frequency")
    return months / frequency.months


def _schedule(source: LoanSource) -> dict[str, Any]:
    periods = _periods(source, "term")
    source.refuse_missing(np.isnan(periods), "term")
    kinds = source.required("amortisation")
    is_bullet, is_linear, is_balloon, starts_late = kinds.array(
        lambda kind: [kind == each for each in _SHAPES]
    ).T
    terms = {
        "periods": periods.astype(np.int64),
        "interest_only": periods * is_bullet,
        "amortising": periods,
        "linear": is_linear,
        "balloon": np.zeros(len(periods)),
    }
    has_more = any(map(source.is_given, ("amortisation_term", "balloon", "interest_only_term")))
    if has_more or is_balloon.any() or starts_late.any():
        terms |= _later_repayment(source, periods, is_balloon, starts_late)
        terms["interest_only"] = np.where(is_bullet, periods, terms["interest_only"])
    return terms


def _later_repayment(
    source: LoanSource, periods: Floats, is_balloon: Mask, starts_late: Mask
) -> dict[str, Floats]:
    """The terms of balloon loans, and of loans that start with interest only."""
    longer, balloon = _periods(source, "amortisation_term"), source.numbers("balloon")
    waiting = _periods(source, "interest_only_term")
    for name, values, fits, word in (
        ("amortisation_term", longer, is_balloon, "balloon"),
        ("balloon", balloon, is_balloon, "balloon"),
        ("interest_only_term", waiting, starts_late | is_balloon, "interest_only or balloon"),
    ):
        # The pool's value is for those of its loans that it fits. A tape may fill the others' cells with 0.
        if (column := source.on_tape(name)) is not None:
            unused = (column > 0) & ~fits
        else:
            unused = np.array(
                [getattr(each, name) is not None for each in source.pool.loan.values()] or [False]
            )
            unused = (unused & ~fits) | (~np.isnan(values) & ~fits.any())
        message = f"{name} has a meaning only with amortisation: {word}"
        source.refuse(unused, "conflict", message, "remove it, or change the amortisation", name)
    source.refuse_missing(starts_late & np.isnan(waiting), "interest_only_term")
    message, hint = "a balloon loan needs one of amortisation_term and balloon", "give one, and not both"
    unsure = is_balloon & (np.isnan(longer) == np.isnan(balloon))
    source.refuse(unsure, "conflict", message, hint, "balloon", "amortisation_term", "amortisation")
    hint = "both count from now"
    message = "amortisation_term is shorter than the term"
    source.refuse(is_balloon & (longer < periods), "out-of-range", message, hint, "amortisation_term", "term")
    message = "interest_only_term is longer than the term"
    waits = (starts_late | is_balloon) & ~np.isnan(waiting)
    too_long = waits & (waiting > periods)
    source.refuse(too_long, "out-of-range", message, hint, "interest_only_term", "term")
    return {
        "interest_only": np.where(waits, waiting, 0.0),
        "amortising": np.where(is_balloon & ~np.isnan(longer), longer, periods),
        "balloon": np.where(is_balloon, np.nan_to_num(balloon), 0.0),
    }


def _owners(source: LoanSource, name: str, kind: type) -> Integers:
    """For each line, the block whose floating coupon or issuer it has, numbered as in `RepLines.floating`."""
    own = [getattr(loan, name) is not None for loan in source.pool.loan.values()]
    whose = np.where(own, np.arange(len(own)) + 2, 1) if own else 1
    return np.asarray(source.values(name).array(lambda each: isinstance(each, kind)) * whose)


def _coupons(source: LoanSource) -> dict[str, Any]:
    shared, rates = source.pool.coupon, source.on_tape("coupon")
    floating = np.zeros(len(source), np.int64)
    if rates is None:
        rates = source.required("coupon").array(
            lambda each: each.margin if isinstance(each, Floating) else each, float
        )
        floating = _owners(source, "coupon", Floating)
    for name in ("margin", "floor"):
        if source.on_tape(name) is None:
            continue
        if not isinstance(shared, Floating):
            hint = "give the pool coupon: floating(index: ...)"
            raise Fault("conflict", f"a {name} column needs a floating coupon", hint, ("columns", name))
        if getattr(shared, name):
            message = f"the coupon has a {name}, and so has the tape"
            raise Fault("conflict", message, "remove one of them", ("coupon", name))
    margins, floors = source.on_tape("margin"), source.on_tape("floor")
    return {
        "coupon": rates if margins is None else margins,
        "floor": np.full(len(rates), -np.inf) if floors is None else source.numbers("floor", -np.inf),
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
            where = f" (line {source.tape.rows[line].span.line} of the tape)" if source.tape else ""
            message = f'{name} has no entry for the {pool.group_by} "{labels[line]}"{where}'
            raise Fault("unknown-entry", message, "give every group an entry", name)
    if not pool.loan:
        return (
            Indexed([table[label] for label in labels.values], labels.index) if values[0] is table else values
        )
    keys = []
    for line, (loan, value, label) in enumerate(zip(pool.loan.values(), values, labels, strict=True)):
        value = table[label] if table and value is table else value
        # A count or a total is met by each loan or group that states it, however alike their figures are.
        owner = line if getattr(loan, name) else label
        keys.append((value, owner if isinstance(value, Counts | Cumulative) else None))
    distinct = Indexed.of(keys)
    return Indexed([value for value, _ in distinct.values], distinct.index)


def _issuers(source: LoanSource) -> tuple[Integers, Floats]:
    """Each line's issuer, and that issuer's recovery."""
    pool, names = source.pool, source.tape.labels.get("issuer") if source.tape else None
    blocks: list[tuple[Pool | Loan, tuple[str, ...]]] = [(each, (name,)) for name, each in pool.loan.items()]
    for each, blame in [(pool, ()), *blocks]:
        if each.default_rate is not None and (each.issuer or names):
            message = "defaults come from the issuer's curve or from default_rate, not both"
            raise Fault("conflict", message, "keep one of them", (*blame, "default_rate"), (*blame, "issuer"))
    if names is None:
        if pool.issuers:
            hint = 'add issuer: "HEADING" to the columns'
            raise Fault("conflict", "no column of the tape names these issuers", hint, "issuers")
        recoveries = source.values("issuer").array(lambda each: each.recovery.rate if each else np.nan, float)
        return _owners(source, "issuer", Issuer), recoveries
    if not pool.issuers or not pool.issuers.rows:
        hint = "add issuers: NAME, of a portfolio with a file"
        raise Fault("missing-field", "the tape names issuers, which need curves", hint, "issuers", "columns")
    places = {name: at for at, name in enumerate(pool.issuers.rows)}
    index = names.array(lambda name: places.get(name, -1), np.int64)
    if index.min() < 0:
        name = names[line := int(index.argmin())]
        hint = suggest(name, places, "add it to the portfolio's file")
        source.fail(line, "unknown-name", f"the pool's issuers have no {name}", hint, "issuer")
    return index + 2, np.array([each.recovery.rate for each in pool.issuers.rows.values()])[index]


def _credit(source: LoanSource) -> dict[str, Any]:
    pool, (issuer, issuers_recovery) = source.pool, _issuers(source)
    if pool.group_by is not None and not any(isinstance(getattr(pool, name), dict) for name in _BY_GROUP):
        # Not refused: a scenario may well put one rate in place of the table.
        source.labels(pool.group_by, "group_by")
    for name in _BY_GROUP:
        shared = getattr(pool, name)
        if shared is not None and pool.loan and shared not in source.values(name).values:
            message = f"every loan has its own assumption, so the pool's {name} would change nothing"
            raise Fault("conflict", message, "remove it, or theirs", name)
    defaults, stated = _shared(source, "default_rate"), _shared(source, "recovery")
    recovery = np.array(stated.values, dtype=float)[stated.index]
    recovery = np.where(np.isnan(recovery), issuers_recovery, recovery)
    at_risk = defaults.array(lambda each: each not in _NO_DEFAULTS)
    message = "loans default in this pool, but what they recover is not stated"
    hint = "add recovery: 40% (or 0%) to the pool"
    source.refuse(at_risk & np.isnan(recovery), "missing-field", message, hint, "default_rate")
    return {
        "issuer": issuer,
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


def rep_lines_of(pool: Pool) -> RepLines:
    source = LoanSource(pool)
    age = source.numbers("age", 0.0)
    broken = _is_not_multiple(age, 1)
    source.refuse(broken, "tenor", "age is not a whole number of months", "write it as 18M or 2Y", "age")
    return RepLines(
        source=source,
        size=source.numbers("size"),
        count=source.numbers("count", 1.0 if source.tape else np.nan),
        age=age,
        servicing=source.numbers("servicing", 0.0),
        **_schedule(source),
        **_coupons(source),
        **_credit(source),
        prepayment=_shared(source, "prepayment"),
        ccc=_ccc(source),
    )
