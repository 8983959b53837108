"""Each type of claim that a rule can pay, described in one place.

The checker, the editor and the interpreter all read these classes. To add one, see
docs/development/adding_a_waterfall_feature.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import ClassVar

from attrs import frozen

from credit_dsl.base.units import HALF_CENT
from credit_dsl.terms.deals.deals import Account, Deal, Fee, Note
from credit_dsl.terms.deals.events import Reinvestment
from credit_dsl.terms.deals.support import RateSwap, Support
from credit_dsl.waterfall.interpreter.loans_held import buy
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.registers import Operand, Register, maximum, minimum, where

# Whether a payee gives one of its fields.
Gives = Callable[[str], bool]

CLAIM_TYPES: dict[str, ClaimType] = {}


class ClaimType(str):
    """It reads as its word. By default it is a debt, all of which is due, and each payment reduces it."""

    word: ClassVar[str]
    # The kinds of block that have this claim.
    payees: ClassVar[tuple[type, ...]]
    # A rule names it by the payee alone, as in `pay servicer`, and not as `A.interest`.
    by_name_alone: ClassVar[bool] = False
    # A field without which a payee has no such claim, and an example of its value.
    needs: ClassVar[tuple[str, str] | None] = None
    # The word of another claim that payments of this one count as.
    part_of: ClassVar[str | None] = None
    # The table of DealState that carries its balance from period to period, if it has one.
    table: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        CLAIM_TYPES[cls.word] = cls(cls.word)

    def __reduce__(self) -> tuple[Callable[[str], ClaimType], tuple[str]]:
        return claim_type, (self.word,)

    def is_offered(self, gives: Gives) -> bool:
        return self.needs is None or gives(self.needs[0])

    def takes_all(self, gives: Gives) -> bool:
        """Whether it has no amount due, and takes whatever reaches it."""
        return False

    def takes_a_share(self, gives: Gives) -> bool:
        """Whether it takes a share of whatever reaches it."""
        return False

    def opening(self, deal: Deal, name: str) -> Operand:
        """The balance before the first period."""
        return 0.0

    def charge(self, state: DealState, name: str) -> Register | None:
        """What a period adds to the balance. Every charge is worked out before any is booked."""
        return None

    def due(self, state: DealState, name: str) -> Register:
        return state.tables[self.table][name]

    def wanted(self, state: DealState, name: str, budget: Register) -> Register:
        """What it takes of a rule's budget, when the claims are paid in turn."""
        return minimum(self.due(state, name), budget)

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        """Book a payment. A remainder under half a cent is forgiven."""
        debts = state.tables[self.table]
        rest = debts[name] - amount
        debts[name] = where((rest < HALF_CENT) & (amount > 0), 0.0, rest)

    def after_payment(self, state: DealState, name: str, amount: Register) -> None:
        """Book a payment of any claim to the same payee."""

    def close(self, state: DealState, name: str) -> None:
        """End the period, after the rules have run."""


def claim_type(word: str) -> ClaimType:
    return CLAIM_TYPES[word]


class _Interest(ClaimType):
    word, payees, table = "interest", (Note, Support), "interest_due"

    def charge(self, state: DealState, name: str) -> Register:
        note = state.deal.notes.get(name)
        if note and note.notional:
            state.record("notionals", name, notional := state.amount(note.notional))
            return (state.balance[name] + notional) * state.rates[name]
        return state.balance[name] * state.rates[name]

    def close(self, state: DealState, name: str) -> None:
        if name in state.deal.notes and state.deal.notes[name].deferrable:
            state.balance[name] += self.due(state, name)
            state.tables[self.table][name] = state.nothing


class _Principal(ClaimType):
    word, payees, table = "principal", (Note, Support), "balance"

    def opening(self, deal: Deal, name: str) -> Operand:
        return deal.notes[name].size if name in deal.notes else 0.0


class _Residual(ClaimType):
    word, payees = "residual", (Note,)

    def takes_all(self, gives: Gives) -> bool:
        return True

    def due(self, state: DealState, name: str) -> Register:
        return state.assembler.value(math.inf)

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        """Nothing is owed, so there is no balance to reduce."""


class _Planned(ClaimType):
    word, payees, part_of = "planned", (Note,), "principal"
    needs = "plan", "psa_band(low: 100%, high: 300%)"

    def due(self, state: DealState, name: str) -> Register:
        return maximum(
            state.balance[name] - state.assembler.series(lambda run: run.resolved.plans[name]), 0.0
        )


class _Hurdle(ClaimType):
    """Its balance is the note's size less the note's cash, both grown at the hurdle rate."""

    word, payees, part_of, table = "hurdle", (Note,), "residual", "to_hurdle"
    needs = "hurdle", "12%"

    def opening(self, deal: Deal, name: str) -> Operand:
        return deal.notes[name].size

    def charge(self, state: DealState, name: str) -> Register:
        hurdle = state.deal.notes[name].hurdle
        assert hurdle is not None
        return state.tables[self.table][name] * (
            state.assembler.value(1 + hurdle) ** state.period["years"] - 1
        )

    def due(self, state: DealState, name: str) -> Register:
        return maximum(state.tables[self.table][name], 0.0)

    def after_payment(self, state: DealState, name: str, amount: Register) -> None:
        state.tables[self.table][name] -= amount


def hedge_payoff(state: DealState, name: str) -> Register:
    """What a hedge pays the deal in this period. It is negative where the deal owes on a swap."""
    return state.amount(state.deal.hedges[name].notional) * state.rates[name]


class _Fee(ClaimType):
    """What the deal owes on a swap is paid as a fee is."""

    word, payees, by_name_alone, table = "fee", (Fee, RateSwap), True, "fee_due"

    def takes_a_share(self, gives: Gives) -> bool:
        return gives("share")

    def charge(self, state: DealState, name: str) -> Register:
        if (fee := state.deal.fees.get(name)) is None:
            return maximum(-hedge_payoff(state, name), 0.0)
        if fee.rate is not None:
            base = state.amount(fee.base) if fee.base else state.loans["opening_balance"]
            charge = base * (fee.rate * state.period["accrual"])
        else:
            charge = state.assembler.value(0.0 if fee.amount is None else fee.amount)
        return minimum(charge, state.amount(fee.cap)) if fee.cap else charge

    def wanted(self, state: DealState, name: str, budget: Register) -> Register:
        fee = state.deal.fees.get(name)
        return budget * fee.share if fee and fee.share is not None else super().wanted(state, name, budget)


class _Deposit(ClaimType):
    word, payees, by_name_alone, table = "deposit", (Account,), True, "cash"

    def takes_all(self, gives: Gives) -> bool:
        return not gives("target")

    def opening(self, deal: Deal, name: str) -> Operand:
        return deal.accounts[name].initial

    def due(self, state: DealState, name: str) -> Register:
        account = state.deal.accounts.get(name)
        if account and account.target:
            return maximum(state.amount(account.target) - state.cash[name], 0.0)
        return state.assembler.value(math.inf)

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        state.cash[name] += amount


class _Purchase(ClaimType):
    word, payees, by_name_alone = "purchase", (Reinvestment,), True

    def takes_all(self, gives: Gives) -> bool:
        return True

    def due(self, state: DealState, name: str) -> Register:
        """Nothing is bought in the deal's last period."""
        return where(state.period["is_last"], 0.0, math.inf)

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        buy(state, name, amount / state.deal.reinvestments[name].price)


INTEREST, PRINCIPAL, RESIDUAL, HURDLE, FEE, DEPOSIT, PURCHASE = map(
    claim_type, ("interest", "principal", "residual", "hurdle", "fee", "deposit", "purchase")
)
NOTE_CLAIMS = (INTEREST, PRINCIPAL, RESIDUAL)


@frozen(cache_hash=True)
class Claim:
    payee: str
    owed: ClaimType

    @property
    def booked(self) -> Claim:
        """The claim that a payment counts towards: `A.planned` is principal."""
        return Claim(self.payee, claim_type(self.owed.part_of)) if self.owed.part_of else self

    def __str__(self) -> str:
        return self.payee if self.owed.by_name_alone else f"{self.payee}.{self.owed}"


def types_for(payee: type | None) -> list[ClaimType]:
    """The claims that a kind of block can have."""
    return [each for each in CLAIM_TYPES.values() if payee and issubclass(payee, each.payees)]


def gives_of(terms: object) -> Gives:
    return lambda field: getattr(terms, field, None) is not None


def claims_on(deal: Deal) -> Iterator[Claim]:
    """Every claim that the deal's blocks have."""
    for name, terms in deal.blocks.items():
        yield from (Claim(name, each) for each in types_for(type(terms)) if each.is_offered(gives_of(terms)))
