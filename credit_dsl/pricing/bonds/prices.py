"""A bond's value and price in the model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from attrs import frozen

from credit_dsl.base.display import percent
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY, PERCENT
from credit_dsl.models.bonds.bonds import Flows
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.bonds.calls import CallableFlows, CallDate
from credit_dsl.pricing.legs.bond_values import RISK_FREE, flows_value
from credit_dsl.pricing.legs.coupons import CouponProjections
from credit_dsl.pricing.legs.credit import Credit, CreditState, Defaulted, refuse_rate_correlation
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.schema.members import From, measure, step, warning
from credit_dsl.terms.bonds.bonds import Bond
from credit_dsl.terms.conventions import DefaultTiming, Side
from credit_dsl.terms.market.recoveries import Recovery, Treasury

IssuerRecovery = Annotated[Recovery | None, From("issuer.recovery")]
FinalPrice = Annotated[float | None, From("issuer.default_price")]


@step(Bond)
def credit_state(
    survival: Annotated[Curve | None, From("issuer.curve")],
    recovery: IssuerRecovery,
    final_price: FinalPrice,
    shift: Annotated[Curve | None, From("issuer.bond_shift")],
    correlated: Annotated[Curve | None, From("issuer.rate_shift")],
    floating: CouponProjections,
) -> CreditState:
    """The issuer's state, under any recovery convention. A bond with no issuer cannot default."""
    if final_price is not None:
        return Defaulted(final_price)
    if any(floating) if isinstance(floating, tuple) else floating:
        refuse_rate_correlation(correlated, "a floating coupon", "issuer")
    return RISK_FREE if survival is None or recovery is None else Credit(survival, recovery, shift)


@frozen(eq=False)
class BondClaim:
    """A bond's payments and the calls on them, ready to be valued for any credit state of the issuer."""

    flows: Flows
    discount: Curve
    timing: DefaultTiming
    lattice: CallableFlows | None

    @classmethod
    def of(
        cls,
        flows: Flows,
        calls: tuple[CallDate, ...],
        discount: Curve,
        timing: DefaultTiming,
        volatility: float | None,
        reversion: float | None,
    ) -> BondClaim:
        if not calls:
            return cls(flows, discount, timing, None)
        assert volatility is not None and reversion is not None
        return cls(flows, discount, timing, CallableFlows.of(flows, calls, discount, volatility, reversion))

    def value(self, credit_state: CreditState) -> float:
        """Today's dirty value, for an original face of 1."""
        if isinstance(credit_state, Defaulted):
            return credit_state.final_price * self.flows.face
        if self.lattice:
            refuse_rate_correlation(credit_state.rate_shift, "a callable bond", "issuer")
            return self.lattice.value(credit_state, self.timing)
        return flows_value(self.flows, self.discount, credit_state, self.timing)

    def dirty_price(self, credit: Credit) -> float:
        return self.value(credit) / float(self.discount.value(self.flows.settlement)) / self.flows.face


@step(Bond)
def holder_claim(
    expected_flows: Flows,
    call_schedule: tuple[CallDate, ...],
    discount: Discount,
    default_timing: DefaultTiming,
    rate_volatility: float | None,
    mean_reversion: float | None,
) -> BondClaim:
    """What today's holder is owed."""
    return BondClaim.of(
        expected_flows, call_schedule, discount, default_timing, rate_volatility, mean_reversion
    )


@step(Bond)
def buyer_claim(
    holder_claim: BondClaim,
    call_schedule: tuple[CallDate, ...],
    rate_volatility: float | None,
    mean_reversion: float | None,
) -> BondClaim:
    """What someone who buys today is owed: nothing that falls before settlement."""
    flows = holder_claim.flows.bought
    calls = tuple(call for call in call_schedule if call.time > flows.settlement)
    if (len(flows.times), calls) == (len(holder_claim.flows.times), call_schedule):
        return holder_claim
    return BondClaim.of(
        flows, calls, holder_claim.discount, holder_claim.timing, rate_volatility, mean_reversion
    )


@measure(Bond, PERCENT)
def dirty_price(buyer_claim: BondClaim, credit_state: CreditState) -> float:
    """The model's price with accrued interest, as a fraction of the face outstanding at settlement."""
    if not len(buyer_claim.flows.times):
        return 0.0
    return (
        credit_state.final_price
        if isinstance(credit_state, Defaulted)
        else buyer_claim.dirty_price(credit_state)
    )


@measure(Bond, PERCENT, headline=True)
def price(dirty_price: float, flows: Flows, final_price: FinalPrice) -> float:
    """The model's clean price, as a fraction of the face outstanding at settlement."""
    face = flows.bought.face
    return dirty_price - flows.accrued / face if face and final_price is None else dirty_price


@measure(Bond, MONEY, headline=True)
def pv(holder_claim: BondClaim, credit_state: CreditState, face: float, position: Side) -> float:
    """The holder's dirty value on the valuation date."""
    return position.sign * face * holder_claim.value(credit_state) + 0.0


@measure(Bond, MONEY)
def accrued(flows: Flows, face: float, final_price: FinalPrice) -> float:
    """The interest accrued up to settlement, the same for either side. A defaulted bond has none."""
    return face * flows.accrued if final_price is None else 0.0


@warning(Bond)
def recovery_above_par(
    flows: Flows,
    call_schedule: tuple[CallDate, ...],
    discount: Discount,
    recovery: IssuerRecovery,
    final_price: FinalPrice,
    name: str,
) -> Iterator[Fault]:
    if not isinstance(recovery, Treasury) or final_price is not None or not len(flows.times):
        return
    factors = discount.value(np.append(0.0, flows.times))
    present_values = np.cumsum((flows.cash * factors[1:])[::-1])[::-1]
    straight = present_values.copy()
    for call in call_schedule:
        # Up to a call, the payments after it are worth no more than its amount.
        paid = int((flows.times <= call.time).sum())
        saved = straight[paid] - call.amount * discount.value(call.time)
        present_values[:paid] = np.minimum(present_values[:paid], straight[:paid] - saved)
    # The claim is largest either at the start of a period or just before its payment.
    most = recovery.rate * (present_values / np.minimum(factors[:-1], factors[1:]) / flows.outstanding).max()
    if most > 1 + 1e-12:
        message = f"under recovery of treasury, {name} recovers up to {percent(round(most, 4))} of its face"
        yield Fault("recovery-above-par", message, "lower the recovery, or use face_value(...)", "issuer")
