"""A table that has been read: its headings and rows, and the columns that a block's `columns` names."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from datetime import date
from typing import NamedTuple

from attrs import field, frozen

from credit_dsl.base.columns import Column
from credit_dsl.base.errors import Diagnostic, Location, error, suggest
from credit_dsl.base.units import Unit
from credit_dsl.tables.columns import Row, Rows
from credit_dsl.tables.form import Headings, RateUnit, TableSettings, setting_hint
from credit_dsl.tables.headings import HeadingUnit, heading_key, unit_in, without_unit

DAY_ZERO = date(1899, 12, 30)
UNDECODED = "\ufffd"
_GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d+")
_DECIMAL = re.compile(
    r"[-+($\u20ac\u00a3 ]*(?:\d+([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d{3})\s*(?:%|bps?|\u20ac)?\)?"
)


def _distinct(warnings: Iterable[Diagnostic]) -> dict[Diagnostic, None]:
    return dict.fromkeys(warnings)


class Mapped(NamedTuple):
    """An entry of `columns`."""

    # None where it says that the file has no such column.
    column: int | None
    location: Location


@frozen(eq=False, kw_only=True)
class Table:
    header: Row
    rows: Rows = field(repr=False)
    # Those before `where`. They settle how the file writes numbers and dates.
    all_rows: Rows = field(repr=False)
    delimiter: str
    form: TableSettings | None = None
    is_sheet: bool = False
    is_xml: bool = False
    # The cells of a row of units under the headings, if there is one.
    units: tuple[str, ...] = ()
    # The day from which a spreadsheet counts its dates, and the columns in which it merges rows.
    day_zero: date = DAY_ZERO
    merged: frozenset[int] = frozenset()
    # Some bytes were not text. That matters only in a column that is read.
    is_damaged: bool = False
    # How many rows `where` has left out.
    left_out: int = 0
    terms: Mapping[str, Mapped] = field(factory=dict)
    # The units of the columns that were computed. They follow the file's own.
    computed: Mapping[int, Unit] = field(factory=dict)
    # The block's currency, which a symbol such as $ stands for.
    currency: str | None = None
    # Those about the file. Reading its cells may add more.
    warnings: dict[Diagnostic, None] = field(factory=dict, converter=_distinct)
    # These are filled in as columns are read. By column: the currencies that its symbols could all stand for,
    # whether its unambiguous dates have the day first, the unit of its bare rates, and its typed values.
    currencies: dict[int, frozenset[str]] = field(factory=dict, init=False, repr=False)
    day_orders: dict[int, set[bool]] = field(factory=dict, init=False, repr=False)
    rate_units: dict[Hashable, RateUnit | None] = field(factory=dict, init=False, repr=False)
    typed: dict[Hashable, Column] = field(factory=dict, init=False, repr=False)

    @property
    def width(self) -> int:
        """How many columns the file itself has."""
        return len(self.header.cells) - len(self.computed)

    @property
    def has_headings(self) -> bool:
        return not (self.form and self.form.headings is Headings.NONE)

    @functools.cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that some cell uses unambiguously as a decimal mark, as in 0,25."""
        if self.is_xml:
            return {"."}
        columns = [self.all_rows.column(at).values for at in range(self.width)]

        def is_used(mark: str) -> bool:
            matches = (_DECIMAL.fullmatch(cell) for cells in columns for cell in cells if mark in cell)
            return any(match and mark in (match[1], match[2]) for match in matches)

        is_grouped = any(
            _GROUPED_BY_POINTS.fullmatch(cell) for cells in columns for cell in cells if "," in cell
        )
        return {*filter(is_used, ".,"), *"," * is_grouped}

    def warn(self, code: str, message: str, location: Location, hint: str) -> None:
        self.warnings[Diagnostic(code, message, location, hint, "warning")] = None

    def cite(self, row: Row, column: int) -> str:
        """A cell and its heading, as the subject of a message."""
        verb = "computed as" if column in self.computed else "under"
        return f"{row.cells[column]}, {verb} {self.header.cells[column]},"

    def unit(self, column: int) -> HeadingUnit:
        """What its heading, or the row of units, says of a column."""
        if column in self.computed:
            return HeadingUnit()
        below = f" ({self.units[column].strip('()[]')})" if self.units else ""
        return unit_in(self.header.cells[column] + below)

    def readable(self, column: int) -> int:
        if self.is_damaged:
            cells = self.rows.column(column)
            if (
                UNDECODED in self.header.cells[column]
                or (damaged := cells.array(lambda c: UNDECODED in c)).any()
            ):
                is_heading = UNDECODED in self.header.cells[column]
                row = self.header if is_heading else self.rows[int(damaged.argmax())]
                message = "this is not UTF-8 text, and nothing marks which encoding it is"
                hint = setting_hint(
                    self.form, 'its code page, as in encoding: "cp1251",', "save the file as UTF-8"
                )
                raise error("encoding", message, row.locate(column), hint)
        return column

    def headed(self, *names: str) -> int | None:
        """The file's own column that has one of these headings, with or without a unit."""
        headings, wanted = self.header.cells[: self.width], set(map(heading_key, names))
        found = [at for at, each in enumerate(headings) if heading_key(each) in wanted]
        if len(found) > 1:
            message = f"the columns {headings[found[0]]} and {headings[found[1]]} say the same thing"
            raise error("table", message, self.header.locate(found[1]), "remove or rename one of them")
        found = found or [at for at, each in enumerate(headings) if without_unit(each) in wanted]
        return self.readable(found[0]) if len(found) == 1 else None

    def column(self, *headings: str) -> int | None:
        """The column that `columns` gives for one of these names, or else that has one as its heading."""
        wanted = [heading_key(heading) for heading in headings]
        if mapped := next((self.terms[name] for name in wanted if name in self.terms), None):
            return mapped.column
        return self.headed(*headings)

    def require_column(self, key: Hashable, place: Location, others: Collection[str] = ()) -> int:
        """A column by its heading, or by its position from 1."""
        if isinstance(key, int):
            if not 1 <= key <= self.width:
                raise error("table", f"the file has no column {key}", place, f"count from 1 to {self.width}")
            return self.readable(key - 1)
        if (column := self.column(str(key))) is None:
            names = [*others, *self.terms, *(each for each in self.header.cells if each)]
            hint = suggest(key, names) if self.has_headings else "give its position, as in 5 or row[5]"
            if self.is_damaged and any(UNDECODED in each for each in self.header.cells):
                self.readable(next(at for at, each in enumerate(self.header.cells) if UNDECODED in each))
            raise error("table", f"the file has no column {key}", place, hint)
        return column

    def named_columns(self) -> list[tuple[int, str]]:
        """Each column with its name: its term if `columns` gives it one, or else its heading."""
        mapped = [(each.column, name) for name, each in self.terms.items() if each.column is not None]
        return mapped + [(at, self.header.cells[at]) for at in self.other_columns()]

    def other_columns(self) -> list[int]:
        """Those that `columns` neither names nor replaces."""
        taken = {each.column for each in self.terms.values()}
        headings = enumerate(self.header.cells[: self.width])
        return [at for at, each in headings if at not in taken and without_unit(each) not in self.terms]

    def require_terms(self, known: Collection[str], owner: str) -> None:
        for name, (_, place) in self.terms.items():
            if name not in known:
                raise error("unknown-field", f"{owner} no {name}", place, suggest(name, sorted(known)))
