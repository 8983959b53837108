"""What a kind of your own is made from. See docs/development/adding_a_product.md."""

from credit_dsl import products as products
from credit_dsl.base.errors import Fault
from credit_dsl.base.units import BASIS_POINTS, MONEY, NUMBER, PERCENT, YEARS
from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.models.market.curves import Curve
from credit_dsl.pricing.legs.credit import Credit
from credit_dsl.pricing.market.risk import market_risks
from credit_dsl.schema.field_types import Count, Fraction, Maturity, Money, Number, Rate, Size, Spread
from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.members import From, measure, step, validator
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer

# The name under which `validator` was released.
rule = validator

__all__ = [
    "BASIS_POINTS",
    "MONEY",
    "NUMBER",
    "PERCENT",
    "YEARS",
    "Count",
    "Credit",
    "Curve",
    "DiscountCurve",
    "Fault",
    "Fraction",
    "From",
    "Issuer",
    "Maturity",
    "Money",
    "Number",
    "Rate",
    "Size",
    "Spread",
    "kind",
    "market_risks",
    "measure",
    "rule",
    "step",
    "term",
    "time_ahead",
    "validator",
]
