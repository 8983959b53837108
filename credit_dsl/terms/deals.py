"""Cash deals: notes, fees and accounts, paid by a waterfall."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.schema.shapes import LiveMoney, Money, Range, Rate, Size
from credit_dsl.terms.deal_timing import DealTiming
from credit_dsl.terms.note_coupons import NoteCoupon
from credit_dsl.terms.rules import Waterfall

Charge = Annotated[Rate, Range(at_least=0)]


@kind("note", first="size")
@frozen(kw_only=True)
class Note(NoteCoupon):
    """One class of a deal's debt or equity."""

    size: Size = term("The balance at closing.")
    deferrable: bool = term("Unpaid interest is added to the balance at the period's end.", default=False)


@kind("fee", one_of=(("rate",), ("amount",)))
@frozen(kw_only=True)
class Fee:
    """A charge on the deal. What is not paid carries forward."""

    rate: Charge | None = term("A yearly rate on the collateral's opening balance.", default=None)
    amount: Money | None = term("A fixed amount, due each period.", default=None)


@kind("account")
@frozen(kw_only=True)
class Account:
    """Cash that the deal keeps from one period to the next."""

    rate: Rate = term("Interest earned on the opening balance, a year.", default=0.0)
    target: LiveMoney | None = term("`pay` fills it up to this balance. Left out, no limit.", default=None)
    initial: Money = term("The balance at closing.", default=0.0)


@kind("deal")
@frozen(kw_only=True)
class Deal(DealTiming):
    """Notes that are paid from a pool's cash by a waterfall."""

    notes: dict[str, Note] = nested("Its notes, the most senior first.")
    fees: dict[str, Fee] = nested("Its fees.")
    accounts: dict[str, Account] = nested("Its accounts.")
    waterfall: Waterfall = term("The priority of payments.")
