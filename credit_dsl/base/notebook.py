"""Tables as a notebook shows them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 60


def html_table(headings: Iterable[str], rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """A table as HTML. A long one shows only its first and last rows.

    The CSS classes stop MathJax from reading `$` as mathematics.
    """

    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    if len(rows) > _MOST_ROWS:
        caption = f"{caption} {len(rows):,} rows".strip()
        rows = [*rows[: _MOST_ROWS // 2], ["\u2026"] * len(rows[0]), *rows[-_MOST_ROWS // 2 :]]
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    body = "".join(row(each, "td") for each in rows)
    head = f"{title}<thead>{row(headings, 'th')}</thead>"
    return f'<table class="tex2jax_ignore mathjax_ignore">{head}<tbody>{body}</tbody></table>'
