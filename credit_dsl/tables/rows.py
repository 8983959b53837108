"""Read a table whose rows have names, and report the mistakes of many rows at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from credit_dsl.base.errors import CreditError, Diagnostic, error, listed
from credit_dsl.base.units import CURRENCIES
from credit_dsl.tables.columns import Row
from credit_dsl.tables.headings import heading_key, words_of
from credit_dsl.tables.table import Table
from credit_dsl.tables.titles_and_totals import SUMMARY_LABEL, is_sum

T = TypeVar("T")

MOST_ERRORS = 20
_TOO_MANY_FOR_CHANCE = 6


def each_row(table: Table, names: int, read: Callable[[str, Row], T], *, summaries: bool = False) -> list[T]:
    """Call `read` on each row and its name, and raise the errors of many rows together.

    `names` is the column of names, which must be unique. A name such as Total is refused, unless `summaries`
    is set.
    """
    found, seen, errors = [], dict[str, Row](), list[Diagnostic]()
    for row in table.rows:
        name = row.cells[names]
        try:
            if not name:
                raise error(
                    "table", "this row has no name", row.locate(names), "fill it in, or remove the row"
                )
            if not summaries and SUMMARY_LABEL.fullmatch(name):
                hint = "remove the row; if it is an issuer, write its name in full"
                raise error(
                    "table", f"{name} looks like a summary of the other rows", row.locate(names), hint
                )
            if seen.setdefault(name, row) is not row:
                message = f"{name} is already on line {seen[name].span.line}"
                raise error("duplicate", message, row.locate(names), "keep one row for each name")
            found.append(read(name, row))
        except CreditError as problem:
            errors += [each for each in problem.diagnostics if each not in errors]
        if len(errors) >= MOST_ERRORS:
            break
    if errors:
        raise CreditError(*errors)
    return found


def totals_by_sum(table: Table, column: int, amounts: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark a first or last row whose amount is the sum of all the others, whatever its label.

    Among a few rows that may be chance, as with 1m, 2m and 3m. The row is then kept, with a warning.
    """
    found = np.zeros(len(amounts), bool)
    for at, others in ((len(amounts) - 1, amounts[:-1]), (0, amounts[1:])):
        if is_sum(amounts[at], others):
            row, found[at] = table.rows[at], len(others) >= _TOO_MANY_FOR_CHANCE
            outcome = (
                "so it was passed over as their total"
                if found[at]
                else "but it was counted as one more entry"
            )
            message = f"{table.cite(row, column)} is the sum of the other rows, {outcome}"
            table.warn(
                "skipped-rows",
                message,
                row.locate(column),
                "if it is a total, remove it or leave it out with where",
            )
    return found


def warn_of_other_currencies(table: Table, currency: str | None) -> None:
    """A column such as Loan Currency may say what the amounts are in, or only where they came from."""
    for at in table.other_columns() if "currency" not in table.terms else ():
        heading = table.header.cells[at]
        if heading_key(heading) not in ("currency", "ccy") and {"currency", "ccy", "curr"} & set(
            words_of(heading)
        ):
            codes = CURRENCIES & {each.upper() for each in table.rows.column(at).values}
            if len(codes | set(filter(None, [currency]))) > 1:
                message = f"the column {heading} has {listed(sorted(codes), 'and')}, but it is passed over"
                hint = f'add currency: "{heading}" to the columns, or currency: none to ignore it'
                table.warn("never-read", message, table.header.locate(at), hint)
