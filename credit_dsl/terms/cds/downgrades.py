"""A fixed payment on a downgrade."""

from enum import StrEnum, auto

from attrs import frozen

from credit_dsl.schema.field_types import Maturity, Size
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer


class Observed(StrEnum):
    CONTINUOUSLY = auto()
    AT_MATURITY = auto()


@kind("downgrade_protection")
@frozen(kw_only=True)
class DowngradeProtection:
    """Pays a fixed amount if a name's rating falls to a level, for a premium that is paid up front."""

    reference: Issuer = term("The name, which needs a model of ratings.", same_currency=True)
    protection: Protection = term("The holder's side.")
    notional: Size = term("The amount paid.")
    maturity: Maturity = term("The end of the cover: a date, or a tenor from the valuation date.")
    trigger: str = term("The best rating that pays. Every worse one does too, and so does default.")
    observed: Observed = term("When the rating is looked at, and paid on.", default=Observed.CONTINUOUSLY)
    discount: DiscountCurve = term("The curve that discounts the payment.", inferred=True, same_currency=True)
