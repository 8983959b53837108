"""Find a column's type from its cells, and read them all, for the expressions that use them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from credit_dsl.base.columns import Column
from credit_dsl.base.errors import CreditError, error
from credit_dsl.base.indexed import Indexed
from credit_dsl.base.units import (
    BASIS_POINTS,
    COUNT,
    DATE,
    MONEY,
    PERCENT,
    TENOR,
    TEXT,
    Bare,
    Dimension,
    Unit,
)
from credit_dsl.tables import cells, numbers
from credit_dsl.tables.columns import Row
from credit_dsl.tables.headings import words_of
from credit_dsl.tables.table import Table
from credit_dsl.tables.xml_rows import PARENT

# A column has a type if this share of its distinct cells look like it. The others are errors if used.
_MOST = 0.8
_DATE_WORDS = {"date", "maturity", "originated", "issued"}


class _Type(NamedTuple):
    dimension: Dimension
    looks_right: Callable[[str], object]
    read: Callable[[Table, Row, int], object]


def _number(table: Table, row: Row, column: int) -> float:
    return numbers.read_written_amount(table, row, column, None).value()


def _tenor(table: Table, row: Row, column: int) -> object:
    if (tenor := cells.period_in(row.cells[column])) is None:
        raise error(
            "table", f"{table.cite(row, column)} is not a tenor", row.locate(column), "write it as 5Y"
        )
    return tenor


_TENORS = _Type(Dimension.TENOR, cells.period_in, _tenor)
_NUMBERS = _Type(Dimension.NUMBER, numbers.looks_like_amount, _number)
_DATES = _Type(Dimension.DATE, cells.looks_like_date, cells.read_day)
_TEXT = _Type(Dimension.TEXT, bool, lambda _, row, column: row.cells[column])


def _type_of(texts: list[str], wanted: Dimension | None) -> _Type:
    if wanted is Dimension.TEXT or not texts:
        return _TEXT
    types = sorted((_TENORS, _NUMBERS, _DATES), key=lambda each: each.dimension is not wanted)
    if exact := next((each for each in types if all(map(each.looks_right, texts))), None):
        return exact
    # A key must be read for every row, so a column of codes such as 1, 2 and 2A is text.
    for each in types if wanted is not Dimension.UNKNOWN else ():
        count = sum(map(bool, map(each.looks_right, texts)))
        if count >= _MOST * len(texts) or (count and each.dimension is wanted):
            return each
    return _TEXT


def _bare(values: list[float]) -> Unit:
    array = np.array(values)
    largest = np.abs(array).max(initial=0.0)
    bare = Bare.ABOVE_ONE if largest > 1 else Bare.UP_TO_ONE if largest else Bare.NO
    return Unit(Dimension.NUMBER, whole=bool((array % 1 == 0).all()), bare=bare)


def _number_unit(table: Table, column: int, read: dict[str, float]) -> tuple[Unit, set[str]]:
    """The unit, and the cells that do not fit it: bare numbers among rates."""
    suffixes = {text: text.lower().rstrip(" )s-")[-1] for text in read}
    if rates := set(suffixes.values()) & {"%", "p"}:
        unit = BASIS_POINTS if rates == {"p"} else PERCENT
        return unit, {text for text, value in read.items() if value and suffixes[text] not in rates}
    possible = table.currencies.get(column, frozenset())
    if table.currency in possible or len(possible) == 1:
        return MONEY.in_currency(table.currency if table.currency in possible else min(possible)), set()
    return _bare(list(read.values())), set()


def _read_all(
    table: Table, column: int, texts: list[str], wanted: Dimension | None
) -> tuple[Unit, _Type, dict[str, object]]:
    if wanted not in (Dimension.TEXT, Dimension.DATE) and (
        plain := numbers.plain_amounts(table, column, texts)
    ):
        return table.computed.get(column) or _bare(plain), _NUMBERS, dict(zip(texts, plain, strict=True))
    found, read = _type_of(texts, wanted), dict[str, object]()
    if found is _TEXT:
        return TEXT, found, dict(zip(texts, texts, strict=True))
    for text in texts:
        try:
            read[text] = found.read(table, table.header.holding(column, text), column)
        except CreditError:
            continue
    if found is not _NUMBERS:
        return DATE if found is _DATES else TENOR, found, read
    unit, misfits = _number_unit(
        table, column, {t: each for t, each in read.items() if isinstance(each, float)}
    )
    return unit, found, {text: each for text, each in read.items() if text not in misfits}


def _typed(table: Table, column: int, wanted: Dimension | None) -> Column:
    written = table.rows.column(column)
    # A spreadsheet's count of days looks like any other number, so its heading must say that it is a date.
    is_dated = not _DATE_WORDS.isdisjoint(words_of(table.header.cells[column]))
    if (
        is_dated
        and wanted in (None, Dimension.UNKNOWN)
        and any(map(cells.looks_like_date, written.values[:20]))
    ):
        wanted = Dimension.DATE
    none = np.zeros(len(written), bool)
    if wanted not in (Dimension.TEXT, Dimension.DATE) and (
        plain := numbers.plain_amounts(table, column, written.values)
    ):
        unit, array = table.computed.get(column) or _bare(plain), np.array(plain)[written.index]
        return Column(unit, array, none, none, AssertionError)
    # NA is a real ticker, and a country.
    is_text = wanted is Dimension.TEXT
    missing = numbers.blanks_among(written.values)
    absent = missing | numbers.errors_among(written.values)
    texts = [each for each in written.values if each not in absent] if absent else list(written.values)
    unit, found, read = _read_all(table, column, texts, wanted)
    if "NA" in missing and texts and (is_text or found is _TEXT) and _type_of(texts, None) is _TEXT:
        missing, read = missing - {"NA"}, read | {"NA": "NA"}

    def refuse(at: int) -> CreditError:
        row = table.rows[at]
        if row.cells[column] in missing:
            message = f"this row has no value under {table.header.cells[column]}"
            return error("table", message, row.locate(column), "fill it in, or test it first with known(...)")
        try:
            numbers.refuse_error_cell(table, row, column)
            found.read(table, row, column)
        except CreditError as problem:
            return problem
        return error(
            "unit-missing", f"{table.cite(row, column)} has no unit", row.locate(column), "add % or bp"
        )

    filler = next(iter(read.values()), "")
    values = Indexed([read.get(each, filler) for each in written.values], written.index)
    is_missing = written.array(missing.__contains__) if missing else none
    is_unread = written.array(lambda each: each not in read) if len(read) < len(written.values) else none
    return Column(unit, values, is_missing, is_unread & ~is_missing, refuse)


def typed_column(table: Table, column: int, wanted: Dimension | None = None) -> Column:
    """`wanted` is tried first. UNKNOWN asks for a type that every cell has."""
    wanted = (
        wanted if wanted in (Dimension.TEXT, Dimension.DATE, Dimension.TENOR, Dimension.UNKNOWN) else None
    )
    if (column, wanted) not in table.typed:
        table.typed[column, wanted] = _typed(table, column, wanted)
    return table.typed[column, wanted]


def shown_columns(table: Table) -> dict[str, tuple[Unit, list[object]]]:
    """Each row's line, and every column by its name. A column is text unless all its cells have one type."""
    shown: dict[str, tuple[Unit, list[object]]] = {"line": (COUNT, list(table.rows.lines()))}
    for at, name in table.named_columns():
        if name == PARENT and table.is_xml and len(table.rows.column(at).values) == 1:
            continue
        column = typed_column(table, at, Dimension.UNKNOWN)
        found = (TEXT, [*table.rows.column(at)]) if column.unreadable.any() else (column.unit, column.cells())
        shown[name if name and name not in shown else f"{name} [{at + 1}]".lstrip()] = found
    return shown
