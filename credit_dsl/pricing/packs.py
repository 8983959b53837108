"""The measures of a pack of CDS. Trades with the same dates share their legs."""

from __future__ import annotations

from datetime import date
from typing import Annotated

import numpy as np
from attrs import evolve

from credit_dsl.errors import Fault
from credit_dsl.models.arrays import Floats
from credit_dsl.models.curves import Curve
from credit_dsl.models.premium import Schedule
from credit_dsl.pricing.bootstrap import quoted_contracts
from credit_dsl.pricing.cds import Standing, default_payment, legs
from credit_dsl.pricing.credit import Credit, Defaulted
from credit_dsl.pricing.default_swaps import schedule, settlement_now
from credit_dsl.pricing.issuer_quotes import Source
from credit_dsl.pricing.risk import move_spreads
from credit_dsl.pricing.subtotals import Amounts, Rungs
from credit_dsl.pricing.swaps import Discount
from credit_dsl.schema.members import From, members_of, sensitivity, step
from credit_dsl.terms.conventions import DefaultTiming
from credit_dsl.terms.packs import PACK, Pack, term_of
from credit_dsl.terms.swaps import Cds, PremiumFrequency
from credit_dsl.units import BASIS_POINT, INTERNAL

_MOST_HAZARD = 3.0

Schedules = Annotated[list[Schedule], From("pack_schedules")]
ItsSource = Annotated[Source, From("reference.quote_source")]


@step(PACK)
def pack_schedules(
    pack: Pack,
    frequency: PremiumFrequency,
    accrual_on_default: bool,
    default_timing: DefaultTiming,
    currency: str,
    valuation_date: date | None,
) -> list[Schedule]:
    found, conventions = [], (frequency, accrual_on_default, default_timing)
    for row in pack.columns.dated:
        end, start = term_of(row, "maturity"), term_of(row, "effective_date")
        try:
            found.append(schedule(end, start, *conventions, currency, valuation_date))
        except Fault as fault:
            raise Fault(fault.code, fault.message, fault.hint, row.location) from None
    return found


def _values(
    pack: Pack,
    schedules: list[Schedule],
    reference: Credit | Defaulted,
    payout: float | None,
    discount: Curve,
) -> Floats:
    _, places, notionals, coupons = pack.columns
    protection, annuity = np.array([legs(reference, payout, each, discount)[:2] for each in schedules]).T
    values: Floats = notionals * (protection[places] - coupons * annuity[places]) + 0.0
    return values


@step(PACK)
def pack_pv(
    pack: Pack, schedules: Schedules, reference: Standing, payout: float | None, discount: Discount
) -> Amounts:
    return Amounts(_values(pack, schedules, reference, payout, discount).tolist())


@step(PACK)
def pack_jump_to_default(
    pack: Pack, schedules: Schedules, reference: Standing, payout: float | None, pack_pv: Amounts
) -> Amounts:
    if isinstance(reference, Defaulted):
        return Amounts([0.0] * len(pack.rows))
    _, places, notionals, coupons = pack.columns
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
    sensitivity(PACK, f"pack_{_name}", INTERNAL, evolve(_single.bump, of="pack_pv"))(_single.function)


def _by_jacobian(
    pack: Pack, schedules: list[Schedule], survival: Curve, loss: float, discount: Curve, source: Source
) -> Rungs:
    from credit_dsl.models import cds_kernel, ladder_kernel

    assert source.spreads and source.discount
    day, calendar = source.contracts[:2]
    nodes, longest, periods, ends = quoted_contracts(day, tuple(source.spreads), calendar)
    keys, theirs = [node.key for node in nodes], (source.discount.times, source.discount.rates)
    jacobian = ladder_kernel.hazards_by_spread(
        periods,
        ends,
        longest.accrual_rate,
        longest.accrued * np.exp(-cds_kernel.integral(*theirs, longest.settlement)),
        np.array([source.spreads[key] for key in keys]),
        1 - source.recovery,
        *theirs,
        survival.times,
        survival.rates,
    )
    unit, annuity = ladder_kernel.legs_by_spread(
        np.concatenate([each.periods for each in schedules]),
        np.array([len(each.periods) for each in schedules]).cumsum(),
        max(each.accrual_rate for each in schedules),
        discount.times,
        discount.rates,
        survival.times,
        survival.rates,
        jacobian,
    )
    _, places, notionals, coupons = pack.columns
    moves = loss * unit[places] - coupons[:, None] * annuity[places]
    quotes = tuple(source.nodes)
    if list(quotes) != keys:
        moves = moves[:, [keys.index(quote) for quote in quotes]]
    return Rungs(quotes, BASIS_POINT * notionals[:, None] * moves + 0.0)


@step(PACK)
def pack_bumps(
    pack: Pack,
    schedules: Schedules,
    reference: Standing,
    payout: float | None,
    discount: Discount,
    source: ItsSource,
) -> Rungs:
    """Each trade's `cs01(5Y)`, with the curve moved once for them all."""
    quotes = tuple(source.nodes) or (None,)
    if isinstance(reference, Defaulted):
        return Rungs(quotes, np.zeros((len(pack.rows), len(quotes))))
    sides = []
    for shift in (BASIS_POINT / 2, -BASIS_POINT / 2):
        curves = (move_spreads(reference.survival, shift, source, discount, quote=each) for each in quotes)
        moved = (reference._replace(survival=curve) for curve in curves if curve)
        sides.append(np.array([_values(pack, schedules, each, payout, discount) for each in moved]))
    return Rungs(quotes, (sides[0] - sides[1]).T)


@step(PACK)
def pack_ladder(
    pack: Pack,
    schedules: Schedules,
    reference: Standing,
    payout: float | None,
    discount: Discount,
    source: ItsSource,
) -> Rungs:
    """The same as a derivative, where the curve and the contracts are standard."""
    is_plain = not any(each.continuous or each.settled_at_end for each in schedules)
    if is_plain and isinstance(reference, Credit) and source.spreads and source.contracts.are_standard:
        survival, loss = reference.survival, default_payment(reference, payout)
        # Where default is all but certain, a basis point is no small move.
        if survival.rates.max() * survival.times[-1] < _MOST_HAZARD:
            return _by_jacobian(pack, schedules, survival, loss, discount, source)
    return pack_bumps(pack, schedules, reference, payout, discount, source)
