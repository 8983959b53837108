"""`credit-dsl risk`"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from datetime import date
from typing import Annotated

import typer

from credit_dsl.base.display import show
from credit_dsl.base.progress import tracked
from credit_dsl.base.units import MONEY, Tenor
from credit_dsl.binding.exposures import Exposure
from credit_dsl.book import Book, exposures_of, unit_of
from credit_dsl.cli.options import (
    FileArgument,
    Format,
    FormatOption,
    QuotesOption,
    RootOption,
    ScenarioOption,
    SetOption,
    open_book,
)
from credit_dsl.cli.output import (
    print_columns,
    print_csv,
    print_diagnostics,
    print_json,
)

_TOTALS = ("cs01", "recovery01", "jump_to_default")
# By currency and issuer, then by quote or total. A figure is None if some instrument lacks that measure.
Ladder = dict[tuple[str, str], dict[Hashable, float | None]]


def _figures(book: Book, each: Exposure) -> tuple[str, dict[Hashable, float | None]]:
    reads: dict[Hashable, str | None] = {
        q: f"{each.instrument}.cs01({q}, issuer: {each.issuer})" for q in each.quotes
    }
    reads["cs01"] = parallel = f"{each.instrument}.cs01(issuer: {each.issuer})"
    reads |= {"recovery01": each.recovery01, "jump_to_default": each.jump_to_default}
    figures = {key: None if text is None else book[text] for key, text in reads.items()}
    return unit_of(book, parallel).currency or "", figures


def _ladder(book: Book, exposures: list[Exposure]) -> Ladder:
    ladder: Ladder = defaultdict(dict)
    for each in tracked(exposures, "risk"):
        currency, figures = each.known or _figures(book, each)
        row = ladder[currency, each.issuer]
        for key, figure in figures.items():
            so_far = row.get(key, 0.0)
            row[key] = None if so_far is None or figure is None else so_far + figure
    return dict(sorted(ladder.items()))


def _bucket_order(bucket: Hashable) -> tuple[int, float]:
    """Tenors by length, then dates."""
    assert isinstance(bucket, Tenor | date)
    return (0, bucket.years) if isinstance(bucket, Tenor) else (1, bucket.toordinal())


def _buckets(ladder: Ladder) -> list[Hashable]:
    return sorted({key for row in ladder.values() for key in row if key not in _TOTALS}, key=_bucket_order)


def _print_table(ladder: Ladder) -> None:
    for currency in dict.fromkeys(currency for currency, _ in ladder):
        own = {key: row for key, row in ladder.items() if key[0] == currency}
        keys = [*_buckets(own), *_TOTALS]
        rows = [[issuer, *(show(row.get(key), MONEY) for key in keys)] for (_, issuer), row in own.items()]
        # Jumps to default do not add up: they are separate events.
        columns = [[row.get(key, 0.0) for row in own.values()] for key in keys[:-1]]
        totals = [show(None if None in column else sum(filter(None, column)), MONEY) for column in columns]
        typer.echo(f"cs01 by quote and in parallel, in {currency}")
        print_columns(
            [["issuer", *map(str, keys)], *rows, ["total", *totals, ""]],
            [False] + [True] * len(keys),
            headings=1,
        )


def risk(
    file: FileArgument,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Instruments or blotters.")
    ] = None,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    output: FormatOption = Format.TABLE,
    quotes: QuotesOption = None,
    root: RootOption = None,
) -> None:
    """Print spread risk by issuer and tenor, for the named instruments or for all."""
    with open_book(file, settings, scenario, quotes, root) as book:
        exposures = exposures_of(book, names or [])
        ladder, included = (
            _ladder(book, exposures),
            list(dict.fromkeys(each.instrument for each in exposures)),
        )
        buckets = _buckets(ladder)
        if output is Format.JSON:
            records = [
                {
                    "issuer": issuer,
                    "currency": currency,
                    "ladder": {str(q): row[q] for q in buckets if q in row},
                }
                | {key: row[key] for key in _TOTALS}
                for (currency, issuer), row in ladder.items()
            ]
            print_json({"instruments": included, "risk": records})
        elif output is Format.CSV:
            keys = [*buckets, *_TOTALS]
            rows = ([issuer, currency, *map(row.get, keys)] for (currency, issuer), row in ladder.items())
            print_csv([["issuer", "currency", *keys], *rows])
        else:
            _print_table(ladder)
            more = f" and {len(included) - 10:,} more" * (len(included) > 10)
            typer.echo(f"instruments: {', '.join(included[:10]) or 'none'}{more}")
        print_diagnostics(book.warnings)
