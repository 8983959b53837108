"""Read a time series: a table with a column of dates and a column of values."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date

from credit_dsl.base.errors import error, listed, suggest
from credit_dsl.tables.cells import read_day
from credit_dsl.tables.columns import Row
from credit_dsl.tables.table import Table


def _columns(table: Table, heading: str | None, noun: str) -> tuple[int, int]:
    place = table.header.locate(0)
    table.require_terms(("date", noun), "a history has")
    heading = noun if noun in table.terms else heading
    if (dates := table.column("date", "day", "as_of")) is None:
        raise error("table", "the file has no column of dates", place, "head it date")
    others = [cell for at, cell in table.named_columns() if cell and at != dates]
    if not others:
        raise error("table", f"the file has no column of {noun}s", place, f"add one, headed {noun}")
    if heading is None and len(others) == 1:
        heading = others[0]
    if (values := table.column(heading or noun)) is not None and values != dates:
        return dates, values
    if heading:
        raise error("table", f"the file has no column of {noun}s {heading}", place, suggest(heading, others))
    hint = f'say which, as in column: "{others[0]}"'
    raise error("ambiguous", f"the {noun}s could be under {listed(others)}", place, hint)


def read_series(
    table: Table, heading: str | None, noun: str, read: Callable[[Row, int], float]
) -> tuple[tuple[date, ...], tuple[float, ...]]:
    """The dates and values, oldest first. `noun` names a value in messages, and is the default heading."""
    dates, values = _columns(table, heading, noun)
    found: dict[date, float] = {}
    for row in table.rows:
        if (day := read_day(table, row, dates)) in found:
            raise error("duplicate", f"{day} has two rows", row.locate(dates), "keep one row for each date")
        found[day] = read(row, values)
    days = tuple(sorted(found))
    return days, tuple(found[day] for day in days)
