"""A pool's loans as rows, for loops and for `credit-dsl cashflows FILE POOL.rows`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from datetime import date

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.columns import Column, RowSet, Vector
from credit_dsl.base.errors import CreditError, Fault
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import (
    BASIS_POINTS,
    BOOLEAN,
    DATE,
    FLOWS,
    MONEY,
    PERCENT,
    TENOR,
    TEXT,
    Tenor,
    Unit,
)
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import measure, row_terms, step
from credit_dsl.tables.typed import shown_columns
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.loans.sources import joined


def _tenors(months: Floats) -> Indexed[Tenor]:
    distinct, index = np.unique(months, return_inverse=True)
    return Indexed([Tenor(round(each, 9)) for each in distinct.tolist()], index)


def _maturities(loans: Loans, today: date | None) -> Vector:
    source, start = loans.lines.source, loans.deal.start
    counted = _tenors(loans.lines.term).mapped(lambda each: start and add_months(start, round(each.months)))
    stated = source.values("maturity")
    if source.tape and source.tape.maturities:
        stated = joined(source.tape.maturities, [*stated][source.rows :])
    return Indexed.zipped(stated, counted).mapped(lambda pair: pair[0] or pair[1])


def _ids(loans: Loans, _: date | None) -> Vector:
    source = loans.lines.source
    ids = source.values("id")
    return joined(ids.taken(np.arange(source.rows)), list(source.pool.loan)) if source.blocks else ids


def _labels(name: str) -> Callable[[Loans, date | None], Vector]:
    return lambda loans, _: loans.lines.source.values(name).mapped(lambda each: str(each) if each else None)


def _floors(loans: Loans, _: date | None) -> Vector:
    return np.where(np.isfinite(loans.lines.floor), loans.lines.floor, np.nan)


_TERMS: dict[str, tuple[Unit, Callable[[Loans, date | None], Vector]]] = {
    "id": (TEXT, _ids),
    "balance": (MONEY, lambda loans, _: loans.lines.size),
    "coupon": (PERCENT, lambda loans, _: loans.first_coupons),
    "margin": (BASIS_POINTS, lambda loans, _: np.where(loans.lines.floating > 0, loans.lines.coupon, np.nan)),
    "floor": (PERCENT, _floors),
    "term": (TENOR, lambda loans, _: _tenors(loans.lines.term)),
    "maturity": (DATE, _maturities),
    "age": (TENOR, lambda loans, _: _tenors(loans.lines.age)),
    "amortisation": (TEXT, _labels("amortisation")),
    "servicing": (PERCENT, lambda loans, _: loans.lines.servicing),
    "recovery": (PERCENT, lambda loans, _: loans.lines.recovery),
    "price": (PERCENT, lambda loans, _: loans.lines.source.numbers("price")),
    "defaulted": (BOOLEAN, lambda loans, _: loans.lines.defaulted),
    "rating": (TEXT, _labels("rating")),
    "group": (TEXT, _labels("group")),
}

row_terms(Pool, {name: unit for name, (unit, _) in _TERMS.items()})


def _column(loans: Loans, today: date | None, name: str) -> Column:
    (unit, read), source = _TERMS[name], loans.lines.source
    values = read(loans, today)
    missing = values.array(lambda each: each is None) if isinstance(values, Indexed) else np.isnan(values)

    def refuse(line: int) -> Exception:
        try:
            source.fail(
                line, "not-given", f"this loan has no {name}", f"test it first with known(r.{name})", name
            )
        except (CreditError, Fault) as problem:
            return problem

    return Column(unit, values, missing, np.zeros(len(missing), bool), refuse)


@step(Pool)
def row_set(loans: Loans, valuation_date: date | None) -> RowSet:
    tape, columns = (
        loans.lines.source.tape,
        functools.cache(functools.partial(_column, loans, valuation_date)),
    )
    return RowSet(
        len(loans.lines.size),
        lambda at: tape.rows.place(at) if tape and at < len(tape.rows) else None,
        columns,
    )


@measure(Pool, FLOWS)
def rows(loans: Loans, valuation_date: date | None) -> Cashflows:
    """The loans' terms as they were understood, then the tape's other columns. A loop can run over them."""
    tape, columns = loans.lines.source.tape, {name: _column(loans, valuation_date, name) for name in _TERMS}
    shown = {name: (each.unit, each.cells()) for name, each in columns.items() if not each.missing.all()}
    if not loans.lines.defaulted.any():
        del shown["defaulted"]
    if not tape:
        return Cashflows(shown)
    blanks = [None] * len(loans.lines.source.blocks)
    others = {name: (unit, [*cells, *blanks]) for name, (unit, cells) in shown_columns(tape.table).items()}
    return Cashflows(
        {"line": others["line"]} | shown | {n: each for n, each in others.items() if n not in shown}
    )
