"""Tables that describe a pool as it stands today."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from credit_dsl.base.cashflows import Cashflows
from credit_dsl.base.errors import CreditError, Fault, suggest
from credit_dsl.base.units import COUNT, FLOWS, MONEY, NUMBER, PERCENT, TEXT
from credit_dsl.models.numerics.arrays import Floats, Integers
from credit_dsl.schema.members import measure
from credit_dsl.tables.numbers import is_missing, read_number
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.collateral.tape_reader import Tape
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.collateral.steps import Tapes

_MOST_BANDS = 10
_MISSING = "(none)"
_LABELS = ("rating", "group", "amortisation")


def todays_terms(loans: Loans) -> dict[str, Floats]:
    lines = loans.lines
    return {
        "balance": lines.size,
        "coupon": loans.first_coupons,
        "term": lines.term,
        "age": lines.age,
    }


def _bands(values: Floats, suffix: str = "") -> tuple[list[str], Integers]:
    """Each value if there are few, or else bands of a round width that hold their lower ends."""
    known, values = ~np.isnan(values), values.round(9)
    distinct = np.unique(values[known])
    if len(distinct) <= _MOST_BANDS:
        edges, names = distinct, [f"{each:,.12g}{suffix}" for each in distinct]
    else:
        least = (distinct[-1] - distinct[0]) / _MOST_BANDS
        power = 10.0 ** math.floor(math.log10(least))
        width = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
        steps = np.arange(math.floor(distinct[0] / width) - 1, math.floor(distinct[-1] / width) + 3)
        edges = (steps * width).round(9)
        names = [f"{low:,.12g}{suffix} to <{high:,.12g}{suffix}" for low, high in pairwise(edges)]
    return [*names, _MISSING], np.where(known, np.searchsorted(edges, values, "right") - 1, len(names))


def _numbers(tape: Tape, column: int) -> Floats | None:
    """A column's values, if it holds only numbers and blanks."""
    cells = tape.rows.column(column)
    rows = (row for row in tape.rows.where(cells.first_rows()) if not is_missing(row.cells[column]))
    try:
        values = {row.cells[column]: read_number(tape.table, row, column).value() for row in rows}
    except CreditError:
        return None
    return cells.array(lambda cell: values.get(cell, np.nan), float)


def _strata(loans: Loans, by: str) -> tuple[list[str], Integers]:
    source, terms = loans.lines.source, todays_terms(loans)
    tape = source.tape
    column = tape.table.headed(by) if tape else None
    if by in terms and not (tape and column is not None and by not in tape.columns):
        return _bands(terms[by] * 100, "%") if by == "coupon" else _bands(terms[by], "M" * (by != "balance"))
    if tape and (column := tape.columns.get(by, column)) is not None:
        if (numbers := _numbers(tape, column)) is not None:
            return _bands(numbers)
        labels = tape.rows.column(column)
    elif by in _LABELS:
        labels = source.values(by)
    else:
        known = [*terms, *([*tape.columns, *tape.table.header.cells] if tape else _LABELS)]
        raise Fault("unknown-field", f"the loans have no {by}", suggest(by, known))
    names, index = np.unique([str(each or _MISSING) for each in labels.values], return_inverse=True)
    return names.tolist(), index[labels.index]


@measure(Pool, FLOWS)
def strats(loans: Loans, *, by: str) -> Cashflows:
    """The loans by a term or a column of the tape: their balance, and averages weighted by it."""
    (names, index), lines, terms = _strata(loans, by), loans.lines, todays_terms(loans)
    used, index = np.unique(index, return_inverse=True)
    balance, counts = np.bincount(index, lines.size), np.bincount(index, lines.count)
    coupon, term, age = (
        np.bincount(index, lines.size * terms[n]) / balance for n in ("coupon", "term", "age")
    )
    return Cashflows(
        {
            "group": (TEXT, [names[each] for each in used]),
            **({} if np.isnan(counts).any() else {"count": (COUNT, counts.astype(int))}),
            "balance": (MONEY, balance),
            "share": (PERCENT, balance / loans.size),
            "coupon": (PERCENT, coupon),
            "term_months": (NUMBER, term),
            "age_months": (NUMBER, age),
        }
    )


@measure(Pool, FLOWS)
def skipped(tapes: Tapes) -> Cashflows:
    """The rows of the tape that hold no loan, and why."""
    rows = [each for tape in tapes for each in tape.skipped]
    units = {"line": COUNT, "reason": TEXT, "balance": MONEY}
    return Cashflows({name: (unit, [getattr(row, name) for row in rows]) for name, unit in units.items()})
