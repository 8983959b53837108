"""A callable bond's value, on a short-rate lattice."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.models.bonds.bonds import Flows, paid_at_default
from credit_dsl.models.bonds.hull_white import Branching, capped, fitted_lattice, time_grid
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.bond_flows import ContractualFlows
from credit_dsl.pricing.legs.bond_values import market_value_kept, waits_for_maturity
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.schema.members import step
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.conventions import DefaultTiming
from credit_dsl.terms.market.recoveries import MarketValue, Treasury

STEPS = 600


class CallDate(NamedTuple):
    time: float
    # The call price with accrued interest, for an original face of 1. A coupon or repayment that is due at
    # the same time is paid as well.
    amount: float


@step(Bond)
def call_schedule(
    calls: dict[Tenor | date, float] | None, contractual_flows: ContractualFlows
) -> tuple[CallDate, ...]:
    """The calls that are still to come, in order."""
    periods, found = contractual_flows.periods, {}
    for when, price in (calls or {}).items():
        blame = ("calls", when)
        time = periods.time(when, blame)
        # A call on a coupon date is paid with that coupon.
        time = float(next(iter(periods.payments[periods.due == time]), time))
        if time >= periods.payments[-1]:
            raise Fault("out-of-range", f"the call at {when} is not before maturity", "take it out", blame)
        if time in found:
            raise Fault("duplicate", f"two calls fall at {periods.show(time)}", "take one out", blame)
        found[time] = price * contractual_flows.principal[
            periods.payments > time
        ].sum() + contractual_flows.accrued(time)
    return tuple(CallDate(time, float(found[time])) for time in sorted(found) if time > 0)


@frozen(eq=False)
class CallableFlows:
    """Payments and calls laid out on a lattice. The issuer calls whenever that lowers the bond's value."""

    flows: Flows
    discount: Curve
    grid: Floats
    lattice: list[Branching]
    # What is paid, and the call amount, at the end of each step. With no call, the amount is infinite.
    cash: Floats
    call_amounts: Floats

    @classmethod
    def of(
        cls, flows: Flows, calls: tuple[CallDate, ...], discount: Curve, volatility: float, reversion: float
    ) -> CallableFlows:
        times, amounts = np.array(calls).T
        grid = time_grid(np.append(flows.times, times), STEPS)
        cash, call_amounts = np.zeros(len(grid) - 1), np.full(len(grid) - 1, np.inf)
        cash[np.searchsorted(grid[1:], flows.times)] = flows.cash
        call_amounts[np.searchsorted(grid[1:], times)] = amounts
        return cls(
            flows, discount, grid, fitted_lattice(discount, grid, volatility, reversion), cash, call_amounts
        )

    def _roll_back(
        self,
        kept: Floats,
        recovered: Floats | None = None,
        claim_pays: Floats | None = None,
        *,
        renewed: bool = False,
    ) -> float:
        """Today's value of the bond, by backward induction.

        Over each step, a share `kept` of the bond survives, and the holder gets `recovered` units of a
        risk-free claim. The claim pays `claim_pays`: all the payments still to come or, if `renewed`, only
        the next one. Without `claim_pays`, the claim is this same bond with its calls, but free of default.
        """
        value = claim = np.zeros(self.lattice[-1].size)
        for number in range(len(self.lattice) - 1, -1, -1):
            back = self.lattice[number].roll_back
            value = kept[number] * back(capped(value, self.call_amounts[number]) + self.cash[number])
            if recovered is None:
                continue
            if claim_pays is None:
                claim = back(capped(claim, self.call_amounts[number]) + self.cash[number])
            else:
                claim = back((0 * claim if renewed and claim_pays[number] else claim) + claim_pays[number])
            value = value + recovered[number] * claim
        return float(value[0])

    def value_at_spread(self, spread_factors: Callable[[Floats], Floats]) -> float:
        """The value with no default, where each discount factor is multiplied by its spread factor."""
        factors = spread_factors(self.grid)
        return self._roll_back(factors[1:] / factors[:-1])

    def value(self, credit: Credit, timing: DefaultTiming) -> float:
        """The dirty value today. It equals `flows_value` if no call is ever worth making."""
        ends, times = self.grid[1:], self.flows.times
        hazard = np.diff(credit.survival.integral(self.grid))
        at_period_end, on_payment = timing is DefaultTiming.PERIOD_END, np.isin(ends, times)
        if isinstance(credit.convention, MarketValue):
            if not at_period_end:
                return self._roll_back(market_value_kept(credit, ends, timing))
            kept = np.ones(len(ends))
            kept[on_payment] = market_value_kept(credit, times, timing)
            return self._roll_back(kept)
        kept, recovered = np.exp(-hazard), -credit.recovery * np.expm1(-hazard)
        if isinstance(credit.convention, Treasury):
            return self._roll_back(kept, recovered)
        owed = self.flows.outstanding[np.searchsorted(times, ends)]
        if waits_for_maturity(credit.convention):
            return self._roll_back(kept, recovered * owed, 1.0 * (ends == ends[-1]))
        if at_period_end:
            return self._roll_back(kept, recovered * owed, on_payment.astype(float), renewed=True)
        # Each step's exact recovery, given survival to its start, carried forward to its end.
        known = credit.survival.value(self.grid[:-1]) * self.discount.value(ends)
        exact = paid_at_default(self.discount, credit.survival, ends)
        forward = np.divide(exact, known, out=np.zeros(len(ends)), where=known > 0)
        return self._roll_back(kept, credit.recovery * owed * forward, np.ones(len(ends)), renewed=True)


def called(flows: Flows, call: CallDate) -> Flows:
    """The payments if the bond is called. The whole call amount is counted as principal."""
    count = int((flows.times <= call.time).sum())

    def up_to(column: Floats, last: float) -> Floats:
        return np.append(column[:count], last)

    return evolve(
        flows,
        times=up_to(flows.times, call.time),
        coupons=up_to(flows.coupons, 0.0),
        principal=up_to(flows.principal, call.amount),
        starts=flows.starts[: count + 1],
        ends=up_to(flows.ends, call.time),
        fractions=up_to(flows.fractions, 0.0),
    )
