"""A pool as arrays with an item for each line. A line is a loan, or several that are alike."""

from __future__ import annotations

from typing import Any, Generic, TypeVar

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from credit_dsl.base.errors import Fault, suggest
from credit_dsl.base.units import Tenor
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.terms.collateral.assumptions import (
    Cdr,
    Counts,
    Cumulative,
    DefaultAssumption,
    PrepaymentAssumption,
)
from credit_dsl.terms.collateral.loans import Amortisation, Loan
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.waterfall.collateral.ratings import is_ccc
from credit_dsl.waterfall.collateral.sources import LoanSource

T = TypeVar("T")
_BY_GROUP = ("default_rate", "prepayment", "recovery")


@frozen(eq=False)
class Indexed(Generic[T]):
    """The few distinct values of a term, and the index of the one that each line has."""

    values: list[T]
    index: Integers

    def users(self) -> list[tuple[T, Integers]]:
        """Each value that is in use, with the lines that have it."""
        return [(self.values[at], np.flatnonzero(self.index == at)) for at in np.unique(self.index)]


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
    linear: NDArray[np.bool_]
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
    ccc: NDArray[np.bool_]

    @property
    def pool(self) -> Pool:
        return self.source.pool


def _periods(source: LoanSource, name: str, otherwise: float = np.nan) -> Floats:
    months, frequency = source.numbers(name, otherwise), source.pool.frequency
    if (broken := np.isinf(months) | (np.nan_to_num(months) % frequency.months > 0)).any():
        line = int(broken.argmax())
        written = source.values(name)[line]
        shown = written if isinstance(written, Tenor) else Tenor(written)
        what = "a term" if name == "term" else name
        message = f"{what} of {shown} is not a whole number of {frequency} periods"
        source.fail(line, "tenor", message, f"change the {name} or the frequency", name, "frequency")
    return months / frequency.months


def _schedule(source: LoanSource) -> dict[str, Any]:
    periods, kinds = _periods(source, "term"), source.values("amortisation")
    source.require(~np.isnan(periods), "term")
    source.require([each is not None for each in kinds], "amortisation")
    kind = np.array(kinds)
    is_balloon, starts_late = kind == Amortisation.BALLOON, kind == Amortisation.INTEREST_ONLY
    longer, balloon = _periods(source, "amortisation_term"), source.numbers("balloon")
    waiting = _periods(source, "interest_only_term")
    for name, values, fits, word in (
        ("amortisation_term", longer, is_balloon, "balloon"),
        ("balloon", balloon, is_balloon, "balloon"),
        ("interest_only_term", waiting, starts_late, "interest_only"),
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
    source.require(~starts_late | ~np.isnan(waiting), "interest_only_term")
    message, hint = "a balloon loan needs one of amortisation_term and balloon", "give one, and not both"
    unsure = is_balloon & (np.isnan(longer) == np.isnan(balloon))
    source.refuse(unsure, "conflict", message, hint, "balloon", "amortisation_term", "amortisation")
    hint = "both count from now"
    message = "amortisation_term is shorter than the term"
    source.refuse(is_balloon & (longer < periods), "out-of-range", message, hint, "amortisation_term", "term")
    message = "interest_only_term is longer than the term"
    too_long = starts_late & (waiting > periods)
    source.refuse(too_long, "out-of-range", message, hint, "interest_only_term", "term")
    return {
        "periods": periods.astype(np.int64),
        "interest_only": np.select([starts_late, kind == Amortisation.BULLET], [waiting, periods], 0.0),
        "amortising": np.where(is_balloon & ~np.isnan(longer), longer, periods),
        "linear": kind == Amortisation.LINEAR,
        "balloon": np.where(is_balloon, np.nan_to_num(balloon), 0.0),
    }


def _owners(source: LoanSource, name: str, kind: type) -> Integers:
    """For each line, the block whose floating coupon or issuer it has, numbered as in `RepLines.floating`."""
    own = [getattr(loan, name) is not None for loan in source.pool.loan.values()]
    whose = np.where(own, np.arange(len(own)) + 2, 1) if own else 1
    return np.where([isinstance(each, kind) for each in source.values(name)], whose, 0)


def _coupons(source: LoanSource) -> dict[str, Any]:
    shared, coupons = source.pool.coupon, source.values("coupon")
    source.require([each is not None for each in coupons], "coupon")
    for name in ("margin", "floor"):
        if source.on_tape(name) is None:
            continue
        if not isinstance(shared, Floating):
            hint = "give the pool coupon: floating(index: ...)"
            raise Fault("conflict", f"a {name} column needs a floating coupon", hint, ("columns", name))
        if getattr(shared, name):
            message = f"the coupon has a {name}, and so has the tape"
            raise Fault("conflict", message, "remove one of them", ("coupon", name))
    rates = np.array([each.margin if isinstance(each, Floating) else each for each in coupons])
    margins, floors = source.on_tape("margin"), source.on_tape("floor")
    return {
        "coupon": rates if margins is None else margins,
        "floor": np.full(len(rates), -np.inf) if floors is None else source.numbers("floor", -np.inf),
        "floating": _owners(source, "coupon", Floating),
    }


def _shared(source: LoanSource, name: str) -> Indexed[Any]:
    """An assumption for each line: its own, its group's or the pool's. Equal rates are shared."""
    values, group_by = source.values(name), source.pool.group_by
    own = [line if getattr(loan, name) else None for line, loan in enumerate(source.pool.loan.values())]
    owners: list[Any] = own or [None] * len(values)
    if isinstance(table := getattr(source.pool, name), dict):
        if group_by is None:
            hint = 'add group_by: "rating", "group" or a heading of the tape'
            raise Fault("missing-field", f"{name} is a table, so the pool needs group_by", hint, name)
        labels = source.labels(group_by, "group_by")
        for line, label in enumerate(labels):
            if values[line] is table and label not in table:
                where = f" (line {source.tape.rows[line].span.line} of the tape)" if source.tape else ""
                message = f'{name} has no entry for the {group_by} "{label}"{where}'
                raise Fault("unknown-entry", message, "give every group an entry", name)
        values = [table[label] if each is table else each for each, label in zip(values, labels, strict=True)]
        owners = [label if each is None else each for each, label in zip(owners, labels, strict=True)]
    # A count or a total is met by each loan or group that states it, however alike their figures are.
    keys = (
        (each, owner if isinstance(each, Counts | Cumulative) else None)
        for each, owner in zip(values, owners, strict=True)
    )
    distinct: dict[Any, int] = {}
    index = np.array([distinct.setdefault(key, len(distinct)) for key in keys])
    return Indexed([each for each, _ in distinct], index)


def _issuers(source: LoanSource) -> tuple[Integers, Floats]:
    """Each line's issuer, and that issuer's recovery."""
    pool, names = source.pool, source.on_tape("issuer")
    blocks: list[tuple[Pool | Loan, tuple[str, ...]]] = [(each, (name,)) for name, each in pool.loan.items()]
    for each, blame in [(pool, ()), *blocks]:
        if each.default_rate is not None and (each.issuer or names):
            message = "defaults come from the issuer's curve or from default_rate, not both"
            raise Fault("conflict", message, "keep one of them", (*blame, "default_rate"), (*blame, "issuer"))
    if names is None:
        if pool.issuers:
            hint = 'add issuer: "HEADING" to the columns'
            raise Fault("conflict", "no column of the tape names these issuers", hint, "issuers")
        issuers = source.values("issuer")
        recoveries = [each.recovery.rate if each else np.nan for each in issuers]
        return np.where(np.isnan(recoveries), 0, _owners(source, "issuer", object)), np.array(recoveries)
    if not pool.issuers or not pool.issuers.rows:
        hint = "add issuers: NAME, of a portfolio with a file"
        raise Fault("missing-field", "the tape names issuers, which need curves", hint, "issuers", "columns")
    places = {name: at for at, name in enumerate(pool.issuers.rows)}
    for line, name in enumerate(names):
        if name not in places:
            hint = suggest(name, places, "add it to the portfolio's file")
            source.fail(line, "unknown-name", f"the pool's issuers have no {name}", hint, "issuer")
    index = np.array([places[name] for name in names])
    return index + 2, np.array([each.recovery.rate for each in pool.issuers.rows.values()])[index]


def _credit(source: LoanSource) -> dict[str, Any]:
    pool, (issuer, issuers_recovery) = source.pool, _issuers(source)
    if pool.group_by is not None and not any(isinstance(getattr(pool, name), dict) for name in _BY_GROUP):
        # Not refused: a scenario may well put one rate in place of the table.
        source.labels(pool.group_by, "group_by")
    for name in _BY_GROUP:
        shared = getattr(pool, name)
        if shared is not None and pool.loan and shared not in source.values(name):
            message = f"every loan has its own assumption, so the pool's {name} would change nothing"
            raise Fault("conflict", message, "remove it, or theirs", name)
    defaults, stated = _shared(source, "default_rate"), _shared(source, "recovery")
    recovery = np.array(stated.values, dtype=float)[stated.index]
    recovery = np.where(np.isnan(recovery), issuers_recovery, recovery)
    at_risk = np.array([each not in (None, Cdr(rate=0.0)) for each in defaults.values])[defaults.index]
    message = "loans default in this pool, but what they recover is not stated"
    hint = "add recovery: 40% (or 0%) to the pool"
    source.refuse(at_risk & np.isnan(recovery), "missing-field", message, hint, "default_rate")
    return {"issuer": issuer, "default_rate": defaults, "recovery": np.nan_to_num(recovery)}


def _ccc(source: LoanSource) -> NDArray[np.bool_]:
    ratings = source.values("rating")
    known = {each: each is not None and is_ccc(each) for each in set(ratings)}
    for line, rating in enumerate(ratings):
        if known[rating] is None:
            hint = 'write one such as "BB-", "Caa1" or "NR"; for other grades, use a group'
            source.fail(line, "unknown-choice", f'"{rating}" is not a rating', hint, "rating")
    return np.array([known[each] for each in ratings])


def rep_lines_of(pool: Pool) -> RepLines:
    source = LoanSource(pool)
    age = source.numbers("age", 0.0)
    broken = np.isinf(age) | (np.nan_to_num(age) % 1 > 0)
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
