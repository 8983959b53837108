"""The steps that value a batch of CDS. Trades with the same dates share their legs.

They run on the batch's first row, which supplies the terms that all its rows share. Their names, such as
`pack_pv`, show in the graph and are public.
"""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np
from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINT, INTERNAL
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import PremiumSchedule
from credit_dsl.models.numerics.arrays import Floats
from credit_dsl.pricing.blotters.plan import TradeBatch, term_of
from credit_dsl.pricing.blotters.subtotals import Amounts
from credit_dsl.pricing.cds.default_swaps import schedule, settlement_now
from credit_dsl.pricing.cds.single_name import ReferenceState, default_payment, legs
from credit_dsl.pricing.legs.bootstrap import quoted_contracts
from credit_dsl.pricing.legs.credit import Credit, CreditState, Defaulted
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.market.issuer_quotes import QuoteSource
from credit_dsl.pricing.market.risk import BucketedCs01, bump_spreads
from credit_dsl.schema.batching import TradeRisk
from credit_dsl.schema.members import From, members_of, sensitivity, step
from credit_dsl.terms.cds.swaps import Cds, PremiumFrequency
from credit_dsl.terms.conventions import DefaultTiming

_MOST_HAZARD = 3.0

Schedules = Annotated[list[PremiumSchedule], From("pack_schedules")]
ReferenceQuoteSource = Annotated[QuoteSource, From("reference.quote_source")]


@step(Cds)
def pack_schedules(
    batch: TradeBatch,
    frequency: PremiumFrequency,
    accrual_on_default: bool,
    default_timing: DefaultTiming,
    currency: str,
    valuation_date: date | None,
) -> list[PremiumSchedule]:
    found, conventions = [], (frequency, accrual_on_default, default_timing)
    for row in batch.columns.dated:
        end, start = term_of(row, "maturity"), term_of(row, "effective_date")
        try:
            found.append(schedule(end, start, *conventions, currency, valuation_date))
        except Fault as fault:
            raise Fault(fault.code, fault.message, fault.hint, row.location) from None
    return found


def _values(
    batch: TradeBatch,
    schedules: list[PremiumSchedule],
    reference: CreditState,
    payout: float | None,
    discount: Curve,
) -> Floats:
    _, places, notionals, coupons = batch.columns
    protection, annuity = np.array([legs(reference, payout, each, discount)[:2] for each in schedules]).T
    values: Floats = notionals * (protection[places] - coupons * annuity[places]) + 0.0
    return values


@step(Cds)
def pack_pv(
    batch: TradeBatch,
    schedules: Schedules,
    reference: ReferenceState,
    payout: float | None,
    discount: Discount,
) -> Amounts:
    return Amounts(_values(batch, schedules, reference, payout, discount).tolist())


@step(Cds)
def pack_jump_to_default(
    batch: TradeBatch, schedules: Schedules, reference: ReferenceState, payout: float | None, pack_pv: Amounts
) -> Amounts:
    if isinstance(reference, Defaulted):
        return Amounts([0.0] * len(batch.rows))
    _, places, notionals, coupons = batch.columns
    loss, trades = default_payment(reference, payout), (places.tolist(), notionals.tolist(), coupons.tolist())
    return Amounts(
        [
            notional * settlement_now(schedules[place], loss, coupon) - pv + 0.0
            for place, notional, coupon, pv in zip(*trades, pack_pv.values, strict=True)
        ]
    )


for _name in ("cs01", "ir01", "recovery01"):
    _single = members_of(Cds)[_name]
    assert _single.bump
    sensitivity(Cds, f"pack_{_name}", INTERNAL, evolve(_single.bump, of="pack_pv"))(_single.function)


def _by_jacobian(
    batch: TradeBatch,
    schedules: list[PremiumSchedule],
    survival: Curve,
    loss: float,
    discount: Curve,
    source: QuoteSource,
) -> BucketedCs01:
    from credit_dsl.models.cds import jacobian_kernel
    from credit_dsl.models.market import cds_kernel

    assert source.spreads and source.discount
    day, calendar = source.contracts[:2]
    pillars, longest, periods, ends = quoted_contracts(day, tuple(source.spreads), calendar)
    keys, quote_discount = [pillar.key for pillar in pillars], (source.discount.times, source.discount.rates)
    jacobian = jacobian_kernel.hazards_by_spread(
        periods,
        ends,
        longest.accrual_rate,
        longest.accrued * np.exp(-cds_kernel.integral(*quote_discount, longest.settlement)),
        np.array([source.spreads[key] for key in keys]),
        1 - source.recovery,
        *quote_discount,
        survival.times,
        survival.rates,
    )
    unit, annuity = jacobian_kernel.legs_by_spread(
        np.concatenate([each.periods for each in schedules]),
        np.array([len(each.periods) for each in schedules]).cumsum(),
        max(each.accrual_rate for each in schedules),
        discount.times,
        discount.rates,
        survival.times,
        survival.rates,
        jacobian,
    )
    _, places, notionals, coupons = batch.columns
    sensitivities = loss * unit[places] - coupons[:, None] * annuity[places]
    quotes = tuple(source.pillars)
    if list(quotes) != keys:
        sensitivities = sensitivities[:, [keys.index(quote) for quote in quotes]]
    return BucketedCs01(quotes, BASIS_POINT * notionals[:, None] * sensitivities + 0.0)


@step(Cds)
def pack_bumps(
    batch: TradeBatch,
    schedules: Schedules,
    reference: ReferenceState,
    payout: float | None,
    discount: Discount,
    source: ReferenceQuoteSource,
) -> BucketedCs01:
    """Each trade's cs01 by quote, with each quote bumped once for all the trades."""
    quotes = tuple(source.pillars) or (None,)
    if isinstance(reference, Defaulted):
        return BucketedCs01(quotes, np.zeros((len(batch.rows), len(quotes))))
    sides = []
    for shift in (BASIS_POINT / 2, -BASIS_POINT / 2):
        curves = (bump_spreads(reference.survival, shift, source, discount, quote=each) for each in quotes)
        bumped = (reference._replace(survival=curve) for curve in curves if curve)
        sides.append(np.array([_values(batch, schedules, each, payout, discount) for each in bumped]))
    return BucketedCs01(quotes, (sides[0] - sides[1]).T)


@step(Cds)
def pack_ladder(
    batch: TradeBatch,
    schedules: Schedules,
    reference: ReferenceState,
    payout: float | None,
    discount: Discount,
    source: ReferenceQuoteSource,
) -> BucketedCs01:
    """As `pack_bumps`, but from the bootstrap's Jacobian where the curve and contracts are standard."""
    is_plain = not any(each.continuous or each.settled_at_end for each in schedules)
    if is_plain and isinstance(reference, Credit) and source.spreads and source.contracts.are_standard:
        survival, loss = reference.survival, default_payment(reference, payout)
        # Where default is all but certain, a basis point is too large a bump for a derivative to match.
        if survival.rates.max() * survival.times[-1] < _MOST_HAZARD:
            return _by_jacobian(batch, schedules, survival, loss, discount, source)
    return pack_bumps(batch, schedules, reference, payout, discount, source)


@step(Cds)
def pack_risk(
    batch: TradeBatch,
    currency: str,
    issuer: Annotated[str, From("reference.path")],
    pack_bumps: BucketedCs01,
    pack_cs01: Amounts,
    pack_recovery01: Amounts,
    pack_jump_to_default: Amounts,
) -> list[TradeRisk]:
    totals = {"cs01": pack_cs01, "recovery01": pack_recovery01, "jump_to_default": pack_jump_to_default}
    return [
        TradeRisk(
            issuer,
            currency,
            {quote: cs01 for quote, cs01 in zip(pack_bumps.quotes, ladder, strict=True) if quote is not None},
            {name: amounts.values[place] for name, amounts in totals.items()},
        )
        for place, ladder in zip(range(len(batch.rows)), pack_bumps.cs01.tolist(), strict=True)
    ]
