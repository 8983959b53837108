"""An issuer as pricers see it.

A product reads the first of these steps that is enough for it. Each refuses, at the issuer's line, whatever
a product that reads it would misprice.

    credit                  The survival curve and the recovery.
    credit_state            The same, or the final price of a name that has defaulted.
    rate_correlated_state   The same, where default may also be correlated with interest rates.

Whatever pays no recovery reads `survival_curve`, which holds only the probabilities.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from credit_dsl.base.errors import Fault
from credit_dsl.models.market.curves import Curve, rates_at
from credit_dsl.schema.kinds import kind_of
from credit_dsl.schema.members import From, step
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.recoveries import MarketValue, Recovery, Treasury


def shifted(curve: Curve, shift: Curve | None) -> Curve:
    """The curve whose rate is the sum of the two."""
    if shift is None:
        return curve
    times = np.union1d(curve.times, shift.times)
    return Curve(times, rates_at(curve, times) + rates_at(shift, times))


class Credit(NamedTuple):
    """An issuer's survival curve and its recovery.

    Where default is correlated with the short rate r, `survival` has the hazard rate E[D lambda S] / E[D S],
    for the discount process D, survival S and intensity lambda. `rate_shift` is then E[D r S] / E[D S] less
    the forward rate. Add it to the discount curve for any payment that depends on survival or default.
    """

    survival: Curve
    convention: Recovery
    rate_shift: Curve | None = None

    @property
    def recovery(self) -> float:
        return self.convention.rate


class Defaulted(NamedTuple):
    final_price: float


CreditState = Credit | Defaulted


def refuse_rate_correlation(rate_shift: Curve | None, what: str, *blame: object) -> None:
    if rate_shift is not None:
        message = f"{what} cannot be priced jointly with the random rates or intensity of the issuer's model"
        hint = "only a cds, a default_digital and a plain fixed bond can: give this an issuer with quotes"
        raise Fault("conflict", message, hint, *blame)


@step(Issuer)
def rate_shift(
    own: Annotated[Curve | None, From("model.rate_shift")],
    senior: Annotated[Curve | None, From("defaults_with.rate_shift")],
) -> Curve | None:
    """The issuer's `Credit.rate_shift`.

    A model that correlates default with rates has a step of this name.
    """
    return own or senior


@step(Issuer)
def bond_shift(
    rate_shift: Curve | None,
    recovery: Recovery,
    own: Annotated[Callable[[float], Curve] | None, From("model.market_value_shift")],
    senior: Annotated[Callable[[float], Curve] | None, From("defaults_with.model.market_value_shift")],
) -> Curve | None:
    """The rate shift for a bond.

    Recovery of market value discounts at r + loss * lambda. With a random intensity, the survival curve alone
    cannot give that, so the model supplies a shift for the loss.
    """
    if not isinstance(recovery, MarketValue):
        return rate_shift
    if by_loss := own or senior:
        return by_loss(1 - recovery.rate)
    refuse_rate_correlation(rate_shift, "recovery of market value", "recovery")
    return None


@step(Issuer)
def probability_curve(
    curve: Curve | None,
    rate_shift: Curve | None,
    own: Annotated[Curve | None, From("model.probability_curve")],
    senior: Annotated[Curve | None, From("defaults_with.probability_curve")],
) -> Curve | None:
    """The plain probabilities of survival, which differ from `curve` where there is a `rate_shift`.

    A model that has a `rate_shift` gives them in a step of this name.
    """
    return curve if rate_shift is None else own or senior or curve


@step(Issuer)
def default_price(
    final_price: float | None,
    senior_price: Annotated[float | None, From("defaults_with.final_price")],
    recovery: Recovery,
) -> float | None:
    """The price at which claims on a defaulted name settle. None if it has not defaulted.

    A name that defaulted through `defaults_with` settles at its own recovery rate.
    """
    return final_price if senior_price is None else recovery.rate


def has_defaulted(name: str) -> Fault:
    message = f"{name} has defaulted, so it has no curve to price this on"
    return Fault(
        "defaulted", message, "take the name out, or give its spreads", "final_price", "defaults_with"
    )


def on_face_value(curve: Curve | None, recovery: Recovery, rate_shift: Curve | None, name: str) -> Credit:
    if isinstance(recovery, Treasury | MarketValue):
        message = f"{name} recovers by {kind_of(type(recovery)).name}, which has a meaning only for a bond"
        hint = "swaps and loans settle on face value: give them an issuer like this one, with face_value(...)"
        raise Fault("recovery-convention", message, hint, "recovery")
    if curve is None:
        raise has_defaulted(name)
    return Credit(curve, recovery, rate_shift)


@step(Issuer)
def survival_curve(probability_curve: Curve | None, name: str) -> Curve:
    """The probabilities of survival of a name that has not defaulted, under any recovery convention."""
    if probability_curve is None:
        raise has_defaulted(name)
    return probability_curve


@step(Issuer)
def credit(curve: Curve | None, recovery: Recovery, rate_shift: Curve | None, name: str) -> Credit:
    """A name that has not defaulted, recovers a share of face value, and defaults independently of rates."""
    refuse_rate_correlation(rate_shift, f"this product on {name}", "model", "defaults_with")
    return on_face_value(curve, recovery, None, name)


@step(Issuer)
def credit_state(
    curve: Curve | None, recovery: Recovery, rate_shift: Curve | None, default_price: float | None, name: str
) -> CreditState:
    """As `credit`, for a product that can also settle a name that has defaulted."""
    return credit(curve, recovery, rate_shift, name) if default_price is None else Defaulted(default_price)


@step(Issuer)
def rate_correlated_state(
    curve: Curve | None, recovery: Recovery, rate_shift: Curve | None, default_price: float | None, name: str
) -> CreditState:
    """As `credit_state`, for a product that also adds `rate_shift` to its discount curve."""
    return (
        on_face_value(curve, recovery, rate_shift, name)
        if default_price is None
        else Defaulted(default_price)
    )
