"""A plain-text language for credit deals. `load` a deal file, then read and set it like a spreadsheet."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from credit_dsl.base.cashflows import Cashflows
    from credit_dsl.base.errors import CreditError, Diagnostic, Location
    from credit_dsl.binding.grids.table import Grid
    from credit_dsl.binding.overview import CheckResult
    from credit_dsl.book import Book, load, loads
    from credit_dsl.explaining.explanation import Explanation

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

# Each name is imported on first use, so that the command can set up Ctrl-C before the slow imports begin.
_MODULES = {
    "base.cashflows": ("Cashflows",),
    "base.errors": ("CreditError", "Diagnostic", "Location"),
    "binding.grids.table": ("Grid",),
    "binding.overview": ("CheckResult",),
    "book": ("Book", "load", "loads"),
    "explaining.explanation": ("Explanation",),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            with importlib.import_module(f"{__name__}.base.gc_pause").gc_paused():
                globals()[name] = value = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
