"""A deal's collateral on the deal's own dates, and its flows in the deal's periods."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any

from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.schema.members import From, step, validator, warning
from credit_dsl.terms.deals.events import Reinvestment
from credit_dsl.terms.deals.timing import DealTiming
from credit_dsl.waterfall.collateral.aggregation import added, each_of, in_periods
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.collateral.projection import Loans
from credit_dsl.waterfall.collateral.purchases import PurchaseFlows, Purchases
from credit_dsl.waterfall.collateral.steps import missing_fixings
from credit_dsl.waterfall.periods import Periods, in_months

# An item for each collateral. It is None for another deal's note.
Holdings = tuple[Loans | None, ...]


@step(DealTiming)
def holdings(periods: Periods, loans: Annotated[Any, From("collateral.loans")]) -> Holdings:
    return tuple(each.held_by(periods) if each else None for each in each_of(loans))


@warning(DealTiming)
def loans_have_fixings(holdings: Holdings, names: Annotated[Any, From("collateral.path")]) -> Iterator[Fault]:
    for loans, name in zip(holdings, each_of(names), strict=True):
        for _, message, hint in missing_fixings(loans) if loans else ():
            yield Fault("missing-fixing", f"in {name}, {message}", hint, "collateral")


@step(DealTiming)
def collections(
    periods: Periods,
    maturity: Tenor | date | None,
    first_payment: Tenor | date | None,
    holdings: Holdings,
    simulated: Annotated[Any, From("collateral.simulated")],
    notes: Annotated[Any, From("collateral.remittance")],
) -> tuple[PoolFlows, ...]:
    """The flows of each collateral, with a row for each of the deal's periods."""
    is_counted = isinstance(maturity, Tenor) and not first_payment and not periods.last_payment
    if is_counted and isinstance(maturity, Tenor) and in_months(maturity) % periods.months:
        message = f"a maturity of {maturity} is not a whole number of {periods.months}-month periods"
        raise Fault("tenor", message, "change the maturity, or give first_payment", "maturity")
    count = periods.count_to(maturity) if maturity else None
    parts = zip(holdings, each_of(simulated), each_of(notes), strict=True)
    flows = [(on_paths or loans.flows()) if loans else note for loans, on_paths, note in parts]
    return tuple(in_periods(flows, periods.first_collection, periods.months, count))


@step(DealTiming)
def collected(collections: tuple[PoolFlows, ...], opening_interest: float) -> PoolFlows:
    """All the collateral's flows."""
    flows = added(collections)
    if opening_interest:
        flows = evolve(flows, interest=flows.interest.copy())
        flows.interest[0] += opening_interest
    return flows


@step(DealTiming)
def period_count(collected: PoolFlows) -> int:
    """A step of its own, so that a change in the flows alone leaves the timeline as it is."""
    return len(collected.balance)


@validator(Reinvestment)
def ends_at_maturity(maturity: Annotated[Any, From("parent.maturity")]) -> None:
    if maturity is None:
        raise Fault(
            "missing-field", "a deal that reinvests needs a maturity", "add maturity: 12Y to the deal"
        )


@step(Reinvestment)
def purchases(
    loans: Annotated[Loans, From("pool.loans")],
    periods: Annotated[Periods, From("parent.periods")],
    legal_final: Annotated[Any, From("parent.maturity")],
    maturity: Tenor | date | None,
    holdings: Annotated[Holdings, From("parent.holdings")],
) -> Purchases:
    held = next((each for each in holdings if each and each.lines is loans.lines), None)
    return Purchases.of(loans, periods, periods.count_to(legal_final), maturity, held)


@warning(Reinvestment)
def every_vintage_is_projected(purchases: Purchases) -> Iterator[Fault]:
    if purchases.stride > 1:
        message = f"this pool is so large that only one purchase in {purchases.stride} gets its own dates"
        yield Fault(
            "approximate", message, "the rest are interpolated: for exact flows, use rep lines", "pool"
        )


@step(Reinvestment)
def simulated() -> PoolFlows | None:
    """A simulation puts the new loans' flows on its paths in place of this."""
    return None


@step(Reinvestment)
def purchase_flows(purchases: Purchases, simulated: PoolFlows | None) -> PurchaseFlows:
    return PurchaseFlows(purchases, simulated)
