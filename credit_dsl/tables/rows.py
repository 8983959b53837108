"""Read a table whose rows have names, and report the mistakes of many rows at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from credit_dsl.base.errors import CreditError, Diagnostic, error
from credit_dsl.tables.columns import Row
from credit_dsl.tables.reader import Table
from credit_dsl.tables.titles_and_totals import SUMMARY_LABEL

T = TypeVar("T")

MOST_ERRORS = 20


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
