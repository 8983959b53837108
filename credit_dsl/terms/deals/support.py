"""Third parties that put cash into a deal: hedges, liquidity facilities and guarantees."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import LiveMoney, Money, Range, Rate
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.deals.rules import Condition
from credit_dsl.terms.market.coupons import Floating
from credit_dsl.terms.market.curves import DiscountCurve


@frozen(kw_only=True)
class Hedge:
    """What it pays the deal goes to collections.interest."""

    notional: LiveMoney = term("What the rates accrue on, read before the rules run.")


@kind("rate_swap")
@frozen(kw_only=True)
class RateSwap(Hedge):
    """An interest rate swap, settled net. What the deal owes on it is a claim, and carries forward."""

    pays: Rate | Floating = term("The rate that the deal pays.")
    receives: Rate | Floating = term("The rate that the deal receives.")
    opening_arrears: Money | None = term("What the deal still owes from earlier periods.", default=None)


@kind("rate_cap")
@frozen(kw_only=True)
class RateCap(Hedge):
    """An interest rate cap that the deal owns."""

    index: Rate | DiscountCurve = term("A curve, whose forward rates are taken, or one constant rate.")
    strike: Rate = term("The deal receives the index's excess over this.")
    fixing: Rate | None = term("The index for the period under way.", default=None)


@frozen(kw_only=True)
class Support:
    """Cash that a rule draws by naming it in `from`, and that the deal then owes."""

    limit: LiveMoney | None = term("The most that can be owed at once. Left out, no limit.", default=None)
    rate: Rate | Floating = term("Interest on the opening drawn balance, a year.", default=0.0)
    available: Condition | None = term("It can be drawn only while this holds.", default=None)
    initial: Money = term("What is drawn today.", default=0.0)
    opening_arrears: Money | None = term("Interest of earlier periods that is still unpaid.", default=None)


@kind("facility")
@frozen(kw_only=True)
class Facility(Support):
    """A liquidity facility."""

    limit: LiveMoney = term("The most that can be owed at once.")
    commitment_fee: Annotated[Rate, Range(at_least=0)] = term(
        "A yearly rate on what could still be drawn, paid with the interest.", default=0.0
    )


@kind("guarantee")
@frozen(kw_only=True)
class Guarantee(Support):
    """A guarantor's wrap, or a covered bond's recourse to its issuer."""
