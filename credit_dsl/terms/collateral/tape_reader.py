"""Read a loan tape, which has a row for each loan, into an array for each term."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from attrs import frozen

from credit_dsl.base.errors import CreditError, Diagnostic, Location, error, suggest
from credit_dsl.base.units import INTERNAL, Dimension
from credit_dsl.schema.field_types import FieldType
from credit_dsl.schema.kinds import Datum, RowTerms, WholeTable, kind, term
from credit_dsl.tables.cells import tenor_in
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import is_missing, read_amount, read_number, require_value
from credit_dsl.tables.reader import Row, Table, heading_key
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
    rows: list[Row]
    skipped: list[SkippedRow]
    # By term: its column in the table, and its value for each loan. A blank that is allowed is NaN.
    columns: dict[str, int]
    values: dict[str, Any]

    def cells(self, name: str) -> list[str] | None:
        """Each loan's cell under a heading. `name` may also be a term that the pool maps to a heading."""
        column = self.table.column(name)
        column = self.columns.get(name) if column is None else column
        return None if column is None else [row.cells[column] for row in self.rows]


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

    def reader(self, name: str, column: int) -> Callable[[Row], float | str]:
        """A function that reads one term from a row. A tape repeats its values, so it caches by cell text."""
        readers: dict[str, Callable[[Row, int], float | str]] = {
            **dict.fromkeys(RATES, self.rate),
            **dict.fromkeys(MONTHS, self.months),
            "balance": self.amount,
            "amortisation": self.amortisation,
            "issuer": self.issuer,
        }
        read = readers.get(name, self.label)
        parsed: dict[str, float | str] = {}

        def value(row: Row) -> float | str:
            cell = row.cells[column]
            if cell not in parsed:
                parsed[cell] = math.nan if name in _MAY_BE_BLANK and is_missing(cell) else read(row, column)
            return parsed[cell]

        return value


def _refuse_foreign_row(row: Row, column: int | None, currency: str | None) -> None:
    """Refuse a row of totals, or a loan in another currency. Either would distort the pool's balance."""
    if SUMMARY_LABEL.fullmatch(row.cells[0]):
        raise error("table", f"{row.cells[0]} looks like a summary of other rows", row.locate(0), "remove it")
    if column is not None and currency and row.cells[column].upper() != currency:
        message = f"this loan is in {row.cells[column] or 'no currency'}, but the pool is in {currency}"
        raise error("currency", message, row.locate(column), "use one currency: none is ever converted")


def _refuse_duplicate_ids(tape: Tape) -> None:
    first: dict[str, Row] = {}
    for name, row in zip(tape.values.get("id", ()), tape.rows, strict=False):
        if first.setdefault(name, row) is not row:
            message = f"loan {name} is already on line {first[name].span.line}"
            raise error("duplicate", message, row.locate(tape.columns["id"]), "keep one row for each loan")


def _refuse_wrong_unit(tape: Tape, rates_in: RateUnit | None) -> None:
    """Catch fractions read as percent, or percent read as bp. They are in range, but 100 times too low."""
    for name in ("coupon", "margin"):
        if name in tape.values and rates_in and 0 < (highest := tape.values[name].max()) <= 0.003:
            column, row = tape.columns[name], tape.rows[tape.values[name].argmax()]
            if not read_number(tape.table, row, column).suffix:
                message = f"read as {rates_in}, the highest {name} on the tape is only {highest:.4%}"
                hint = "check the pool's rates_in; if it is right, write % in the cells"
                raise error("table", message, row.locate(column), hint)


def _with_line_numbers(skipped: list[tuple[Row, str, float]]) -> list[SkippedRow]:
    """Give each skipped row its line number, counting the lines in one pass."""
    numbered, line, start = [], 1, 0
    for row, reason, balance in skipped:
        line += row.span.source.text.count("\n", start, row.span.start)
        start = row.span.start
        numbered.append(SkippedRow(line, reason, balance))
    return numbered


def read_tape(
    table: Table,
    columns: tuple[ColumnMapping, ...] | None,
    rates_in: RateUnit | None,
    currency: str | None,
    given: frozenset[str],
) -> list[RowTerms]:
    """Read the tape as one block. `given` names the fields that the pool states for every loan."""
    term_columns, cells = _find_columns(table, columns or (), given), _CellReader(table, rates_in, currency)
    readers = {name: cells.reader(name, column) for name, column in term_columns.items()}
    currencies = table.column("currency", "ccy")
    rows, records, skipped = [], [], []
    errors: dict[Diagnostic, None] = {}
    for row in table.rows:
        try:
            if not (balance := float(readers["balance"](row))):
                skipped.append((row, "zero balance", balance))
                continue
            _refuse_foreign_row(row, currencies, currency)
            if "term" in readers and not readers["term"](row):
                skipped.append((row, "no term left", balance))
                continue
            records.append([read(row) for read in readers.values()])
            rows.append(row)
        except CreditError as problem:
            errors |= dict.fromkeys(problem.diagnostics)
            if len(errors) >= MOST_ERRORS or problem.diagnostics[0].code == "unit-missing":
                break
    if errors:
        raise CreditError(*errors)
    if not rows:
        hint = "each row has a zero balance or no term left: check the pool's columns"
        raise error("table", "the tape holds no loan", table.header.locate(term_columns["balance"]), hint)
    values = {
        name: list(column) if name in LABELS else np.array(column)
        for name, column in zip(readers, zip(*records, strict=True), strict=True)
    }
    tape = Tape(table, rows, _with_line_numbers(skipped), term_columns, values)
    _refuse_duplicate_ids(tape)
    _refuse_wrong_unit(tape, rates_in)
    return [RowTerms("tape contents", table.header.span, {"tape": Datum(tape, INTERNAL, table.header.span)})]
