"""What a run of a waterfall leaves behind."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

from attrs import frozen

from credit_dsl.base.errors import Location
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.schema.members import From
from credit_dsl.terms.deals.rules import NOTE_CLAIMS, Claim
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.schedules.timeline import Timeline


class Entry(NamedTuple):
    """One payment from one account, and the rule that made it."""

    period: int
    account: str
    claim: Claim
    amount: float
    location: Location


@frozen(eq=False)
class WaterfallResult:
    """Each array has a row for each period and a column for each path."""

    # With the deal's own purchases and sales.
    collateral: PoolFlows
    timeline: Timeline
    paid: dict[Claim, Floats]
    # Closing balances of notes, accounts and facilities, and arrears of fees and swaps.
    balances: dict[str, Floats]
    # Interest left unpaid on notes, and interest earned by accounts.
    arrears: dict[str, Floats]
    earned: dict[str, Floats]
    # Kept for a single path only.
    ledger: list[Entry]
    # Cash that came from hedges, facilities and guarantees.
    received: dict[str, Floats]
    # What the coupon of each interest-only note accrued on.
    notionals: dict[str, Floats]
    # All that has been written off each note by a period's end, net of write-ups.
    written_down: dict[str, Floats]
    # Each test's ratio, as first tested in the period.
    ratios: dict[str, Floats]
    # Whether each trigger is tripped, and whether each call is exercised.
    events: dict[str, Any]

    def cash(self, note: str) -> Floats:
        interest, principal, residual = (self.paid[Claim(note, owed)] for owed in NOTE_CLAIMS)
        return interest + principal + residual


DealOutcome = Annotated[WaterfallResult, From("parent.run")]
