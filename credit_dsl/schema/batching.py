"""The one hook by which a kind has the rows of its table valued in batches, and added up.

A batched row gets no block and no nodes until a path names it. The first row of each batch represents the
batch: a step of that row's kind that depends on `batch` values all of its rows.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import NamedTuple, Protocol

from attrs import frozen

from credit_dsl.schema.index import index, key_of, load
from credit_dsl.schema.kinds import RowTerms


class Batch(Protocol):
    @property
    def rows(self) -> tuple[RowTerms, ...]: ...


class BatchPlan(NamedTuple):
    """How a table's rows can be batched, before any is edited."""

    batches: Sequence[Batch] = ()
    # Groups of rows, by name, that pass or fail validation together. One row of each is left unbatched.
    contracts: Sequence[Sequence[str]] = ()
    # The names of all the rows in the batches.
    batched: Collection[str] = ()


class Total(NamedTuple):
    """An amount that `From("totals.NAME")` collects from every row."""

    # The member that gives the amount for one row, and the step that gives it for a whole batch.
    of_row: str
    of_batch: str
    # Takes a tuple of currencies, then the amounts or subtotals that are in them.
    combine: Callable[..., object]
    # So many nodes lie behind it that they are made only when it is read.
    on_demand: bool = False


@frozen
class Batching:
    plan: Callable[[Mapping[str, RowTerms]], BatchPlan]
    # Makes a batch of the rows that are left once edited ones are taken out.
    batch: Callable[[tuple[RowTerms, ...]], Batch]
    totals: Mapping[str, Total]
    # The step that gives a TradeRisk for each row of a batch.
    risk: str


_BATCHING: dict[type, Batching] = {}


def batch_rows(owner: type, batching: Batching) -> None:
    _BATCHING[owner] = batching


def batching_of(owner: type) -> Batching | None:
    load(index()["members"].get(key_of(owner), []))
    return _BATCHING.get(owner)


class TradeRisk(NamedTuple):
    """One trade's figures for the `risk` command."""

    issuer: str
    currency: str
    by_quote: dict[Hashable, float]
    totals: dict[Hashable, float]
