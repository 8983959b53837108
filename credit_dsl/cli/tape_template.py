"""Look at a tape, and write a pool that reads it, with each guess marked."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from credit_dsl.base.columns import as_array
from credit_dsl.base.errors import printable
from credit_dsl.base.units import CURRENCIES, Bare, Dimension
from credit_dsl.dates.arithmetic import add_months
from credit_dsl.tables.cells import has_day, looks_like_date, read_day
from credit_dsl.tables.form import DateOrder, Headings, TableSettings
from credit_dsl.tables.headings import without_unit, words_of
from credit_dsl.tables.reader import first_row_as_headings, read_table
from credit_dsl.tables.saved import read_table_file
from credit_dsl.tables.table import Table
from credit_dsl.tables.typed import typed_column
from credit_dsl.terms.collateral.tape_columns import are_ratings

# A heading that only the layout has, and the heading of its reporting date.
_LAYOUTS = {
    "std_absee_cmbs": ("reportPeriodEndActualBalanceAmount", "reportingPeriodEndDate"),
    "std_absee_auto": ("reportingPeriodActualEndBalanceAmount", "reportingPeriodEndingDate"),
    "std_esma_residential": ("RREL30", "RREL6"),
}
# For each term: the words that suggest it, those that make a heading likelier, and those that rule it out.
_WORDS = {
    "id": ("id identifier number ref no", "loan asset account", "borrower obligor of term payments"),
    "balance": (
        "balance bal upb outstanding principal par notional prncp",
        "current cur remaining out",
        "paid original orig",
    ),
    "coupon": (
        "coupon rate apr wac",
        "interest int current note",
        "type index default recovery servicing floor",
    ),
    "term": (
        "term maturity matures months",
        "remaining rem left maturity",
        "since io only amortisation amortization",
    ),
    "age": ("age seasoning originated origination issue", "loan date month", "borrower obligor building"),
    "margin": ("margin spread", "", ""),
    "floor": ("floor", "", ""),
    "rating": ("rating", "", ""),
}
_REQUIRED = ("balance", "coupon", "term")
_ALONE = {"balance": "a current balance", "coupon": "a rate", "term": "months left, or a maturity date"}


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _layout(table: Table) -> tuple[str, int | None] | None:
    """The layout, and the column of the reporting date."""
    if table.has_headings:
        found = (name for name, (heading, _) in _LAYOUTS.items() if table.headed(heading) is not None)
        return next(((name, table.headed(_LAYOUTS[name][1])) for name in found), None)
    first = table.rows[0].cells
    if table.width >= 108 and looks_like_date(first[2]):
        return "std_fannie_loans", 2
    is_freddie = table.width in range(25, 40) and first[15] in ("FRM", "ARM")
    return ("std_freddie_origination", None) if is_freddie else None


def _guess(table: Table, name: str, taken: set[int]) -> int | None:
    suggesting, likelier, against = (set(each.split()) for each in _WORDS[name])
    scores = {}
    for at in set(range(table.width)) - taken:
        words, is_text = set(words_of(table.header.cells[at])), name in ("id", "rating", "margin")
        if (
            words & suggesting
            and not words & against
            and (is_text or typed_column(table, at).unit.dimension is not Dimension.TEXT)
        ):
            scores[at] = (
                without_unit(table.header.cells[at]) == name,
                len(words & likelier),
                -len(words),
                -at,
            )
    best = max(scores, key=scores.__getitem__, default=None)
    if name == "rating" and best is not None and not are_ratings(table, best):
        return None
    return (
        None
        if name == "id" and best is not None and len(table.rows.column(best).values) < len(table.rows)
        else best
    )


def _rates_in(table: Table, column: int | None) -> Iterator[str]:
    if (
        column is not None
        and not table.unit(column).rate
        and (read := typed_column(table, column)).unit.bare is not Bare.NO
    ):
        values = as_array(read.values)
        largest = 0.0 if values is None else float(values.max())
        unit = "fraction" if largest < 0.5 else "percent" if largest < 50 else "bp"
        heading = printable(table.header.cells[column])
        yield f"  rates_in: {unit}  # guess: the largest number under {heading} is {largest:g}"


def _currency(table: Table) -> str:
    column = table.headed("currency", "ccy", "RREL28")
    codes = (
        {each.upper() for each in table.rows.column(column).values} & CURRENCIES
        if column is not None
        else set()
    )
    return (
        f"  currency: {codes.pop()}"
        if len(codes) == 1
        else "  currency: USD  # guess: the file names no one currency"
    )


def _guessed(table: Table) -> Iterator[str]:
    columns: dict[str, int] = {}
    for name in _WORDS if table.has_headings else ():
        if (found := _guess(table, name, set(columns.values()))) is not None:
            columns[name] = found
    floats = "margin" in columns
    yield _currency(table)
    yield from _rates_in(table, columns.get("coupon", columns.get("margin")))
    yield f"  amortisation: {'bullet' if 'margin' in columns else 'level'}  # guess: or level, bullet, linear"
    yield from ["  coupon: floating(index: 4%)  # guess: name your curve in place of 4%"] * floats
    yield from ["  headings: none  # guess: the first row holds numbers"] * (not table.has_headings)
    yield "  columns: {"
    for name in _WORDS:
        heading = table.header.cells[columns[name]] if name in columns else None
        if heading is not None and name in ("margin", "floor") and not floats:
            yield f"    # {name}: {_quoted(heading)}  # guess: this needs a floating coupon on the pool"
        elif heading is not None:
            note = "  # guess: check that it is the time left" if name == "term" else "  # guess"
            yield f"    {name}: {_quoted(heading)}" + note * (name == "term" or without_unit(heading) != name)
        elif name in _REQUIRED and not (name == "coupon" and floats):
            unknown = _quoted("?") if table.has_headings else 0
            yield f"    {name}: {unknown}  # not found: give the column that has {_ALONE[name]}"
    yield "  }"
    if not table.has_headings:
        cells = (
            f"{at}: {printable(cell)[:20]}" for at, cell in enumerate(table.rows[0].cells[:40], 1) if cell
        )
        yield f"  # The first row has {', '.join(cells)}"


def pool_for(file: Path, name: str) -> str:
    """`name` is the file as the deal is to name it."""
    saved, form = read_table_file(file), TableSettings(date_order=DateOrder.MONTH_FIRST)
    table = read_table(saved, form)
    if first_row_as_headings(table, range(table.width)) is not None:
        table = read_table(saved, form._replace(headings=Headings.NONE))
    layout, dated = _layout(table) or (None, None)
    last = table.rows[-1]
    if dated is not None and looks_like_date(last.cells[dated]):
        reported = read_day(table, last, dated)
        reported = reported if has_day(last.cells[dated]) else add_months(reported, 1) - timedelta(1)
        day = f"valuation_date {reported}  # the file's reporting date"
    else:
        day = f"valuation_date {date.today()}  # guess: write the date of the balances"
    lines = [
        f"# {len(table.rows):,} rows. To see how they are read: credit-dsl cashflows THIS_FILE loans.rows"
    ]
    if layout:
        lines += ["use std.layouts", "", day, "", f"pool loans like {layout} {{", f"  tape: {_quoted(name)}"]
        lines += [_currency(table)] * (layout == "std_esma_residential")
    else:
        lines += [day, "", "pool loans {", f"  tape: {_quoted(name)}", *_guessed(table)]
    return "\n".join(
        [
            *lines,
            "  # Add your assumptions, as in: default_rate: 2%, recovery: 60%, prepayment: cpr(10%)",
            "}",
            "",
        ]
    )
