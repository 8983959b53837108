"""Read a loan tape, which has a row for each loan, into an array for each term."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Annotated, NamedTuple, cast

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from credit_dsl.base.errors import CreditError, Diagnostic, Location, error, suggest
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import INTERNAL, Dimension
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.field_types import FieldType
from credit_dsl.schema.kinds import Datum, RowTerms, WholeTable, kind, term
from credit_dsl.tables.cells import tenor_in
from credit_dsl.tables.columns import Row, Rows
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import is_missing, plain_amounts, read_amount, read_number, require_value
from credit_dsl.tables.reader import Table, heading_key
from credit_dsl.tables.rows import MOST_ERRORS
from credit_dsl.tables.titles_and_totals import SUMMARY_LABEL
from credit_dsl.terms.collateral.loans import Amortisation

RATES = ("coupon", "margin", "floor", "servicing", "balloon", "recovery")
MONTHS = ("term", "age", "amortisation_term", "interest_only_term")
LABELS = ("id", "amortisation", "rating", "issuer")
COLUMNS = ("balance", *RATES, *MONTHS, *LABELS)
# Only these are found by their heading. Others must be mapped, since "age" may well be the borrower's.
_FOUND_BY_NAME = ("balance", "coupon", "term")
# These terms apply to only some loans, so the other loans leave them blank.
_MAY_BE_BLANK = ("floor", "balloon", "amortisation_term", "interest_only_term")
_IN_YEARS = re.compile(r"(?<![a-z])(years?|yrs?)(?![a-z])")

# An entry of a pool's `columns`: the term, its heading, and where that is written.
ColumnMapping = tuple[str, str, Location]


class SkippedRow(NamedTuple):
    line: int
    reason: str
    balance: float


@frozen(eq=False)
class Tape:
    table: Table
    # The rows that hold a loan.
    rows: Rows
    skipped: list[SkippedRow]
    # By term: its column in the table, and its value for each loan. A blank that is allowed is NaN.
    columns: dict[str, int]
    numbers: dict[str, Floats]
    labels: dict[str, Indexed[str]]

    def cells(self, name: str) -> Indexed[str] | None:
        """Each loan's cell under a heading. `name` may also be a term that the pool maps to a heading."""
        column = self.table.column(name)
        column = self.columns.get(name) if column is None else column
        return None if column is None else self.rows.column(column)


@kind("tape", written=False)
@frozen(kw_only=True)
class TapeContents(WholeTable):
    """All of a tape's loans as one block, since a block for each would not scale."""

    tape: Annotated[Tape, FieldType((Dimension.INTERNAL,))] = term("The loans.")


def _find_columns(table: Table, mapped: tuple[ColumnMapping, ...], given: frozenset[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for name, heading, place in mapped:
        if name not in COLUMNS:
            raise error("unknown-field", f"a tape's loans have no {name}", place, suggest(name, COLUMNS))
        if name in given:
            raise error("conflict", f"the pool gives its own {name}", place, "remove that, or this column")
        if (column := table.column(heading)) is None:
            hint = suggest(heading, table.header.cells)
            raise error("table", f"the tape has no column {heading}", place, hint)
        columns[name] = column
    for name in _FOUND_BY_NAME:
        if name in columns or name in given:
            continue
        if (column := table.column(name)) is None:
            hint = f'name its heading in the pool, as in columns: {{ {name}: "..." }}'
            raise error("table", f"the tape has no {name} column", table.header.locate(0), hint)
        columns[name] = column
    return columns


@frozen
class _CellReader:
    """Reads and checks the cells of a tape, with a method for each type of column."""

    table: Table
    rates_in: RateUnit | None
    currency: str | None

    def refuse(self, row: Row, column: int, what: str, hint: str) -> CreditError:
        message = f"{self.table.cite(row, column)} {what}"
        return error("table", message, row.locate(column), hint)

    def amount(self, row: Row, column: int) -> float:
        number = read_amount(self.table, row, column, self.currency)
        if number.suffix or not 0 <= number.value() < 1e18:
            raise self.refuse(row, column, "is not a balance", "write an amount of zero or more")
        return number.value()

    def rate(self, row: Row, column: int) -> float:
        number = read_number(self.table, row, column)
        if not number.suffix and self.rates_in is None:
            message = f"the rates under {self.table.header.cells[column]} have no unit"
            hint = "add rates_in: percent (or bp, or fraction) to the pool"
            raise error("unit-missing", message, self.table.header.locate(column), hint)
        rate = number.value(self.rates_in)
        if not 0 <= rate <= 1:
            raise self.refuse(row, column, "is not between 0% and 100%", "check it, and the pool's rates_in")
        return rate

    def months(self, row: Row, column: int) -> float:
        if (tenor := tenor_in(row.cells[column])) is not None:
            months = round(float(tenor.months), 9)
        else:
            number = read_number(self.table, row, column)
            in_years = _IN_YEARS.search(self.table.header.cells[column].lower())
            months = math.nan if number.suffix else round(number.value() * (12 if in_years else 1), 9)
        if not 0 <= months <= 2400 or months % 1:
            hint = "write whole months, from 0 to 2400, or a tenor such as 5Y"
            raise self.refuse(row, column, "is not a number of months", hint)
        return months

    def label(self, row: Row, column: int) -> str:
        require_value(self.table, row, column)
        return row.cells[column]

    def issuer(self, row: Row, column: int) -> str:
        """Read an issuer's name. NA is a real ticker, so here it does not mean a missing value."""
        return "NA" if row.cells[column] == "NA" else self.label(row, column)

    def amortisation(self, row: Row, column: int) -> Amortisation:
        word = heading_key(self.label(row, column))
        if word not in list(Amortisation):
            raise self.refuse(row, column, "is no kind of amortisation", suggest(word, Amortisation))
        return Amortisation(word)

    def read(self, name: str, row: Row, column: int) -> float | str:
        if name in _MAY_BE_BLANK and is_missing(row.cells[column]):
            return math.nan
        if name in (*RATES, *MONTHS):
            return self.rate(row, column) if name in RATES else self.months(row, column)
        special: dict[str, Callable[[Row, int], float | str]]
        special = {"balance": self.amount, "amortisation": self.amortisation, "issuer": self.issuer}
        return special.get(name, self.label)(row, column)

    def column(self, name: str, rows: Rows, column: int) -> Indexed[float | str | None]:
        """One term of every row, or None where it cannot be read. Each distinct text is read once."""
        cells = rows.column(column)
        if name == "balance" and (amounts := plain_amounts(self.table, cells.values)):
            return Indexed(amounts, cells.index)
        if name == "id" and not any(map(is_missing, cells.values)):
            return cells
        values: list[float | str | None] = []
        for row in rows.where(cells.first_rows()):
            try:
                values.append(self.read(name, row, column))
            except CreditError:
                values.append(None)
        return Indexed(values, cells.index)


def _refuse_foreign_row(row: Row, column: int | None, currency: str | None) -> None:
    """Refuse a row of totals, or a loan in another currency. Either would distort the pool's balance."""
    if SUMMARY_LABEL.fullmatch(row.cells[0]):
        raise error("table", f"{row.cells[0]} looks like a summary of other rows", row.locate(0), "remove it")
    if column is not None and currency and row.cells[column].upper() != currency:
        message = f"this loan is in {row.cells[column] or 'no currency'}, but the pool is in {currency}"
        raise error("currency", message, row.locate(column), "use one currency: none is ever converted")


def _is_foreign(rows: Rows, column: int | None, currency: str | None) -> NDArray[np.bool_]:
    found = rows.column(0).array(lambda cell: SUMMARY_LABEL.fullmatch(cell) is not None)
    return (
        found | rows.column(column).array(lambda cell: cell.upper() != currency)
        if column is not None and currency
        else found
    )


def _refuse_duplicate_ids(tape: Tape) -> None:
    if (ids := tape.labels.get("id")) and len(ids.values) < len(ids):
        first = ids.first_rows()[ids.index]
        again = int(np.argmax(first != np.arange(len(ids))))
        message = f"loan {ids[again]} is already on line {tape.rows[int(first[again])].span.line}"
        raise error(
            "duplicate", message, tape.rows[again].locate(tape.columns["id"]), "keep one row for each loan"
        )


def _refuse_wrong_unit(tape: Tape, rates_in: RateUnit | None) -> None:
    """Catch fractions read as percent, or percent read as bp. They are in range, but 100 times too low."""
    for name in ("coupon", "margin"):
        if name in tape.numbers and rates_in and 0 < (highest := tape.numbers[name].max()) <= 0.003:
            column, row = tape.columns[name], tape.rows[int(tape.numbers[name].argmax())]
            if not read_number(tape.table, row, column).suffix:
                message = f"read as {rates_in}, the highest {name} on the tape is only {highest:.4%}"
                hint = "check the pool's rates_in; if it is right, write % in the cells"
                raise error("table", message, row.locate(column), hint)


def _numbers(column: Indexed[float | str | None]) -> Floats:
    return np.array(column.values, dtype=float)[column.index]


def _is_wrong(column: Indexed[float | str | None]) -> NDArray[np.bool_]:
    return column.array(lambda each: each is None) if None in column.values else np.zeros(len(column), bool)


def _refuse_rows(rows: Rows, cells: _CellReader, columns: dict[str, int], currencies: int | None) -> None:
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


def read_tape(
    table: Table,
    columns: tuple[ColumnMapping, ...] | None,
    rates_in: RateUnit | None,
    currency: str | None,
    given: frozenset[str],
) -> list[RowTerms]:
    """Read the tape as one block. `given` names the fields that the pool states for every loan."""
    term_columns, cells = _find_columns(table, columns or (), given), _CellReader(table, rates_in, currency)
    currencies, rows = table.column("currency", "ccy"), table.rows
    terms = {name: cells.column(name, rows, column) for name, column in term_columns.items()}
    balances = _numbers(terms["balance"])
    is_empty = balances == 0
    is_skipped = is_empty | (_numbers(terms["term"]) == 0 if "term" in terms else False)
    is_wrong = np.logical_or.reduce([_is_wrong(each) for each in terms.values()]) & ~is_skipped
    is_wrong |= _is_wrong(terms["balance"]) | (_is_foreign(rows, currencies, currency) & ~is_empty)
    _refuse_rows(rows.where(np.flatnonzero(is_wrong)), cells, term_columns, currencies)
    loans, skipped = np.flatnonzero(~is_skipped), np.flatnonzero(is_skipped)
    if not len(loans):
        hint = "each row has a zero balance or no term left: check the pool's columns"
        raise error("table", "the tape holds no loan", table.header.locate(term_columns["balance"]), hint)
    lines = rows.where(skipped).lines() if len(skipped) else []
    tape = Tape(
        table,
        rows.where(loans),
        [
            SkippedRow(line, "no term left" if balance else "zero balance", balance)
            for line, balance in zip(lines, balances[skipped].tolist(), strict=True)
        ],
        term_columns,
        {name: _numbers(each)[loans] for name, each in terms.items() if name not in LABELS},
        {name: cast(Indexed[str], each.taken(loans)) for name, each in terms.items() if name in LABELS},
    )
    _refuse_duplicate_ids(tape)
    _refuse_wrong_unit(tape, rates_in)
    return [RowTerms("tape contents", table.header.span, {"tape": Datum(tape, INTERNAL, table.header.span)})]
