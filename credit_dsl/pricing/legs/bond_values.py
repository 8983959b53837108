"""The value of a bond's contractual payments under each recovery convention."""

from __future__ import annotations

import numpy as np

from credit_dsl.models.bonds.bonds import Flows, paid_at_default
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.legs.credit import Credit, refuse_rate_correlation, shifted
from credit_dsl.terms.conventions import DefaultTiming
from credit_dsl.terms.market.recoveries import FaceValue, MarketValue, Recovery, RecoveryTiming, Treasury

RISK_FREE = Credit(Curve.flat(0.0), FaceValue(rate=0.0))


def waits_for_maturity(convention: Recovery) -> bool:
    return isinstance(convention, FaceValue) and convention.paid is RecoveryTiming.AT_MATURITY


def market_value_kept(credit: Credit, times: Floats, timing: DefaultTiming) -> Floats:
    """Under recovery of market value, the expected share of a claim that outlasts each period."""
    hazard, loss = np.diff(credit.survival.integral(times), prepend=0.0), 1 - credit.recovery
    return np.asarray(
        1 + loss * np.expm1(-hazard) if timing is DefaultTiming.PERIOD_END else np.exp(-loss * hazard)
    )


def flows_value(
    flows: Flows,
    discount: Curve,
    credit: Credit = RISK_FREE,
    timing: DefaultTiming = DefaultTiming.AT_DEFAULT,
) -> float:
    """Today's dirty value, for an original face of 1. Accrued interest is lost on default."""
    if not len(flows.times):
        return 0.0
    riskless, discount = discount, shifted(discount, credit.rate_shift)
    factors, survival = discount.value(flows.times), credit.survival.value(flows.times)
    discounted = flows.cash * factors
    if isinstance(credit.convention, MarketValue):
        return float(discounted @ np.cumprod(market_value_kept(credit, flows.times, timing)))
    if isinstance(credit.convention, Treasury):
        certain = flows.cash @ riskless.value(flows.times)
        return float(credit.recovery * certain + (1 - credit.recovery) * (discounted @ survival))
    defaults = -np.diff(survival, prepend=1.0)
    if waits_for_maturity(credit.convention):
        recovered = defaults * factors[-1]
        if credit.rate_shift:
            if np.ptp(flows.outstanding):
                refuse_rate_correlation(
                    credit.rate_shift, "an amortising bond that recovers at maturity", "issuer"
                )
            recovered[-1] += riskless.value(flows.times[-1]) - factors[-1]
    elif timing is DefaultTiming.PERIOD_END:
        recovered = defaults * factors
    else:
        recovered = paid_at_default(discount, credit.survival, flows.times)
    return float(discounted @ survival + credit.recovery * (flows.outstanding @ recovered))


def clean_price(
    flows: Flows,
    discount: Curve,
    credit: Credit = RISK_FREE,
    timing: DefaultTiming = DefaultTiming.AT_DEFAULT,
) -> float:
    """The clean price at settlement, as a fraction of the face then outstanding, which must not be zero."""
    bought = flows.bought
    value = flows_value(bought, discount, credit, timing) / discount.value(flows.settlement)
    return float(value - flows.accrued) / bought.face
