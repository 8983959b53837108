"""Read a loan tape, which has a row for each loan, into an array for each term."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, NamedTuple

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import CreditError, Diagnostic, error
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import INTERNAL, Dimension
from credit_dsl.models.numerics.arrays import Floats, Mask
from credit_dsl.schema.field_types import FieldType
from credit_dsl.schema.kinds import Datum, RowTerms, WholeTable, kind, term
from credit_dsl.tables.cells import looks_like_date
from credit_dsl.tables.columns import Row, Rows
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import looks_like_number, read_number
from credit_dsl.tables.rows import MOST_ERRORS, totals_by_sum, warn_of_other_currencies
from credit_dsl.tables.table import Mapped, Table
from credit_dsl.tables.titles_and_totals import SUMMARY_LABEL
from credit_dsl.terms.collateral.tape_cells import Cell, CellReader
from credit_dsl.terms.collateral.tape_columns import LABELS, find_columns, id_column, period_column

# Below these, a column's highest bare rate is refused as being in the wrong unit.
_TOO_LOW = {"coupon": 0.003, "margin": 0.003, "recovery": 0.01, "balloon": 0.01, "price": 0.02}


class SkippedRow(NamedTuple):
    line: int
    reason: str
    balance: float


@frozen(eq=False)
class Tape:
    # It has only the rows that hold a loan, and names the column of each term that was read.
    table: Table
    skipped: list[SkippedRow]
    # By term: its column in the table, and its value for each loan. A blank that is allowed is NaN or None.
    columns: dict[str, int]
    numbers: dict[str, Floats]
    labels: dict[str, Indexed[Any]]
    # Where the tape gives dates for its terms.
    maturities: Indexed[date | None] | None

    @property
    def rows(self) -> Rows:
        return self.table.rows

    def cells(self, name: str) -> Indexed[str] | None:
        """Each loan's cell under a heading. `name` may also be a term that the pool maps to a heading."""
        column = self.table.headed(name)
        column = self.columns.get(name) if column is None else column
        return None if column is None else self.rows.column(column)


@kind("tape", written=False)
@frozen(kw_only=True)
class TapeContents(WholeTable):
    """All of a tape's loans as one block, since a block for each would not scale."""

    tape: Annotated[Tape, FieldType((Dimension.INTERNAL,))] = term("The loans.")


def _refuse_foreign_row(row: Row, column: int | None, currency: str | None) -> None:
    """Refuse a row of totals, or a loan in another currency. Either would distort the pool's balance."""
    if SUMMARY_LABEL.fullmatch(row.cells[0]):
        raise error("table", f"{row.cells[0]} looks like a summary of other rows", row.locate(0), "remove it")
    if column is not None and currency and row.cells[column].upper() != currency:
        message = f"this loan is in {row.cells[column] or 'no currency'}, but the pool is in {currency}"
        raise error("currency", message, row.locate(column), "use one currency: none is ever converted")


def _is_foreign(rows: Rows, column: int | None, currency: str | None) -> Mask:
    found: Mask = rows.column(0).array(lambda cell: SUMMARY_LABEL.fullmatch(cell) is not None)
    if column is not None and currency:
        found |= rows.column(column).array(lambda cell: cell.upper() != currency)
    return found


def _refuse_repeated_loans(tape: Tape) -> None:
    """A servicer's file may have a row for each loan and month, which must not be added up."""
    table, is_mapped = tape.table, "id" in tape.columns
    column = tape.columns["id"] if is_mapped else id_column(table)
    if column is None or "id" in table.terms.keys() - tape.columns.keys():
        return
    ids = table.rows.column(column)
    repeats = (ids.first_rows()[ids.index] != np.arange(len(ids))) if len(ids.values) < len(ids) else None
    if repeats is None or not (repeats := repeats & ids.array(bool)).any():
        return
    again = int(repeats.argmax())
    earlier, row = tape.rows[int(ids.first_rows()[ids.index[again]])], tape.rows[again]
    message = f"loan {ids[again]} is already on line {earlier.span.line}"
    if (period := period_column(table)) is not None and earlier.cells[period] != row.cells[period]:
        test = f'row["{table.header.cells[period]}"] == "{tape.rows[-1].cells[period]}"'
        raise error(
            "duplicate",
            f"{message}, for another date",
            row.locate(column),
            f"keep one date: add where: {test}",
        )
    if is_mapped:
        hint = "keep one row for each loan; if there is one for each month, choose a month with where"
        raise error("duplicate", message, row.locate(column), hint)
    hint = "if they are one loan in two months, choose one with where; if not, add id: none to the columns"
    table.warn("duplicate", f"{message}, and both rows are counted", row.locate(column), hint)


def _refuse_wrong_unit(tape: Tape, rates_in: RateUnit | None) -> None:
    """Catch fractions read as percent, or percent read as bp. They are in range, but 100 times too low."""
    for name, least in _TOO_LOW.items():
        sizes = np.abs(np.nan_to_num(tape.numbers.get(name, np.zeros(1))))
        is_scaled = name in ("coupon", "margin") or rates_in is not RateUnit.FRACTION
        if rates_in and is_scaled and 0 < sizes.max() <= least:
            column, row = tape.columns[name], tape.rows[int(sizes.argmax())]
            is_bare = looks_like_number(row.cells[column]) and not read_number(tape.table, row, column).suffix
            if is_bare and not tape.table.unit(column).rate:
                message = f"read as {rates_in}, the highest {name} on the tape is only {sizes.max():.4%}"
                hint = f"check rates_in, or give the column its own unit: {name}: row[{column + 1}] * 100%"
                raise error("table", message, row.locate(column), hint)


def _numbers(column: Indexed[Cell | None]) -> Floats:
    return np.array(column.values, dtype=float)[column.index]


def _is_wrong(column: Indexed[Cell | None]) -> Mask:
    return column.array(lambda each: each is None) if None in column.values else np.zeros(len(column), bool)


def _labels(name: str, column: Indexed[Cell | None]) -> Indexed[Any]:
    if name == "id":
        return column
    return Indexed([None if isinstance(each, float) else each for each in column.values], column.index)


def _has_matured(terms: dict[str, Indexed[Cell | None]], today: date | None) -> Mask:
    """A defaulted loan stays in the pool, whenever it was due."""
    found = _numbers(terms["term"]) == 0 if "term" in terms else np.zeros(len(terms["balance"]), bool)
    if today and "maturity" in terms:
        found |= terms["maturity"].array(lambda day: isinstance(day, date) and day <= today)
    return found & ~terms["defaulted"].array(lambda each: each is True) if "defaulted" in terms else found


def _refuse_rows(rows: Rows, cells: CellReader, columns: dict[str, int], currencies: int | None) -> None:
    """Give the first error of each of these rows."""
    errors: dict[Diagnostic, None] = {}
    for row in rows:
        try:
            cells.amount(row, columns["balance"])
            _refuse_foreign_row(row, currencies, cells.currency)
            for name in sorted(columns, key=lambda name: name != "term"):
                cells.read(name, row, columns[name])
        except CreditError as problem:
            errors |= dict.fromkeys(problem.diagnostics)
            if len(errors) >= MOST_ERRORS or problem.diagnostics[0].code == "unit-missing":
                break
    if errors:
        raise CreditError(*errors)


def _maturities(cells: CellReader, table: Table, column: int | None) -> Indexed[date | None] | None:
    if column is None or not any(map(looks_like_date, (written := table.rows.column(column)).values)):
        return None
    return written.mapped(lambda text: cells.day(table.header.holding(column, text), column))


def read_tape(
    table: Table,
    rates_in: RateUnit | None,
    currency: str | None,
    group_by: str | None,
    valuation_date: date | None,
    cutoff: date | None,
    given: frozenset[str],
) -> list[RowTerms]:
    """Read the tape as one block. `given` names the fields that the pool states for every loan."""
    columns, today = find_columns(table, given, group_by), cutoff or valuation_date
    cells = CellReader(table, rates_in, currency, today, "coupon" in columns and "margin" in columns)
    currencies, rows = table.column("currency", "ccy"), table.rows
    warn_of_other_currencies(table, currency)
    terms = {name: cells.column(name, column) for name, column in columns.items()}
    balances = _numbers(terms["balance"])
    is_empty, is_total = balances == 0, totals_by_sum(table, columns["balance"], balances)
    is_skipped = is_empty | is_total | _has_matured(terms, today)
    is_wrong = np.logical_or.reduce([_is_wrong(each) for each in terms.values()]) & ~is_skipped
    is_wrong |= _is_wrong(terms["balance"]) | (
        _is_foreign(rows, currencies, currency) & ~is_empty & ~is_total
    )
    _refuse_rows(rows.where(np.flatnonzero(is_wrong)), cells, columns, currencies)
    loans, skipped = np.flatnonzero(~is_skipped), np.flatnonzero(is_skipped & ~is_total)
    if not len(loans):
        hint = "each row has a zero balance or no term left: check the pool's columns"
        raise error("table", "the tape holds no loan", table.header.locate(columns["balance"]), hint)
    lines = rows.where(skipped).lines() if len(skipped) else []
    found = {name: Mapped(at, table.header.span) for name, at in columns.items()}
    kept = evolve(table, rows=rows.where(loans), terms=found | dict(table.terms))
    tape = Tape(
        kept,
        [
            SkippedRow(line, "no term left" if balance else "zero balance", balance)
            for line, balance in zip(lines, balances[skipped].tolist(), strict=True)
        ],
        columns,
        {name: _numbers(each)[loans] for name, each in terms.items() if name not in LABELS},
        {name: _labels(name, each.taken(loans)) for name, each in terms.items() if name in LABELS},
        _maturities(cells, kept, columns.get("term")),
    )
    _refuse_repeated_loans(tape)
    _refuse_wrong_unit(tape, rates_in)
    place = table.header.span
    return [RowTerms("tape contents", place, {"tape": Datum(tape, INTERNAL, place)}, table=kept)]
