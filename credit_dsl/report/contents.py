"""Gather what a report says, before it is laid out as a page or as a workbook."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from importlib.metadata import version
from typing import Generic, NamedTuple, TypeVar

from credit_dsl.base.errors import Diagnostic
from credit_dsl.binding.overview import CheckResult
from credit_dsl.book import Book
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.report import results
from credit_dsl.report.reader import BookReader, Figure, Provenance

T = TypeVar("T")


class Contents(NamedTuple, Generic[T]):
    valuation_date: Figure | None
    headlines: dict[str, Figure]
    checks: list[CheckResult]
    warnings: list[Diagnostic]
    scenarios: results.ScenarioResults
    inputs: Provenance
    # What only the page needs, or only the workbook.
    details: T

    @property
    def title(self) -> str:
        return self.inputs.paths[0].stem

    @property
    def version(self) -> str:
        return f"credit-dsl {version('credit-dsl')}"


def gather(
    book: Book, settings: Sequence[str], scenario: str | None, details: Callable[[BookReader, list[str]], T]
) -> Contents[T]:
    """Compute a report's contents. The settings must be applied to `book` already, but not the scenario."""
    reader = BookReader(book)
    with nullcontext() if scenario is None else book.what_if(scenario):
        checks, headlines = book.check(), results.headline_figures(reader)
        valuation_date = (
            reader.figure(VALUATION_DATE) if VALUATION_DATE in reader.context.program.names else None
        )
        format_details, warnings = details(reader, list(headlines)), book.warnings
    scenarios = results.scenarios(reader, list(headlines))
    # The inputs are listed last, because a scenario may read a file of its own.
    return Contents(
        valuation_date,
        headlines,
        checks,
        warnings,
        scenarios,
        Provenance(reader.context, settings, scenario),
        format_details,
    )
