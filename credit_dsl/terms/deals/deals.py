"""Cash deals: notes, fees and accounts, paid by a waterfall."""

from typing import Annotated

from attrs import astuple, frozen

from credit_dsl.schema.field_types import Fraction, LiveMoney, Money, Range, Rate, Size
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.terms.deals.coverage import CoverageTest, WriteDown
from credit_dsl.terms.deals.events import Call, Reinvestment, SalePrice, Trigger
from credit_dsl.terms.deals.note_coupons import NoteCoupon
from credit_dsl.terms.deals.rules import Waterfall
from credit_dsl.terms.deals.support import Hedge, Support
from credit_dsl.terms.deals.timing import DealTiming

NonNegativeRate = Annotated[Rate, Range(at_least=0)]


@kind("note", first="size", one_of=(("size",), ("notional",)))
@frozen(kw_only=True)
class Note(NoteCoupon):
    """One class of a deal's debt or equity."""

    size: Size = term("The balance at closing.", default=0.0)
    notional: LiveMoney | None = term("What an interest-only note's coupon accrues on.", default=None)
    hurdle: NonNegativeRate | None = term(
        "The IRR that `hurdle` pays up to.", default=None, only_with=("size",)
    )
    deferrable: bool = term("Unpaid interest is added to the balance at the period's end.", default=False)


@kind("fee", one_of=(("rate",), ("amount",), ("share",)))
@frozen(kw_only=True)
class Fee:
    """A charge on the deal. What is not paid carries forward."""

    rate: NonNegativeRate | None = term("A yearly rate on the base.", default=None)
    amount: Money | None = term("A fixed amount, due each period.", default=None)
    share: Fraction | None = term("A share of the cash that reaches it in a rule.", default=None)
    base: LiveMoney | None = term(
        "What the rate is on. Left out, the collateral's opening balance.", default=None, only_with=("rate",)
    )
    cap: LiveMoney | None = term(
        "The most that is charged for one period.", default=None, only_with=("rate", "amount")
    )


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
    tests: dict[str, CoverageTest] = nested("Its coverage tests.")
    triggers: dict[str, Trigger] = nested("Its triggers.")
    calls: dict[str, Call] = nested("Its clean-up and optional calls.")
    reinvestments: dict[str, Reinvestment] = nested("The new loans that it can buy.")
    hedges: dict[str, Hedge] = nested("Its interest rate swaps and caps.")
    supports: dict[str, Support] = nested("Its liquidity facilities and guarantees.")
    write_downs: dict[str, WriteDown] = nested("How losses are taken off its notes.")
    sale_price: SalePrice | None = term(
        "What loans still held at maturity sell for, as a share of par.",
        default=None,
        only_with=("maturity",),
    )
    waterfall: Waterfall = term("The priority of payments.")

    @property
    def blocks(self) -> dict[str, object]:
        """Every nested block, by name."""
        tables = (each for each in astuple(self, recurse=False) if isinstance(each, dict))
        return {name: block for table in tables for name, block in table.items()}
