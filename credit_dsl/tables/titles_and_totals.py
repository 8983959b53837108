"""Find the rows of a table that are not data: titles above the header, and totals and notes at the foot."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from credit_dsl.base.indexed import Indexed
from credit_dsl.tables.columns import Row, Rows

Cells = Sequence[str]

SUMMARY_LABEL = re.compile(
    r"((grand|sub|portfolio|pool|weighted)[\s_-]*)?(totals?|sum|average|avg|mean|median)\W*", re.IGNORECASE
)
_NOTE = re.compile(r"[*#\u00a9]|(sources?|notes?|generated|exported|printed|end of)\b.", re.IGNORECASE)
_NUMBER = re.compile(r"[^\w]*(?:[A-Z]{3} ?)?(\d[\d.,'\u2019\s]*)[^\w]*(?:bps?|[A-Z]{3})?")
# Total SA, Total Capital and the like are issuers.
_TOTAL_WORD = re.compile(
    r"(?<![a-z])((sub|grand)[ _-]?)?(totals?|totaal|totale|sum|summe|gesamt)(?![a-z])"
    r"(?!\W+(s\.?[ae]|inc|ltd|plc|llc|corp|capital|energies|return)\b)",
    re.IGNORECASE,
)
_AMOUNT_WORD = re.compile(
    r"bal|notional|amount|amt|face|principal|upb|size|exposure|weight|\bpar\b", re.IGNORECASE
)
_DIGIT = re.compile(r"\d")
MOST_TITLES, _MOST_TOTALS = 20, 1000


def _non_empty(cells: Cells) -> list[str]:
    return [cell for cell in cells if cell]


def header_index(rows: Sequence[Cells]) -> int | None:
    """The index of the header row, or None if no row has two cells.

    It is the first row with several cells, unless a wider row of text follows. That skips a title such as `As
    of, 2026-12-18`.
    """
    top = next((at for at, cells in enumerate(rows) if len(_non_empty(cells)) > 1), None)
    if top is None:
        return None
    widest = 0
    for at, cells in enumerate(map(_non_empty, rows[top : top + MOST_TITLES]), top):
        if len(cells) > widest and not any(map(_NUMBER.fullmatch, cells)):
            top = at
        widest = max(widest, len(cells))
    return top


def _number_in(cell: str, decimal_mark: str) -> float:
    match = _NUMBER.fullmatch(cell)
    digits = re.sub(rf"[^\d{decimal_mark}]", "", match[1]).replace(",", ".") if match else ""
    size = float(digits) if digits and digits.count(".") <= 1 else 0.0
    return -size if re.search("[-(\u2212]", cell) else size


def _adds_up(total: Cells, body: Sequence[Cells]) -> bool:
    """Whether a cell of `total` is the sum of its column, to five figures, with either decimal mark."""
    return any(
        abs(sum(_number_in(cells[at], decimal_mark) for cells in body if at < len(cells)) - stated)
        <= 1e-5 * abs(stated)
        for at, cell in enumerate(total)
        for decimal_mark in ".,"
        if (stated := _number_in(cell, decimal_mark))
    )


def may_be_footer(cells: Cells) -> bool:
    """Whether a table's last row could be a total or a note. If not, the table has neither."""
    filled = _non_empty(cells)
    return len(filled) == 1 or bool(SUMMARY_LABEL.fullmatch(filled[0]))


def footer_index(rows: Sequence[Cells], after_gap: Sequence[bool]) -> int:
    """The index of the first row of totals or notes, or the number of rows if there is none.

    TOTAL may be an issuer's name, so a row counts as a total only if it also adds up. `after_gap` says which
    rows follow a blank line.
    """
    end = len(rows)
    while end and len(_non_empty(rows[end - 1])) == 1 and not _NUMBER.fullmatch(_non_empty(rows[end - 1])[0]):
        end -= 1
    start = end
    while start and SUMMARY_LABEL.fullmatch(_non_empty(rows[start - 1])[0]):
        start -= 1
    for at in range(max(start, 1), min(end, start + MOST_TITLES)):
        if _adds_up(rows[at], rows[:at]):
            return at
    # With no total above it, a row of one cell may be an entry that lacks its values, so it must read as a
    # note.
    for at in range(max(end, 1), len(rows)):
        text = _non_empty(rows[at])[0]
        if _NOTE.match(text) or (after_gap[at] and len(text.split()) > 3):
            return at
    return len(rows)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _labelled(columns: Sequence[Indexed[str]]) -> list[int]:
    """The rows that say they are totals, and a first or last row that lacks the id which the others have."""
    found = np.zeros(len(columns[0]), bool)
    for cells in columns:
        text = "\n".join(cells.values).lower()
        if any(word in text for word in ("tota", "sum", "gesamt")):
            found |= cells.array(lambda cell: bool(_TOTAL_WORD.search(cell)))
    ids = columns[0]
    for at in (0, len(ids) - 1) if len(ids) > 2 else ():
        if not _DIGIT.search(own := ids[at]) and np.count_nonzero(ids.index == ids.index[at]) == 1:
            found[at] |= not own or all(_DIGIT.search(each) for each in ids.values if each != own)
    return np.flatnonzero(found)[:_MOST_TOTALS].tolist()  # type: ignore[no-any-return]


def is_sum(stated: float, parts: NDArray[np.float64]) -> bool:
    """To five figures, since each part may have been rounded."""
    return bool(stated and np.count_nonzero(parts) > 1 and abs(parts.sum() - stated) <= 1e-5 * abs(stated))


def total_rows(header: Row, rows: Rows) -> NDArray[np.bool_]:
    """Rows anywhere that look like totals, and whose amount is the sum of the rows above or below them."""
    columns, found = [rows.column(at) for at in range(len(header.cells))], np.zeros(len(rows), bool)
    labelled = _labelled(columns)
    for heading, cells in zip(header.cells, columns, strict=True) if labelled else ():
        for mark in ".,":
            stated = [_number_in(cells[at], mark) for at in labelled]
            # Small numbers, such as coupons and spreads, often add up by chance.
            if max(map(abs, stated)) < (1 if _AMOUNT_WORD.search(heading) else 10_000):
                continue
            amounts = cells.array(functools.partial(_number_in, decimal_mark=mark), float)
            amounts[labelled] = 0.0
            bounds = zip([-1, *labelled], labelled, [*labelled[1:], len(rows)], stated, strict=False)
            for before, at, after, total in bounds:
                runs = amounts[before + 1 : at], amounts[at + 1 : after], amounts
                is_lone = (
                    at - before == 2
                    and total == amounts[at - 1]
                    and "sub" in " ".join(rows[at].cells).lower()
                )
                found[at] |= is_lone or any(is_sum(total, each) for each in runs)
            if found[labelled].all():
                return found
    return found
