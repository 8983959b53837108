"""What stands above and below a table's entries: titles, totals and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence

Cells = Sequence[str]

SUMMARY = re.compile(
    r"((grand|sub|portfolio|pool|weighted)[\s_-]*)?(totals?|sum|average|avg|mean|median)\W*", re.IGNORECASE
)
_NOTE = re.compile(r"[*#\u00a9]|(sources?|notes?|generated|exported|printed|end of)\b.", re.IGNORECASE)
_FIGURE = re.compile(r"[^\w]*(?:[A-Z]{3} ?)?(\d[\d.,'\u2019\s]*)[^\w]*(?:bps?|[A-Z]{3})?")
_MOST_TITLES = 20


def _filled(cells: Cells) -> list[str]:
    return [cell for cell in cells if cell]


def header_index(rows: Sequence[Cells]) -> int | None:
    """The first row of several cells, unless a row of words below is wider, as under `As of, 2026-12-18`."""
    top = next((at for at, cells in enumerate(rows) if len(_filled(cells)) > 1), None)
    if top is None:
        return None
    widest = 0
    for at, cells in enumerate(map(_filled, rows[top : top + _MOST_TITLES]), top):
        if len(cells) > widest and not any(map(_FIGURE.fullmatch, cells)):
            top = at
        widest = max(widest, len(cells))
    return top


def _figure(cell: str, mark: str) -> float:
    match = _FIGURE.fullmatch(cell)
    digits = re.sub(rf"[^\d{mark}]", "", match[1]).replace(",", ".") if match else ""
    size = float(digits) if digits and digits.count(".") <= 1 else 0.0
    return -size if re.search("[-(\u2212]", cell) else size


def _adds_up(total: Cells, body: Sequence[Cells]) -> bool:
    """Some column's sum is there, to five figures, with either decimal mark."""
    return any(
        abs(sum(_figure(cells[at], mark) for cells in body if at < len(cells)) - stated) <= 1e-5 * abs(stated)
        for at, cell in enumerate(total)
        for mark in ".,"
        if (stated := _figure(cell, mark))
    )


def foot_index(rows: Sequence[Cells], after_gap: Sequence[bool]) -> int:
    """Where totals and notes begin. TOTAL may be an issuer, so a total must also add up."""
    end = len(rows)
    while end and len(_filled(rows[end - 1])) == 1 and not _FIGURE.fullmatch(_filled(rows[end - 1])[0]):
        end -= 1
    start = end
    while start and SUMMARY.fullmatch(_filled(rows[start - 1])[0]):
        start -= 1
    for at in range(max(start, 1), min(end, start + _MOST_TITLES)):
        if _adds_up(rows[at], rows[:at]):
            return at
    # With no total above it, a lone cell may be an entry that lacks its values.
    for at in range(max(end, 1), len(rows)):
        text = _filled(rows[at])[0]
        if _NOTE.match(text) or (after_gap[at] and len(text.split()) > 3):
            return at
    return len(rows)
