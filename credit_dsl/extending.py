"""What a kind of your own is made from. See docs/extending.md."""

from credit_dsl.dates.arithmetic import time_ahead
from credit_dsl.errors import Fault
from credit_dsl.models.curves import Curve
from credit_dsl.pricing.credit import Credit
from credit_dsl.pricing.risk import market_risks
from credit_dsl.schema.kinds import kind, term
from credit_dsl.schema.members import From, measure, rule, step
from credit_dsl.schema.shapes import Count, Fraction, Maturity, Money, Number, Rate, Size, Spread
from credit_dsl.terms.curves import DiscountCurve
from credit_dsl.terms.issuers import Issuer
from credit_dsl.units import BASIS_POINTS, MONEY, NUMBER, PERCENT, YEARS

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
]
