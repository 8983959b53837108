"""Read a rating matrix's file: a row for each rating, and a column for each rating that it may move to."""

from __future__ import annotations

import re
import statistics
from collections.abc import Hashable

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import error
from credit_dsl.base.units import PERCENT
from credit_dsl.schema.kinds import Datum, RowTerms
from credit_dsl.tables.columns import Row
from credit_dsl.tables.form import RateUnit
from credit_dsl.tables.headings import heading_key
from credit_dsl.tables.numbers import Number, looks_like_number, read_number
from credit_dsl.tables.rows import each_row
from credit_dsl.tables.table import Table

_DEFAULT = ("default", "d", "def", "defaulted")
_WITHDRAWN = ("withdrawn", "wr", "wd", "nr", "n.r.", "not rated")
_GRADE = re.compile(r"([a-c]+)([-+123]?)(?:/c|-c)?")
_SCALE = ("aaa", "aa", "a", "bbb baa", "bb ba", "b", "ccc caa", "cc ca", "c")
_GRADES = {grade: rank for rank, each in enumerate(_SCALE) for grade in each.split()}
_NOTCHES = {"+": 1, "1": 1, "-": 3, "3": 3}


def _rating_key(rating: str) -> str:
    # heading_key would not do here, because it loses the minus of BBB-.
    return re.sub(r"\s", "", rating).lower().replace("\u2212", "-").replace("\u2013", "-")


def _columns(table: Table, ratings: list[Row], others: set[int | None]) -> list[int]:
    """The column of each rating, in the order of the rows."""
    wanted, found = {_rating_key(row.cells[0]) for row in ratings}, dict[str, int]()
    for column, heading in table.named_columns():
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
    return [found[_rating_key(row.cells[0])] for row in ratings]


def _chance(table: Table, row: Row, column: int) -> Number:
    """The agencies print a dash for zero."""
    is_dash = row.cells[column] in ("-", "--", "\u2013", "\u2014")
    return Number("0", 0, "") if is_dash else read_number(table, row, column)


def _on_the_scale(rating: str) -> tuple[int, int] | None:
    found = _GRADE.fullmatch(_rating_key(rating))
    return (_GRADES[found[1]], _NOTCHES.get(found[2], 2)) if found and found[1] in _GRADES else None


def _best_first(table: Table, ratings: list[Row], columns: list[int], default: int) -> list[Row]:
    """The order says which moves are downgrades. If the rows and columns differ in it, it must be plain."""
    if columns == sorted(columns):
        return ratings
    if all(_on_the_scale(row.cells[0]) for row in ratings):
        return sorted(ratings, key=lambda row: _on_the_scale(row.cells[0]) or ())
    chances = [_chance(table, row, default).value() for row in ratings]
    by_column = np.argsort(columns).tolist()
    orders = [
        each
        for each in (list(range(len(ratings))), by_column)
        if [chances[at] for at in each] == sorted(chances)
    ]
    if len(orders) != 1:
        message = "the rows and the columns give the ratings in different orders"
        raise error("table", message, table.header.span, "put both in order, with the best rating first")
    return [ratings[at] for at in orders[0]]


def _ratings_first(table: Table) -> Table:
    """The first column has the ratings, unless `columns` gives `rating`. Its other entries name columns."""
    if (column := table.column("rating") if "rating" in table.terms else None) is None:
        return table
    named = [(column, "rating"), *(each for each in table.named_columns() if each[0] != column)]
    rows, header = (
        table.rows.only([at for at, _ in named]),
        evolve(table.header, cells=[name for _, name in named]),
    )
    return evolve(table, header=header, rows=rows, all_rows=rows, terms={}, computed={}, units=())


def read_ratings(table: Table) -> list[RowTerms]:
    table = _ratings_first(table)
    default, withdrawn = table.column(*_DEFAULT), table.column(*_WITHDRAWN)
    if default is None:
        hint = "head it default or D, and put the ratings in the first column"
        raise error("table", "the file has no column of defaults", table.header.span, hint)
    # Refuse missing or repeated ratings before matching them to the columns.
    each_row(table, 0, lambda name, _: name)
    ratings = [row for row in table.rows if heading_key(row.cells[0]) not in _DEFAULT]
    if not ratings:
        raise error("table", "the file has no ratings", table.header.span, "add a row for each rating")
    others = {0, default, withdrawn}
    ratings = _best_first(table, ratings, _columns(table, ratings, others), default)
    columns = [*_columns(table, ratings, others), default]
    read = columns if withdrawn is None else [*columns, withdrawn]
    numbers = dict(each_row(table, 0, lambda name, row: (name, [_chance(table, row, at) for at in read])))
    # A row sums to 1 or to 100, which settles the unit of bare numbers. Any other sum is refused later.
    total = statistics.median(sum(each.value() for each in row) for row in numbers.values())
    unit = RateUnit.PERCENT if total > 10 else RateUnit.FRACTION
    found = []
    for row in [*ratings, *(each for each in table.rows if each not in ratings)]:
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
