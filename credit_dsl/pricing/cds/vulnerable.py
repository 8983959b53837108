"""Options and one-payment swaps with a counterparty that may default."""

from __future__ import annotations

import math
from datetime import date
from typing import Annotated, NamedTuple

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import MONEY
from credit_dsl.models.cds.vulnerable import CounterpartyAssets, Lognormal, option_payment, swap_payment
from credit_dsl.models.numerics.roots import first_root
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.legs.discounting import Discount
from credit_dsl.pricing.legs.maturity import matured, years_left
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.members import From, measure, step, warning
from credit_dsl.terms.cds.counterparties import (
    CallOrPut,
    SwapLeg,
    TwoWayPayment,
    VulnerableClaim,
    VulnerableOption,
    VulnerableSwap,
)


class IndependentDefault(NamedTuple):
    probability: float
    recovery: float

    @property
    def share_paid(self) -> float:
        return 1 - self.probability * (1 - self.recovery)


class TerminalDistribution(NamedTuple):
    """The underlying and the counterparty at maturity."""

    discount_factor: float
    underlying: Lognormal
    payer: CounterpartyAssets | IndependentDefault


warning(VulnerableClaim)(matured)


@step(VulnerableClaim)
def terminal_distribution(
    terms: VulnerableClaim,
    discount: Discount,
    counterparty: Annotated[Credit | None, From("counterparty.credit")],
    valuation_date: date | None,
) -> TerminalDistribution | None:
    if not (years := years_left(terms.maturity, valuation_date)):
        return None
    growth, root = math.exp(discount.integral(years)), math.sqrt(years)
    underlying = Lognormal(
        terms.spot * growth * math.exp(-terms.dividend_yield * years), terms.volatility * root
    )
    if not underlying.mean:
        message = "the underlying's forward value is too small to compute"
        raise Fault("out-of-range", message, "check dividend_yield and the discount curve", "dividend_yield")
    payer: CounterpartyAssets | IndependentDefault
    if counterparty:
        payer = IndependentDefault(float(counterparty.survival.complement(years)), counterparty.recovery)
    elif terms.assets:
        assert terms.asset_volatility is not None and terms.correlation is not None
        payer = CounterpartyAssets(
            Lognormal(terms.assets * growth, terms.asset_volatility * root), terms.correlation
        )
    else:
        assert terms.default_probability is not None and terms.recovery is not None
        payer = IndependentDefault(terms.default_probability, terms.recovery)
    return TerminalDistribution(1 / growth, underlying, payer)


def _sign(side: CallOrPut | SwapLeg) -> int:
    return 1 if side in (CallOrPut.CALL, SwapLeg.VARIABLE) else -1


@measure(VulnerableOption, MONEY, headline=True, name="pv")
def option_pv(terminal_distribution: TerminalDistribution | None, option: CallOrPut, strike: float) -> float:
    """The buyer's value, allowing for the seller's default."""
    if terminal_distribution is None:
        return 0.0
    factor, underlying, payer = terminal_distribution
    if isinstance(payer, CounterpartyAssets):
        return factor * option_payment(underlying, payer, strike, _sign(option))
    return factor * underlying.excess(strike, _sign(option)) * payer.share_paid


@measure(VulnerableOption, MONEY, name="risk_free_pv")
def option_risk_free_pv(
    terminal_distribution: TerminalDistribution | None, option: CallOrPut, strike: float
) -> float:
    """The Black-Scholes value, from a seller who cannot default."""
    return (
        terminal_distribution.discount_factor * terminal_distribution.underlying.excess(strike, _sign(option))
        if terminal_distribution
        else 0.0
    )


def _net_receipt(
    terminal_distribution: TerminalDistribution,
    fixed: float,
    receive: SwapLeg,
    two_way_payment: TwoWayPayment,
) -> float:
    _, underlying, payer = terminal_distribution
    sign, limited = _sign(receive), two_way_payment is TwoWayPayment.LIMITED
    if isinstance(payer, CounterpartyAssets):
        return swap_payment(underlying, payer, fixed, sign, limited)
    owed = underlying.excess(fixed, -sign) * (1 - payer.probability * limited)
    return underlying.excess(fixed, sign) * payer.share_paid - owed


@measure(VulnerableSwap, MONEY, headline=True, name="pv")
def swap_pv(
    terminal_distribution: TerminalDistribution | None,
    fixed_payment: float,
    receive: SwapLeg,
    two_way_payment: TwoWayPayment,
) -> float:
    """The holder's value, allowing for the counterparty's default."""
    if terminal_distribution is None:
        return 0.0
    return terminal_distribution.discount_factor * _net_receipt(
        terminal_distribution, fixed_payment, receive, two_way_payment
    )


@measure(VulnerableSwap, MONEY, name="risk_free_pv")
def swap_risk_free_pv(
    terminal_distribution: TerminalDistribution | None, fixed_payment: float, receive: SwapLeg
) -> float:
    """The holder's value with a counterparty that cannot default."""
    if terminal_distribution is None:
        return 0.0
    return (
        _sign(receive)
        * terminal_distribution.discount_factor
        * (terminal_distribution.underlying.mean - fixed_payment)
    )


@measure(VulnerableSwap, MONEY)
def par_payment(
    terminal_distribution: TerminalDistribution | None, receive: SwapLeg, two_way_payment: TwoWayPayment
) -> float:
    """The fixed payment at which the swap is worth nothing."""
    if terminal_distribution is None:
        raise Fault(
            "undefined", "the swap has matured, so it has no par payment", "check maturity", "maturity"
        )
    forward = terminal_distribution.underlying.mean

    def value(log_ratio: float) -> float:
        return _net_receipt(terminal_distribution, forward * math.exp(log_ratio), receive, two_way_payment)

    # A counterparty that pays nothing can leave the value at zero over a whole range, so be strict.
    root = first_root(value, ((-limit, limit) for limit in (0.1, 0.5, 2, 8)), xtol=1e-14, strict=True)
    if root is None:
        message = "no fixed payment makes the swap worth nothing"
        raise Fault("no-fit", message, "check the counterparty: it can pay next to nothing", "fixed_payment")
    return forward * math.exp(root)


@measure(VulnerableClaim, MONEY, headline=True)
def cva(risk_free_pv: float, pv: float) -> float:
    """What the counterparty's default costs the holder: `risk_free_pv` less `pv`."""
    return risk_free_pv - pv


market_risks(VulnerableClaim, ("counterparty",))
