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
from credit_dsl.waterfall.machine.registers import Register, maximum, minimum, total, where, zero_below
from credit_dsl.waterfall.schedules.resolved import Links

Ranks = list[list[str]]
OwnDeal = Annotated[Deal, From("parent.terms")]
OwnLinks = Annotated[Links, From("parent.links")]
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


def _paid_by(claim: Claim, links: Links) -> list[Claim]:
    """The claims that a payment of this one counts as."""
    notes = links.covered.get(claim.payee)
    return [Claim(note, claims.PRINCIPAL) for note in notes] if notes else [claim.booked]


def ranks(deal: Deal, links: Links) -> Ranks:
    """The notes in the order written, with those that are pari passu together.

    They are so if a write-down has them in brackets, or if they share in every payment of principal. Where
    losses are written down, a senior and a junior note often do just that, so there they must share in every
    payment of interest too.
    """
    counted = (claims.PRINCIPAL, claims.INTEREST) if deal.write_downs else (claims.PRINCIPAL,)
    steps = [
        {each for claim in step for each in _paid_by(claim, links)}
        for step in _all_steps(deal.waterfall.rules)
    ]
    brackets = {name: bracket for bracket in links.brackets for name in bracket}
    found: dict[Hashable, list[str]] = {}
    for name in deal.notes:
        places = [(n, owed) for n, step in enumerate(steps) for owed in counted if Claim(name, owed) in step]
        found.setdefault(brackets.get(name) or tuple(places) or name, []).append(name)
    return list(found.values())


def _subordination(deal: Deal, links: Links, collected: PoolFlows, name: str, with_own: bool) -> float:
    if deal.notes[name].notional:
        message = f"{name} is interest-only, so it bears no part of the collateral's loss"
        raise Fault("undefined", message, "read this of a note with a size")
    ranked = ranks(deal, links)
    position = next(n for n, rank in enumerate(ranked) if name in rank)
    ahead = sum(deal.notes[note].size for rank in ranked[: position + with_own] for note in rank)
    backing = (
        collected.at_cutoff.balance + collected.at_cutoff.pending_recoveries + (deal.opening_principal or 0)
    )
    return max(1 - ahead / backing, 0.0) if backing > 0 else 0.0


@measure(Note, PERCENT)
def attachment(deal: OwnDeal, links: OwnLinks, collected: Collected, name: str) -> float:
    """The share of the collateral, today, that is left after the notes of this rank and above."""
    return _subordination(deal, links, collected, name, True)


@measure(Note, PERCENT)
def detachment(deal: OwnDeal, links: OwnLinks, collected: Collected, name: str) -> float:
    """The share of the collateral, today, that is left after the notes that rank above this one."""
    return _subordination(deal, links, collected, name, False)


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
    covered = {note for name in state.deal.write_downs for note in state.covered[name]}
    for name, note in state.deal.notes.items():
        if name in covered or note.opening_written_down is not None:
            state.carry("written_down", name, claims.stated(note.opening_written_down))


def _listed_ranks(state: DealState, name: str) -> Ranks:
    """For each rank, those of its notes that a write-down lists."""
    return [[note for note in rank if note in state.covered[name]] for rank in ranks(state.deal, state.links)]


def _write_off(state: DealState, name: str, amount: Register) -> None:
    """A negative amount writes the notes back up, if the write-down allows that."""
    order, amount = (
        list(filter(None, _listed_ranks(state, name))),
        where(state.active, zero_below(amount, HALF_CENT), 0.0),
    )
    _move(maximum(amount, 0.0), order[::-1], state.balance, state.tables["written_down"])
    if state.deal.write_downs[name].write_up:
        _move(maximum(-amount, 0.0), order, state.tables["written_down"], state.balance)
    deferred = state.tables["deferred"]
    deferred.update(
        {
            note: minimum(deferred[note], state.balance[note])
            for note in state.covered[name]
            if note in deferred
        }
    )


def write_off_amounts(state: DealState) -> None:
    for name, terms in state.deal.write_downs.items():
        if terms.amount:
            _write_off(state, name, state.value(terms.amount))


def write_down(state: DealState) -> None:
    for name, terms in state.deal.write_downs.items():
        if not terms.amount:
            lowest = max(position for position, rank in enumerate(_listed_ranks(state, name)) if rank)
            owed = total(
                state.balance[note] for rank in ranks(state.deal, state.links)[: lowest + 1] for note in rank
            )
            assets = (
                state.value(terms.assets) if terms.assets else par(state, state.loans["defaulted_balance"])
            )
            _write_off(state, name, owed - assets)
