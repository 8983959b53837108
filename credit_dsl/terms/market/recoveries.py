"""What a creditor gets back on default."""

from enum import StrEnum, auto

from attrs import frozen

from credit_dsl.schema.field_types import Fraction
from credit_dsl.schema.kinds import kind, term


class RecoveryTiming(StrEnum):
    AT_DEFAULT = auto()
    AT_MATURITY = auto()


@frozen(kw_only=True)
class Recovery:
    """A recovery convention."""

    rate: Fraction = term("The share that is recovered.")


@kind("face_value", shorthand=True)
@frozen(kw_only=True)
class FaceValue(Recovery):
    """Recovery of a share of face value."""

    paid: RecoveryTiming = term("When a bondholder gets it.", default=RecoveryTiming.AT_DEFAULT)


@kind("treasury")
@frozen(kw_only=True)
class Treasury(Recovery):
    """Recovery of a share of what the remaining payments would be worth with no risk of default."""


@kind("market_value")
@frozen(kw_only=True)
class MarketValue(Recovery):
    """Recovery of a share of the claim's value just before default."""


@kind("random_recovery")
@frozen(kw_only=True)
class RandomRecovery(Recovery):
    """A share of face value, paid at default, that is random with `rate` as its mean."""

    deviation: Fraction = term("Its standard deviation.")
