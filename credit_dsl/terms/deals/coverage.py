"""Coverage tests, write-downs and deficiency ledgers, which compare a deal's notes with its assets."""

from typing import Annotated

from attrs import frozen

from credit_dsl.schema.field_types import Fraction, LiveMoney, Money, Range, Rate
from credit_dsl.schema.kinds import kind, term
from credit_dsl.terms.deals.note_coupons import NoteCoupon


@frozen(kw_only=True)
class CoverageTest:
    """A ratio that must be at least a minimum."""

    notes: tuple[NoteCoupon, ...] = term("The notes to be covered: a class, and all that rank above it.")
    minimum: Annotated[Rate, Range(above=0)] = term("The lowest ratio that passes.")


@kind("oc_test")
@frozen(kw_only=True)
class OcTest(CoverageTest):
    """Overcollateralisation: assets over the notes' balance."""

    assets: LiveMoney | None = term(
        "Left out, the loans at par less the haircuts, plus principal and recoveries in hand.", default=None
    )
    defaulted_value: Fraction | None = term(
        "The share of par that a defaulted loan counts for. Left out, what it will recover.", default=None
    )
    ccc_limit: Fraction | None = term(
        "The share of the performing balance that may be rated CCC and count at par.",
        default=None,
        needed_with=("ccc_value",),
    )
    ccc_value: Fraction | None = term(
        "The share of par that CCC loans above the limit count for.", default=None, needed_with=("ccc_limit",)
    )


@kind("ic_test")
@frozen(kw_only=True)
class IcTest(CoverageTest):
    """Interest coverage: income over one period's coupon on the notes' balance."""

    income: LiveMoney | None = term(
        "Left out, this period's interest from the collateral, net of hedges and before fees.", default=None
    )


@kind("write_down", one_of=(("assets",), ("amount",), ()))
@frozen(kw_only=True)
class WriteDown:
    """Cuts the balance of notes by an amount, or by what the assets no longer cover at a period's end."""

    notes: tuple[NoteCoupon | tuple[NoteCoupon, ...], ...] = term(
        "The notes that can be written down. The most junior goes first, and those in brackets share."
    )
    amount: LiveMoney | None = term(
        "In place of assets: what is written off, before the rules run.", default=None
    )
    assets: LiveMoney | None = term(
        "What covers these notes and all above them. Left out, the loans at par until they are liquidated, "
        "plus principal and recoveries in hand.",
        default=None,
    )
    write_up: bool = term("Balances are restored, the most senior first, as cover returns.", default=False)


@kind("deficiency")
@frozen(kw_only=True)
class Deficiency:
    """A principal deficiency ledger. The cash that clears it goes to collections.principal."""

    debit: LiveMoney = term("What is added in each period, before the rules run.")
    limit: LiveMoney | None = term("The highest balance. The rest of a debit is its overflow.", default=None)
    initial: Money = term("The balance today.", default=0.0)
