"""How a deal's notes rank: attachment and detachment, and the order of write-downs."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Annotated

from credit_dsl.base.errors import Fault
from credit_dsl.base.units import HALF_CENT, PERCENT
from credit_dsl.schema.members import From, measure
from credit_dsl.terms.deals.deals import Deal, Note
from credit_dsl.terms.deals.rules import Rule
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.interpreter import claims
from credit_dsl.waterfall.interpreter.claims import Claim
from credit_dsl.waterfall.interpreter.coverage import par
from credit_dsl.waterfall.interpreter.rules import Group, If, Pay
from credit_dsl.waterfall.interpreter.state import DealState, Table
from credit_dsl.waterfall.machine.registers import Register, maximum, total, where, zero_below

Ranks = list[list[str]]
OwnDeal = Annotated[Deal, From("parent.terms")]
Collected = Annotated[PoolFlows, From("parent.collected")]


def _steps(group: Group) -> Iterator[tuple[Claim, ...]]:
    """The sets of claims that are paid together."""
    if group.pro_rata:
        yield group.claims
        return
    for member in group.members:
        yield member.claims if isinstance(member, Group) else (member,)


def _all_steps(rules: tuple[Rule, ...]) -> Iterator[tuple[Claim, ...]]:
    for rule in rules:
        if isinstance(rule, Pay):
            yield from _steps(rule.order)
        elif isinstance(rule, If):
            yield from _all_steps(rule.then + rule.otherwise)


def ranks(deal: Deal) -> Ranks:
    """The notes in the order written, with those that are pari passu together.

    They are so if they share in every payment of principal. Where losses are written down, a senior and a
    junior note often do just that, so there they must share in every payment of interest too.
    """
    counted = (claims.PRINCIPAL, claims.INTEREST) if deal.write_downs else (claims.PRINCIPAL,)
    steps = [{claim.booked for claim in step} for step in _all_steps(deal.waterfall.rules)]
    found: dict[Hashable, list[str]] = {}
    for name in deal.notes:
        places = [(n, owed) for n, step in enumerate(steps) for owed in counted if Claim(name, owed) in step]
        found.setdefault(tuple(places) or name, []).append(name)
    return list(found.values())


def _subordination(deal: Deal, collected: PoolFlows, name: str, with_own: bool) -> float:
    if deal.notes[name].notional:
        message = f"{name} is interest-only, so it bears no part of the collateral's loss"
        raise Fault("undefined", message, "read this of a note with a size")
    ranked = ranks(deal)
    position = next(n for n, rank in enumerate(ranked) if name in rank)
    ahead = sum(deal.notes[note].size for rank in ranked[: position + with_own] for note in rank)
    return max(1 - ahead / float(collected.opening_balance[0, 0]), 0.0)


@measure(Note, PERCENT)
def attachment(deal: OwnDeal, collected: Collected, name: str) -> float:
    """The share of the collateral, at closing, that is left after the notes of this rank and above."""
    return _subordination(deal, collected, name, True)


@measure(Note, PERCENT)
def detachment(deal: OwnDeal, collected: Collected, name: str) -> float:
    """The share of the collateral, at closing, that is left after the notes that rank above this one."""
    return _subordination(deal, collected, name, False)


def _move(amount: Register, order: Ranks, source: Table, target: Table) -> None:
    """Take an amount from one rank after another, and pro rata within each."""
    for rank in order:
        held = total(source[note] for note in rank)
        share = where(held > amount, amount / held, 1.0)
        amount = maximum(amount - held, 0.0)
        for note in rank:
            moved = source[note] * share
            source[note], target[note] = source[note] - moved, target[note] + moved


def open_write_downs(state: DealState) -> None:
    for note in dict.fromkeys(note for name in state.deal.write_downs for note in state.covered[name]):
        state.carry("written_down", note, 0.0)


def write_down(state: DealState) -> None:
    written_down = state.tables["written_down"]
    for name, terms in state.deal.write_downs.items():
        ranked = ranks(state.deal)
        listed = [[note for note in rank if note in state.covered[name]] for rank in ranked]
        lowest = max(position for position, rank in enumerate(listed) if rank)
        owed = total(state.balance[note] for rank in ranked[: lowest + 1] for note in rank)
        assets = state.value(terms.assets) if terms.assets else par(state, state.loans["defaulted_balance"])
        excess = where(state.active, zero_below(owed - assets, HALF_CENT), 0.0)
        order = [rank for rank in listed if rank]
        _move(maximum(excess, 0.0), order[::-1], state.balance, written_down)
        if terms.write_up:
            _move(maximum(-excess, 0.0), order, written_down, state.balance)
