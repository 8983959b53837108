"""The CDS in which an issuer is quoted: curves from their quotes, and one kind of quote from another."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from attrs import evolve

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import Tenor
from credit_dsl.dates.calendars import Calendar
from credit_dsl.models.market.curves import Curve
from credit_dsl.models.market.premium import Legs, PremiumSchedule
from credit_dsl.pricing.legs.bootstrap import QUOTED_MONTHS, bootstrap, require_loss
from credit_dsl.pricing.legs.cds_legs import flat_hazard, name_legs
from credit_dsl.pricing.legs.pillars import Pillar, table_pillars
from credit_dsl.pricing.legs.schedules import contract_time, premium_schedule
from credit_dsl.pricing.market.fitting import CurveQuote, fit_hazards

Key = Tenor | date


class ContractTerms(NamedTuple):
    """All the terms of the quoted CDS except maturity and coupon.

    The defaults are the standard contract's.
    """

    valuation_date: date | None
    calendar: Calendar
    months: int = QUOTED_MONTHS
    at_period_end: bool = False
    accrual_on_default: bool = True

    @property
    def are_standard(self) -> bool:
        return self.months == QUOTED_MONTHS and self.accrual_on_default and not self.at_period_end


class CdsMarket(NamedTuple):
    """Converts a survival curve to CDS quotes, and quotes to a survival curve."""

    contracts: ContractTerms
    recovery: float
    discount: Curve

    def _schedule(self, maturity: Key) -> PremiumSchedule:
        terms = self.contracts
        schedule = premium_schedule(terms.valuation_date, maturity, terms.months, terms.calendar)
        if not terms.accrual_on_default:
            schedule = evolve(schedule, accrual_rate=0.0)
        return evolve(schedule, settled_at_end=True) if terms.at_period_end else schedule

    def legs(self, maturity: Key, survival: Curve) -> Legs:
        return name_legs(self._schedule(maturity), self.discount, survival, 1 - self.recovery)

    def par_spread(self, maturity: Key, survival: Curve) -> float:
        protection, annuity = self._spread(maturity, survival)
        if annuity <= 0:
            message = f"no premium is left to pay up to {maturity}, so there is no par spread"
            raise Fault("undefined", message, "check the maturity and the quotes")
        return protection / annuity

    def upfront(self, maturity: Key, coupon: float, survival: Curve) -> float:
        """The clean share of notional that the buyer pays at cash settlement."""
        value, settlement = self._upfront(self._schedule(maturity), coupon, survival)
        return value / settlement

    def _spread(self, maturity: Key, survival: Curve) -> tuple[float, float]:
        legs = self.legs(maturity, survival)
        return legs.protection, legs.clean_annuity

    def _upfront(self, schedule: PremiumSchedule, coupon: float, survival: Curve) -> tuple[float, float]:
        legs = name_legs(schedule, self.discount, survival, 1 - self.recovery)
        return legs.protection - coupon * legs.clean_annuity, legs.settlement_discount

    def from_spreads(self, spreads: Mapping[Key, float], lowest_hazard: float = 0.0) -> Curve:
        day, calendar = self.contracts[:2]
        if self.contracts.are_standard:
            return bootstrap(day, spreads, self.recovery, self.discount, calendar, lowest_hazard)
        require_loss(self.recovery)
        quotes = [
            CurveQuote(
                pillar, "spread", "bp", spreads[pillar.key], functools.partial(self._spread, pillar.key)
            )
            for pillar in table_pillars("spreads", spreads, day, contract_time)
        ]
        return fit_hazards(quotes, lowest_hazard)

    def from_upfronts(self, upfronts: Mapping[Key, float], coupon: float) -> Curve:
        require_loss(self.recovery)

        def quote(pillar: Pillar) -> CurveQuote:
            implied = functools.partial(self._upfront, self._schedule(pillar.key), coupon)
            return CurveQuote(pillar, "upfront", "%", upfronts[pillar.key], implied)

        pillars = table_pillars("upfronts", upfronts, self.contracts.valuation_date, contract_time)
        return fit_hazards([quote(pillar) for pillar in pillars])

    def _flat_curve(self, maturity: Key, coupon: float, upfront: float) -> Curve | None:
        require_loss(self.recovery)
        schedule = self._schedule(maturity)
        value = upfront * float(self.discount.value(schedule.settlement))
        hazard = flat_hazard(schedule, self.discount, 1 - self.recovery, coupon, value)
        return None if hazard is None else Curve.flat(hazard)

    def flat_curve(self, maturity: Key, quoted_spread: float) -> Curve:
        """The flat curve that a quoted spread stands for. `recovery` must be the conventional one."""
        # Where no flat curve fits, the bootstrap's refusal says why and gives the nearest quote that does.
        return self._flat_curve(maturity, quoted_spread, 0.0) or self.from_spreads({maturity: quoted_spread})

    def quoted_spread(self, maturity: Key, coupon: float, upfront: float) -> float:
        """The spread whose flat curve gives this upfront. `recovery` must be the conventional one."""
        curve = self._flat_curve(maturity, coupon, upfront) or self.from_upfronts({maturity: upfront}, coupon)
        return self.par_spread(maturity, curve)

    def from_quoted_spreads(self, spreads: Mapping[Key, float], coupon: float, conventional: float) -> Curve:
        """Turn each quoted spread into an upfront on its own flat curve, then fit the upfronts."""
        require_loss(self.recovery)
        convention = self._replace(recovery=conventional)
        upfronts = {}
        for key, spread in spreads.items():
            try:
                upfronts[key] = convention.upfront(key, coupon, convention.flat_curve(key, spread))
            except Fault as fault:
                raise Fault(fault.code, fault.message, fault.hint, ("quoted_spreads", key)) from None

        def quote(pillar: Pillar) -> CurveQuote:
            def as_quoted(survival: Curve) -> float:
                return convention.quoted_spread(
                    pillar.key, coupon, self.upfront(pillar.key, coupon, survival)
                )

            implied = functools.partial(self._upfront, self._schedule(pillar.key), coupon)
            return CurveQuote(
                pillar, "quoted spread", "bp", upfronts[pillar.key], implied, (spreads[pillar.key], as_quoted)
            )

        pillars = table_pillars("quoted_spreads", spreads, self.contracts.valuation_date, contract_time)
        return fit_hazards([quote(pillar) for pillar in pillars])
