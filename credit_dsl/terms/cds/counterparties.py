"""Contracts that carry counterparty risk."""

from enum import StrEnum, auto
from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, Maturity, Money, Range, Rate, Size
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.cds.swaps import Cds
from credit_dsl.terms.dependence.base import Dependence
from credit_dsl.terms.field_types import Correlation
from credit_dsl.terms.market.curves import DiscountCurve
from credit_dsl.terms.market.issuers import Issuer

_Volatility = Annotated[Fraction, Range(above=0, at_most=3)]
_DEFAULT_MODELS = (
    ("assets", "asset_volatility", "correlation"),
    ("counterparty",),
    ("default_probability", "recovery"),
)


class CallOrPut(StrEnum):
    CALL = auto()
    PUT = auto()


class SwapLeg(StrEnum):
    VARIABLE = auto()
    FIXED = auto()


class TwoWayPayment(StrEnum):
    FULL = auto()
    LIMITED = auto()


@frozen(kw_only=True)
class VulnerableClaim:
    """One payment that depends on a lognormal underlying, with a counterparty that may default."""

    spot: Size = term("Today's value of the whole underlying.")
    volatility: _Volatility = term("The underlying's volatility, a year.")
    dividend_yield: Rate = term("What the underlying pays out, continuously.", default=0.0)
    maturity: Maturity = term("When the payment is due.")
    discount: DiscountCurve = term("The risk-free curve.", inferred=True, same_currency=True)
    assets: Size | None = term(
        "The value of the counterparty's firm, which has no other debt.",
        default=None,
        needed_with=("asset_volatility", "correlation"),
    )
    asset_volatility: _Volatility | None = term(
        "The volatility of the firm's value, a year.", default=None, needed_with=("assets", "correlation")
    )
    correlation: Correlation | None = term(
        "Between the firm's value and the underlying.",
        default=None,
        needed_with=("assets", "asset_volatility"),
    )
    counterparty: Issuer | None = term(
        "The counterparty, whose default is independent of the underlying.", default=None, same_currency=True
    )
    default_probability: Fraction | None = term(
        "The chance that it defaults by maturity.", default=None, needed_with=("recovery",)
    )
    recovery: Fraction | None = term(
        "The share of the payment that it then makes.", default=None, needed_with=("default_probability",)
    )


@kind("vulnerable_option", one_of=_DEFAULT_MODELS, first="option")
@frozen(kw_only=True)
class VulnerableOption(VulnerableClaim):
    """A European option, bought from a seller who may default."""

    option: CallOrPut = term("The right that the holder has.")
    strike: Size = term("The exercise price of the whole underlying.")


@kind("vulnerable_swap", one_of=_DEFAULT_MODELS, first="receive")
@frozen(kw_only=True)
class VulnerableSwap(VulnerableClaim):
    """One netted exchange of the underlying's value for a fixed payment, with a risky counterparty."""

    receive: SwapLeg = term("The payment that the holder, who cannot default, receives.")
    fixed_payment: Money = term("The amount that is exchanged for the underlying's value.")
    two_way_payment: TwoWayPayment = term(
        "Whether a counterparty in default is still paid what it is owed (full), or not (limited).",
        default=TwoWayPayment.FULL,
    )


@kind("counterparty_adjustment")
@frozen(kw_only=True)
class CounterpartyAdjustment:
    """A CDS, traded with a counterparty whose default is correlated with the reference's."""

    cds: Cds = term("The contract, from the side of its holder, who cannot default.", same_currency=True)
    counterparty: Issuer = term("The other side of the contract.", same_currency=True)
    model: Dependence = term("How the two defaults depend on each other.")
