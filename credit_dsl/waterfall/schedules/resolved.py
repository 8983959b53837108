"""What the interpreter needs beside a deal's terms: rates by period, and the blocks that fields name."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Annotated, Any

from attrs import frozen

from credit_dsl.base.errors import Fault
from credit_dsl.schema.members import From, step, validator
from credit_dsl.terms.deals.coverage import CoverageTest, WriteDown
from credit_dsl.terms.deals.deals import Deal, Plan
from credit_dsl.waterfall.collateral.aggregation import each_of
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.purchases import PurchaseFlows
from credit_dsl.waterfall.schedules.accrual import ByPeriod

Names = tuple[str, ...]
# A list of names, in which brackets may group some.
Bracketed = tuple[str | Names, ...]


def _flat(names: Bracketed) -> Iterator[str]:
    for each in names:
        yield from each if isinstance(each, tuple) else (each,)


@frozen(cache_hash=True, slots=False)
class Links:
    """The names of the blocks that a deal's fields refer to."""

    # The notes of each test, write-down and plan.
    notes: tuple[tuple[str, Bracketed], ...]
    # The path of each collateral, and of the pool that each reinvestment buys.
    collateral: Names
    bought: tuple[tuple[str, str], ...]

    @functools.cached_property
    def covered(self) -> dict[str, Names]:
        return {name: tuple(_flat(notes)) for name, notes in self.notes}

    @property
    def brackets(self) -> list[Names]:
        return [each for _, notes in self.notes for each in notes if isinstance(each, tuple)]

    @property
    def pools(self) -> Names:
        return tuple(dict.fromkeys([*self.collateral, *(pool for _, pool in self.bought)]))


@frozen
class Resolved:
    """Each table is by the name of a nested block."""

    links: Links
    # What accrues on 1 in each period: for notes, accounts, facilities and guarantees, and for hedges to the
    # deal.
    rates: dict[str, ByPeriod]
    plans: dict[str, ByPeriod]
    # What would bring each note that has a hurdle up to it, as the first period begins.
    hurdles: dict[str, float]
    # For each of `links.collateral`.
    collections: tuple[PoolFlows, ...]
    purchases: dict[str, PurchaseFlows]


@step(Deal)
def links(
    tests: Annotated[Names, From("tests.name")],
    write_downs: Annotated[Names, From("write_downs.name")],
    plans: Annotated[Names, From("plans.name")],
    reinvestments: Annotated[Names, From("reinvestments.name")],
    tested: Annotated[tuple[Names, ...], From("tests.notes.name")],
    written: Annotated[tuple[Bracketed, ...], From("write_downs.notes.name")],
    planned: Annotated[tuple[Names, ...], From("plans.notes.name")],
    collateral: Annotated[Any, From("collateral.path")],
    bought: Annotated[Names, From("reinvestments.pool.path")],
) -> Links:
    return Links(
        tuple(zip(tests + write_downs + plans, tested + written + planned, strict=True)),
        each_of(collateral),
        tuple(zip(reinvestments, bought, strict=True)),
    )


@step(Deal)
def resolved(
    terms: Deal,
    links: Links,
    coupons: Annotated[tuple[ByPeriod, ...], From("notes.accrual_rates")],
    hedges: Annotated[tuple[ByPeriod, ...], From("hedges.accrual_rates")],
    supports: Annotated[tuple[ByPeriod, ...], From("supports.accrual_rates")],
    accounts: Annotated[tuple[ByPeriod, ...], From("accounts.accrual_rates")],
    planned_balances: dict[str, ByPeriod],
    hurdles: Annotated[tuple[float, ...], From("notes.opening_hurdle")],
    collections: tuple[PoolFlows, ...],
    purchases: Annotated[tuple[PurchaseFlows, ...], From("reinvestments.purchase_flows")],
) -> Resolved:
    accruing = [*terms.notes, *terms.hedges, *terms.supports, *terms.accounts]
    return Resolved(
        links,
        dict(zip(accruing, coupons + hedges + supports + accounts, strict=True)),
        planned_balances,
        dict(zip(terms.notes, hurdles, strict=True)),
        collections,
        dict(zip(terms.reinvestments, purchases, strict=True)),
    )


@validator(Plan)
@validator(WriteDown)
@validator(CoverageTest)
def covers_own_notes(
    listed: Annotated[Bracketed, From("notes.path")], deal: Annotated[str, From("parent.path")]
) -> None:
    notes = list(_flat(listed))
    for position, note in enumerate(notes):
        if not note.startswith(f"{deal}."):
            raise Fault("conflict", f"{note} is not a note of {deal}", "list this deal's own notes", "notes")
        if note in notes[:position]:
            raise Fault("duplicate", f"{note} is listed twice", "name it once", "notes")
