"""Read a rating matrix's file: a row for each rating, and a column for each rating that it may move to."""

from __future__ import annotations

import re
import statistics
from collections.abc import Hashable

from credit_dsl.base.errors import error
from credit_dsl.base.units import PERCENT
from credit_dsl.schema.kinds import Datum, RowTerms
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.numbers import looks_like_number, read_number
from credit_dsl.tables.reader import Table, heading_key
from credit_dsl.tables.rows import each_row

_DEFAULT = ("default", "d", "def", "defaulted")
_WITHDRAWN = ("withdrawn", "wr", "nr", "n.r.", "not rated")


def _rating_key(rating: str) -> str:
    # heading_key would not do here, because it loses the minus of BBB-.
    return re.sub(r"\s", "", rating).lower().replace("\u2212", "-").replace("\u2013", "-")


def _columns(table: Table, ratings: list[Row], others: set[int | None]) -> list[int]:
    """The column of each rating, in the order of the rows."""
    wanted, found = {_rating_key(row.cells[0]) for row in ratings}, dict[str, int]()
    for column, heading in enumerate(table.header.cells):
        if column in others or not (heading or any(row.cells[column] for row in table.rows)):
            continue
        if _rating_key(heading) in found:
            message = f"two columns are headed {heading}"
            raise error("table", message, table.header.locate(column), "remove one of them")
        if _rating_key(heading) not in wanted:
            # A column with no numbers holds remarks, and can be ignored.
            if not any(looks_like_number(row.cells[column]) for row in table.rows):
                continue
            message = f"the column {heading or column + 1} is not the rating of any row"
            raise error("table", message, table.header.locate(column), "add its row, or remove the column")
        found[_rating_key(heading)] = column
    for row in ratings:
        if _rating_key(row.cells[0]) not in found:
            message = f"no column is headed {row.cells[0]}"
            raise error("table", message, row.locate(0), "add its column, or remove the row")
    columns = [found[_rating_key(row.cells[0])] for row in ratings]
    if columns != sorted(columns):
        # The order says which moves are downgrades, so it cannot be guessed.
        message = "the rows and the columns give the ratings in different orders"
        raise error("table", message, table.header.span, "put both in order, with the best rating first")
    return columns


def read_ratings(table: Table) -> list[RowTerms]:
    default, withdrawn = table.column(*_DEFAULT), table.column(*_WITHDRAWN)
    if default is None:
        hint = "head it default or D, and put the ratings in the first column"
        raise error("table", "the file has no column of defaults", table.header.span, hint)
    # Refuse missing or repeated ratings before matching them to the columns.
    each_row(table, 0, lambda name, _: name)
    ratings = [row for row in table.rows if heading_key(row.cells[0]) not in _DEFAULT]
    if not ratings:
        raise error("table", "the file has no ratings", table.header.span, "add a row for each rating")
    columns = [*_columns(table, ratings, {0, default, withdrawn}), default]
    read = columns if withdrawn is None else [*columns, withdrawn]
    numbers = dict(each_row(table, 0, lambda name, row: (name, [read_number(table, row, at) for at in read])))
    # A row sums to 1 or to 100, which settles the unit of bare numbers. Any other sum is refused later.
    total = statistics.median(sum(each.value() for each in row) for row in numbers.values())
    unit = RateUnit.PERCENT if total > 10 else RateUnit.FRACTION
    found = []
    for row in table.rows:
        name = row.cells[0]
        cells = [
            Datum(n.value(unit), PERCENT, row.locate(at)) for n, at in zip(numbers[name], read, strict=True)
        ]
        if row not in ratings:
            if [each.value for each in cells] != [float(at == default) for at in read]:
                hint = "give it 100% under default and 0% elsewhere, or remove the row"
                raise error("table", "a name in default must stay there", row.locate(0), hint)
            continue
        states = [*(each.cells[0] for each in ratings), "default"]
        transitions: dict[Hashable, Datum] = dict(zip(states, cells, strict=False))
        extra = {} if withdrawn is None else {"withdrawn": cells[-1]}
        found.append(RowTerms(name, row.locate(0), {"to": transitions, **extra}))
    return found
