"""A fixed payment on default."""

from attrs import frozen

from credit_dsl.schema.field_types import Maturity, Size
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.conventions import Protection
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer
from credit_dsl.terms.market.recoveries import RecoveryTiming


@kind("default_digital")
@frozen(kw_only=True)
class DefaultDigital:
    """Pays a fixed amount if a name defaults, for a premium that is paid up front."""

    reference: Issuer = term("The name whose default is covered.", same_currency=True)
    protection: Protection = term("The holder's side.")
    notional: Size = term("The amount paid, whatever is recovered.")
    maturity: Maturity = term("The end of the cover: a date, or a tenor from the valuation date.")
    paid: RecoveryTiming = term("When the amount is paid.", default=RecoveryTiming.AT_DEFAULT)
    discount: DiscountCurve = term("The curve that discounts the payment.", inferred=True, same_currency=True)
