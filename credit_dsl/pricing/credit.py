"""An issuer as pricers see it. A product picks the step that says what it can handle."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from credit_dsl.errors import Fault
from credit_dsl.models.curves import Curve
from credit_dsl.schema.kinds import kind_of
from credit_dsl.schema.members import From, step
from credit_dsl.terms.issuers import Issuer
from credit_dsl.terms.recoveries import MarketValue, Recovery, Treasury


class Credit(NamedTuple):
    survival: Curve
    convention: Recovery

    @property
    def recovery(self) -> float:
        return self.convention.rate


class Defaulted(NamedTuple):
    final_price: float


@step(Issuer)
def bond_credit(curve: Curve | None, recovery: Recovery, name: str) -> Credit:
    """A living name, under any recovery convention."""
    if curve is None:
        message = f"{name} has defaulted, so it has no curve to price this on"
        raise Fault(
            "defaulted", message, "take the name out, or give its spreads", "final_price", "defaults_with"
        )
    return Credit(curve, recovery)


@step(Issuer)
def credit(curve: Curve | None, recovery: Recovery, name: str) -> Credit:
    """A living name that recovers a share of face value."""
    if isinstance(recovery, Treasury | MarketValue):
        message = f"{name} recovers by {kind_of(type(recovery)).name}, which has a meaning only for a bond"
        hint = "swaps and loans settle on face value: give them an issuer like this one, with face_value(...)"
        raise Fault("recovery-convention", message, hint, "recovery")
    return bond_credit(curve, recovery, name)


@step(Issuer)
def default_price(
    final_price: float | None,
    senior_price: Annotated[float | None, From("defaults_with.final_price")],
    recovery: Recovery,
) -> float | None:
    """What claims on a defaulted name settle at. One that defaulted with another gets its own recovery."""
    return final_price if senior_price is None else recovery.rate


@step(Issuer)
def standing(
    curve: Curve | None, recovery: Recovery, default_price: float | None, name: str
) -> Credit | Defaulted:
    """As `credit`, for a product that can also settle a name that has defaulted."""
    return credit(curve, recovery, name) if default_price is None else Defaulted(default_price)
