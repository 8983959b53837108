"""A plain-text language for credit deals. `load` a deal file, then read and set it like a spreadsheet."""

import gc as _gc

from credit_dsl import interrupts as _interrupts

_interrupts.while_starting()

from credit_dsl.bulk import in_bulk as _in_bulk  # noqa: E402

with _in_bulk():
    from credit_dsl.binding.grids import Grid
    from credit_dsl.binding.overview import CheckResult
    from credit_dsl.book import Book, load, loads
    from credit_dsl.cashflows import Cashflows
    from credit_dsl.errors import CreditError, Diagnostic, Location
    from credit_dsl.explaining.explanation import Explanation

    # The collector's first pass would walk all of that, which the command keeps until it ends.
    if _interrupts.is_command():
        _gc.freeze()

__all__ = [
    "Book",
    "Cashflows",
    "CheckResult",
    "CreditError",
    "Diagnostic",
    "Explanation",
    "Grid",
    "Location",
    "load",
    "loads",
]
