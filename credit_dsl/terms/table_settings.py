"""The fields of every kind that reads a table."""

from __future__ import annotations

from typing import Any

from credit_dsl.schema.kinds import term

_HELP = {
    "sheet": "The workbook's sheet, where there is a choice.",
    "encoding": 'The code page of a file that is not Unicode, as in "cp1251".',
    "decimal": "The file's decimal mark, where its numbers leave that open.",
    "date_order": "How to read 03/04/2026, where the file's dates leave that open.",
}


def table_setting(name: str, file_field: str = "file") -> Any:
    """Declare one of these fields. `file_field` is the field that names the table's file."""
    return term(_HELP[name], default=None, only_with=(file_field,))
