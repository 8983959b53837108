"""Cash deals: notes, fees and accounts, paid by a waterfall."""

from datetime import date
from typing import Annotated

from attrs import astuple, frozen

from credit_dsl.base.units import Bare, Dimension, Style
from credit_dsl.formulas.evaluation import Formula
from credit_dsl.schema.field_types import FieldType, Fraction, LiveMoney, Money, Range, Rate, Size
from credit_dsl.schema.kinds import kind, nested, term
from credit_dsl.terms.deals.coverage import CoverageTest, Deficiency, WriteDown
from credit_dsl.terms.deals.events import Call, Reinvestment, SalePrice, Trigger
from credit_dsl.terms.deals.note_coupons import NoteCoupon, PsaBand
from credit_dsl.terms.deals.rules import Waterfall
from credit_dsl.terms.deals.support import Hedge, Support
from credit_dsl.terms.deals.timing import DealTiming
from credit_dsl.terms.market.coupons import Floating, NonNegativeRate

_SIZE = ("size",)
SignedMoney = Annotated[Money, Range()]
LiveRate = Annotated[
    Formula,
    FieldType((Dimension.NUMBER,), "collateral.net_wac", Style.PERCENT, largest_bare=Bare.NO, live=True),
]
PastValue = Annotated[float, FieldType((Dimension.MONEY, Dimension.NUMBER), "USD 1m", as_written=True)]


@kind("note", first="size", one_of=(_SIZE, ("notional",)))
@frozen(kw_only=True)
class Note(NoteCoupon):
    """One class of a deal's debt or equity."""

    size: Money = term("The balance today, deferred interest included.", default=0.0)
    notional: LiveMoney | None = term("What an interest-only note's coupon accrues on.", default=None)
    hurdle: NonNegativeRate | None = term(
        "The IRR that `hurdle` pays up to.", default=None, only_with=("size",)
    )
    deferrable: bool = term("Unpaid interest is added to the balance at the period's end.", default=False)
    interest_on_arrears: bool = term("Unpaid interest earns the coupon.", default=False)
    coupon_cap: LiveRate | None = term(
        "The highest coupon that is due. The excess carries forward, and earns the uncapped coupon.",
        default=None,
    )
    limit: LiveMoney | None = term(
        "A rule that names the note in `from` issues more of it, up to this balance.",
        default=None,
        only_with=_SIZE,
    )
    original_size: Size | None = term(
        "The balance at closing. Left out, its size.", default=None, only_with=_SIZE
    )
    opening_deferred: Money | None = term("The part of its size that is deferred interest.", default=None)
    opening_arrears: Money | None = term("Interest of earlier periods that is still unpaid.", default=None)
    opening_carry_forward: Money | None = term(
        "What the cap has held back so far.", default=None, only_with=("coupon_cap",)
    )
    opening_written_down: Money | None = term(
        "The principal written off so far. It is no part of the size.", default=None, only_with=_SIZE
    )
    history: dict[date, SignedMoney] | None = term(
        "The cash that it has been paid, by date, for a hurdle or an IRR since closing.",
        default=None,
        only_with=_SIZE,
    )


@kind("plan")
@frozen(kw_only=True)
class Plan:
    """One planned balance for a group of notes. Paying it pays their principal in order."""

    notes: tuple[NoteCoupon, ...] = term("The notes of the group.")
    balances: PsaBand | tuple[Money, ...] = term("psa_band(...), or the group's balance after each period.")


@kind("past_values")
@frozen(kw_only=True)
class PastValues:
    """What `previous` and `average` find before the first period."""

    of: str = term('The expression that they look back on, as it is written there: "collateral.losses".')
    values: tuple[PastValue, ...] = term("Its value at the end of each earlier period, the oldest first.")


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
    opening_arrears: Money | None = term(
        "What is still unpaid from earlier periods.", default=None, only_with=("rate", "amount")
    )


@kind("account")
@frozen(kw_only=True)
class Account:
    """Cash that the deal keeps from one period to the next."""

    rate: Rate | Floating = term("Interest earned on the opening balance, a year.", default=0.0)
    target: LiveMoney | None = term("`pay` fills it up to this balance. Left out, no limit.", default=None)
    initial: Money = term("The balance today.", default=0.0)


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
    deficiencies: dict[str, Deficiency] = nested("Its principal deficiency ledgers.")
    plans: dict[str, Plan] = nested("The planned balances of groups of its notes.")
    past: dict[str, PastValues] = nested("What its rules look back on.")
    opening_principal: SignedMoney | None = term(
        "Principal that is already collected. If negative, it stays so until collections cover it.",
        default=None,
    )
    opening_recoveries: Money | None = term("Recoveries that are already collected.", default=None)
    retained_interest: Money | None = term(
        "Interest that earlier periods left in collections.interest.", default=None
    )
    synthetic: bool = term(
        "The pool is only referred to. collections.interest gets what the notes and fees are due.",
        default=False,
    )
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
