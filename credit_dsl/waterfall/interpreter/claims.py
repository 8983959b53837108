"""Each type of claim that a rule can pay, described in one place.

The checker, the editor and the interpreter all read these classes. To add one, see
docs/development/adding_a_waterfall_feature.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from attrs import frozen

from credit_dsl.base.units import HALF_CENT
from credit_dsl.terms.deals.coverage import Deficiency
from credit_dsl.terms.deals.deals import Account, Deal, Fee, Note, Plan
from credit_dsl.terms.deals.events import Reinvestment
from credit_dsl.terms.deals.rules import PRINCIPAL_ACCOUNT
from credit_dsl.terms.deals.support import RateSwap, Support
from credit_dsl.waterfall.interpreter.loans_held import buy
from credit_dsl.waterfall.interpreter.state import DealState, Table
from credit_dsl.waterfall.machine.registers import (
    Operand,
    Register,
    maximum,
    minimum,
    total,
    where,
    zero_below,
)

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

    def opening(self, state: DealState, name: str) -> Operand:
        """The balance before the first period."""
        return 0.0

    def parts(self, state: DealState, name: str) -> Sequence[Claim]:
        """The claims that a payment of this one goes to, in order, if it only stands for them."""
        return ()

    def charge(self, state: DealState, name: str) -> Register | None:
        """What a period adds to the balance. Every charge is worked out before any is booked."""
        return None

    def due(self, state: DealState, name: str) -> Register:
        return state.tables[self.table][name]

    def wanted(self, state: DealState, name: str, budget: Register) -> Register:
        """What it takes of a rule's budget, when the claims are paid in turn."""
        return minimum(self.due(state, name), budget)

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        """Book a payment."""
        if self.part_of:
            claim_type(self.part_of).settle(state, name, amount)
        else:
            _reduce(state.tables[self.table], name, amount)

    def after_payment(self, state: DealState, name: str, amount: Register) -> None:
        """Book a payment of any claim to the same payee."""

    def close(self, state: DealState, name: str) -> None:
        """End the period, after the rules have run."""


def _reduce(debts: Table, name: str, amount: Register) -> None:
    """A remainder under half a cent is forgiven."""
    rest = debts[name] - amount
    debts[name] = where((rest < HALF_CENT) & (amount > 0), 0.0, rest)


def stated(amount: Operand | None) -> Operand:
    return 0.0 if amount is None else amount


def _opening_arrears(state: DealState, name: str) -> Operand:
    return stated(getattr(state.deal.blocks[name], "opening_arrears", None))


def _accruing(state: DealState, name: str) -> Register:
    """What a coupon accrues on."""
    note = state.deal.notes.get(name)
    return state.amount(note.notional) if note and note.notional else state.balance[name]


def claim_type(word: str) -> ClaimType:
    return CLAIM_TYPES[word]


class _Interest(ClaimType):
    word, payees, table = "interest", (Note, Support), "interest_due"

    def opening(self, state: DealState, name: str) -> Operand:
        return _opening_arrears(state, name)

    def charge(self, state: DealState, name: str) -> Register:
        note, accruing = state.deal.notes.get(name), _accruing(state, name)
        if note and note.notional:
            state.record("notionals", name, accruing)
            accruing += state.balance[name]
        if note and note.interest_on_arrears:
            accruing += self.due(state, name)
        return accruing * state.rates[name]

    def close(self, state: DealState, name: str) -> None:
        if name in state.deal.notes and state.deal.notes[name].deferrable:
            state.balance[name] += self.due(state, name)
            state.tables["deferred"][name] += self.due(state, name)
            state.tables[self.table][name] = state.nothing


class _Principal(ClaimType):
    word, payees, table = "principal", (Note, Support), "balance"

    def opening(self, state: DealState, name: str) -> Operand:
        deal = state.deal
        return deal.notes[name].size if name in deal.notes else deal.supports[name].initial

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        """Deferred interest is the first part of a balance to be repaid."""
        super().settle(state, name, amount)
        if name in (deferred := state.tables["deferred"]):
            deferred[name] = zero_below(maximum(deferred[name] - amount, 0.0), HALF_CENT)


class _Deferred(ClaimType):
    """The part of a note's balance that is interest of earlier periods."""

    word, payees, part_of, table = "deferred", (Note,), "principal", "deferred"
    needs = "deferrable", "true"

    def opening(self, state: DealState, name: str) -> Operand:
        return stated(state.deal.notes[name].opening_deferred)

    def due(self, state: DealState, name: str) -> Register:
        return minimum(state.balance[name], state.tables[self.table].get(name, state.nothing))


class _CarryForward(ClaimType):
    """Interest that a coupon cap held back. It earns the uncapped coupon."""

    word, payees, part_of, table = "carry_forward", (Note,), "interest", "carry_forward"
    needs = "coupon_cap", "collateral.net_wac"

    def opening(self, state: DealState, name: str) -> Operand:
        return stated(state.deal.notes[name].opening_carry_forward)

    def charge(self, state: DealState, name: str) -> Register:
        uncapped = state.tables["uncapped_rates"][name]
        return _accruing(state, name) * (uncapped - state.rates[name]) + self.due(state, name) * uncapped

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        _reduce(state.tables[self.table], name, amount)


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
        return _above_plan(state, name, state.balance[name])


class _Plan(ClaimType):
    word, payees, by_name_alone = "plan", (Plan,), True

    def due(self, state: DealState, name: str) -> Register:
        return _above_plan(state, name, total(state.balance[note] for note in state.covered[name]))

    def parts(self, state: DealState, name: str) -> Sequence[Claim]:
        return [Claim(note, PRINCIPAL) for note in state.covered[name]]


def _above_plan(state: DealState, name: str, balance: Register) -> Register:
    return maximum(balance - state.assembler.series(lambda run: run.resolved.plans[name]), 0.0)


class _Deficiency(ClaimType):
    word, payees, by_name_alone, table = "deficiency", (Deficiency,), True, "deficiency"

    def opening(self, state: DealState, name: str) -> Operand:
        return state.deal.deficiencies[name].initial

    def settle(self, state: DealState, name: str, amount: Register) -> None:
        super().settle(state, name, amount)
        state.cash[PRINCIPAL_ACCOUNT] += amount


class _Hurdle(ClaimType):
    """Its balance is the note's size less the note's cash, both grown at the hurdle rate."""

    word, payees, part_of, table = "hurdle", (Note,), "residual", "to_hurdle"
    needs = "hurdle", "12%"

    def opening(self, state: DealState, name: str) -> Operand:
        return state.assembler.number(lambda run: run.resolved.hurdles[name])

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

    def opening(self, state: DealState, name: str) -> Operand:
        return _opening_arrears(state, name)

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

    def opening(self, state: DealState, name: str) -> Operand:
        return state.deal.accounts[name].initial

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
DEFERRED, DEFICIENCY = claim_type("deferred"), claim_type("deficiency")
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
    return lambda field: (value := getattr(terms, field, None)) is not None and value is not False


def claims_on(deal: Deal) -> Iterator[Claim]:
    """Every claim that the deal's blocks have."""
    for name, terms in deal.blocks.items():
        yield from (Claim(name, each) for each in types_for(type(terms)) if each.is_offered(gives_of(terms)))
