"""Find which of a tape's columns hold which terms, and warn of those that would be passed over."""

from __future__ import annotations

from credit_dsl.base.errors import error
from credit_dsl.tables.headings import heading_key, without_unit, words_of
from credit_dsl.tables.numbers import is_missing
from credit_dsl.tables.reader import refuse_headings_that_are_data
from credit_dsl.tables.table import Table
from credit_dsl.terms.collateral.ratings import is_ccc

RATES = ("coupon", "margin", "floor", "servicing", "balloon", "recovery", "price")
MONTHS = ("term", "age", "amortisation_term", "interest_only_term", "lockout")
DATES = ("maturity", "next_payment")
# The terms that are not numbers.
LABELS = ("id", "amortisation", "rating", "issuer", "day_count", "frequency", "defaulted", *DATES)
COLUMNS = ("balance", "payment", *RATES, *MONTHS, *LABELS)
_REQUIRED = ("balance", "coupon", "term")
# Words of a heading that suggest a term which moves the cash flows.
_SIGNS = {
    "margin": ("margin", "spread"),
    "floor": ("floor",),
    "servicing": ("servicing",),
    "balloon": ("balloon",),
    "interest_only_term": ("io",),
}
# These are suspected only under their own names.
_BY_NAME = ("age", "recovery", "amortisation_term", "interest_only_term", "lockout", "next_payment")
_WORDS_BY_NAME = ("day_count", "frequency", "defaulted")
_NO = ("no", "n", "false", "0")


def are_ratings(table: Table, column: int) -> bool:
    return all(is_missing(each) or is_ccc(each) is not None for each in table.rows.column(column).values)


def _is_wanted(name: str, given: frozenset[str]) -> bool:
    """Whether the pool would use a term, and does not give it itself."""
    if name in ("margin", "floor"):
        return "coupon.index" in given and f"coupon.{name}" not in given
    return name not in given


def _found_by_heading(table: Table, given: frozenset[str], group_by: str | None) -> dict[str, int]:
    """Only where the heading can mean nothing else. `age`, for one, may well be the borrower's."""
    names = [*_REQUIRED, "margin", "floor", "amortisation", "rating"]
    wanted = [name for name in names if name not in table.terms and _is_wanted(name, given)]
    found = {name: at for name in wanted if (at := table.column(name)) is not None}
    if (
        not {"term", "maturity"} & {*found, *table.terms, *given}
        and (at := table.column("maturity")) is not None
    ):
        found["maturity"] = at
    if "maturity" in {*table.terms, *given}:
        found.pop("term", None)
    margin = table.terms["margin"][0] if "margin" in table.terms else found.get("margin")
    has_fixed_rows = margin is not None and any(map(is_missing, table.rows.column(margin).values))
    if has_fixed_rows and "coupon" not in table.terms and (at := table.column("coupon")) is not None:
        found["coupon"] = at
    is_by_rating = "rating" in wanted and group_by and "rating" in words_of(group_by)
    if is_by_rating and (grouped := table.column(group_by or "")) is not None:
        found.setdefault("rating", grouped)
    if "rating" in found and not are_ratings(table, found["rating"]):
        del found["rating"]
    return found


def _warn_of_unread(table: Table, columns: dict[str, int], given: frozenset[str]) -> None:
    for at in set(table.other_columns()) - set(columns.values()):
        heading, cells = table.header.cells[at], table.rows.column(at).values
        words = words_of(heading)
        names = [name for name, signs in _SIGNS.items() if words and not set(signs).isdisjoint(words)]
        names += [name for name in (*_BY_NAME, *_WORDS_BY_NAME) if without_unit(heading) == name]
        # A floating loan's coupon is its rate until the next reset.
        names += ["coupon"] * (without_unit(heading) == "coupon" and "margin" in columns)
        for name in names:
            if name in _WORDS_BY_NAME:
                has_values = any(not is_missing(each) and each.lower() not in _NO for each in cells)
            else:
                has_values = any(any(mark in "123456789" for mark in each) for each in cells)
            is_settled = (
                name in columns or name in table.terms or not (name == "coupon" or _is_wanted(name, given))
            )
            if has_values and not is_settled and not table.is_xml:
                message = f"the column {heading} is passed over, though it may be the loans' {name}"
                hint = f'add {name}: "{heading}" to the columns, or {name}: none if it is not'
                table.warn("never-read", message, table.header.locate(at), hint)


def find_columns(table: Table, given: frozenset[str], group_by: str | None) -> dict[str, int]:
    """`given` names the fields that the pool states for every loan."""
    table.require_terms((*COLUMNS, "currency"), "a tape's loans have")
    columns = {name: at for name, (at, _) in table.terms.items() if at is not None and name != "currency"}
    found = _found_by_heading(table, given, group_by)
    # A blank cell of these takes the pool's value. With margins, the pool's coupon names the index.
    may_share = ("frequency", "day_count", *["coupon"] * ("margin" in columns | found))
    for name in columns:
        if name in given and name not in may_share:
            place = table.terms[name].location
            raise error("conflict", f"the pool gives its own {name}", place, "remove that, or this column")
    columns |= found
    stated = {"term" if name == "maturity" else name for name in (*columns, *given)}
    lacking = [name for name in _REQUIRED if name not in stated]
    refuse_headings_that_are_data(table, columns.values() if not lacking else range(table.width))
    for name in lacking:
        what, example = ("heading", '"..."') if table.has_headings else ("position", "5")
        hint = f"name its {what} in the pool, as in columns: {{ {name}: {example} }}"
        raise error("table", f"the tape has no {name} column", table.header.locate(0), hint)
    _warn_of_unread(table, columns, given)
    return columns


def id_column(table: Table) -> int | None:
    """A column that seems to identify the loans, whether or not the pool reads it."""
    for at in table.other_columns():
        words = words_of(table.header.cells[at])
        is_named = words[-1:] in (["id"], ["number"], ["identifier"], ["no"], ["ref"])
        if heading_key(table.header.cells[at]) in ("id", "loan") or (
            is_named and words[0] in ("loan", "asset", "account")
        ):
            return at
    return None


def period_column(table: Table) -> int | None:
    """A column that seems to say when each row was reported."""
    for at in table.other_columns():
        words = set(words_of(table.header.cells[at]))
        is_period = words & {"period", "report", "reporting", "cutoff", "asof"} or {"as", "of"} <= words
        if (is_period or words in ({"date"}, {"month"}, {"cut", "off", "date"})) and len(
            table.rows.column(at).values
        ) > 1:
            return at
    return None
