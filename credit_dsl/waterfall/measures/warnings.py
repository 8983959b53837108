"""Warnings about a deal that need only its terms."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any

from credit_dsl.base.display import show
from credit_dsl.base.errors import Fault, listed
from credit_dsl.base.units import HALF_CENT, MONEY
from credit_dsl.schema.members import From, warning
from credit_dsl.terms.collateral.assumptions import Cdr
from credit_dsl.terms.collateral.pools import Pool
from credit_dsl.terms.deals.deals import Deal, Note
from credit_dsl.terms.deals.rules import INTEREST_ACCOUNT, PRINCIPAL_ACCOUNT, RECOVERIES_ACCOUNT, Rule
from credit_dsl.terms.deals.support import RateSwap
from credit_dsl.waterfall.collateral.aggregation import each_of
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.interpreter import claims
from credit_dsl.waterfall.interpreter.claims import Claim, gives_of
from credit_dsl.waterfall.interpreter.rules import Cure, Group, If, Pay

# Of each pool or note. None, or 0, where its terms give no total.
Sizes = Annotated[Any, From("collateral.size")]


def _payments(rules: tuple[Rule, ...]) -> Iterator[Pay]:
    for rule in rules:
        if isinstance(rule, If):
            yield from _payments(rule.then + rule.otherwise)
        elif isinstance(rule, Pay):
            yield rule


def _claims(deal: Deal) -> set[Claim]:
    return {claim.booked for rule in _payments(deal.waterfall.rules) for claim in rule.claims}


def _unpaid(name: str, note: Note, paid: set[Claim]) -> list[str]:
    if Claim(name, claims.RESIDUAL) in paid:
        return []
    # A deferrable note's interest becomes principal, and is paid as that.
    promised = {
        claims.INTEREST: (note.coupon or note.step_up) and not note.deferrable,
        claims.PRINCIPAL: note.size or note.limit,
    }
    return [f"{name}.{owed}" for owed, due in promised.items() if due and Claim(name, owed) not in paid]


@warning(Deal)
def all_are_paid(
    terms: Deal, groups: Annotated[tuple[tuple[str, ...], ...], From("plans.notes.name")]
) -> Iterator[Fault]:
    paid, planned = _claims(terms), dict(zip(terms.plans, groups, strict=True))
    paid |= {Claim(note, claims.PRINCIPAL) for claim in paid for note in planned.get(claim.payee, ())}
    payees = {claim.payee for claim in paid}
    for name, note in terms.notes.items():
        unpaid = _unpaid(name, note, paid)
        if unpaid or name not in payees:
            message = f"no rule pays {listed(unpaid) if name in payees else name}"
            yield Fault("never-paid", message, f"add: pay {', '.join(unpaid) or f'{name}.residual'}", name)
    written = {claim for rule in _payments(terms.waterfall.rules) for claim in rule.claims}
    for name, note in terms.notes.items():
        if note.coupon_cap and (claim := Claim(name, claims.claim_type("carry_forward"))) not in written:
            yield Fault("never-paid", f"no rule pays {claim}", f"add: pay {claim}", (name, "coupon_cap"))
    swaps = (name for name, each in terms.hedges.items() if isinstance(each, RateSwap))
    for name in (*terms.fees, *swaps, *terms.deficiencies, *terms.plans):
        if name not in payees:
            yield Fault("never-paid", f"no rule pays {name}", f"add: pay {name}", name)


@warning(Deal)
def coupons_are_given(
    terms: Deal, given: Annotated[tuple[frozenset[str], ...], From("notes.given")]
) -> Iterator[Fault]:
    paid = _claims(terms)
    for name, fields in zip(terms.notes, given, strict=True):
        if Claim(name, claims.INTEREST) in paid and "coupon" not in fields:
            message = f"a rule pays {name}.interest, but {name} has no coupon"
            yield Fault("no-coupon", message, "give it one, or coupon: 0% if that is meant", name)


def _collects(collateral: object, is_synthetic: bool) -> dict[str, bool]:
    """Whether a pool or a note can put cash in each account."""
    if isinstance(collateral, Note):
        return {INTEREST_ACCOUNT: True, PRINCIPAL_ACCOUNT: bool(collateral.size)}
    assert isinstance(collateral, Pool)
    assumed = (collateral.default_rate, *(each.default_rate for each in collateral.loan.values()))
    defaults = any(each not in (None, Cdr(rate=0.0)) for each in assumed)
    defaults |= any(each.defaulted for each in (collateral, *collateral.loan.values()))
    return {
        INTEREST_ACCOUNT: collateral.coupon != 0 and not is_synthetic,
        PRINCIPAL_ACCOUNT: True,
        RECOVERIES_ACCOUNT: defaults and collateral.recovery != 0,
    }


@warning(Deal)
def all_are_emptied(terms: Deal, held: Annotated[Any, From("collateral.terms")]) -> Iterator[Fault]:
    drawn = {account for rule in _payments(terms.waterfall.rules) for account in rule.accounts}
    for name in terms.accounts:
        if name not in drawn:
            yield Fault("never-emptied", f"no rule draws on {name}", f"add: from {name} {{ pay ... }}", name)
    pools = (*each_of(held), *(each.pool for each in terms.reinvestments.values()))
    sources = [_collects(each, terms.synthetic) for each in pools]
    sources += [
        {INTEREST_ACCOUNT: bool(terms.hedges)},
        {c.payee: c.owed is claims.DEPOSIT for c in _claims(terms)},
    ]
    filled = [
        name
        for name in (INTEREST_ACCOUNT, PRINCIPAL_ACCOUNT, RECOVERIES_ACCOUNT)
        if any(each.get(name) for each in sources)
    ]
    if idle := [name for name in filled if name not in drawn]:
        hint = f"add: from {', '.join(idle)} {{ pay ... }}"
        yield Fault("never-emptied", f"no rule draws on {listed(idle)}", hint, "waterfall")


def _takes_all(claim: Claim | Group, deal: Deal) -> bool:
    if isinstance(claim, Group):
        return any(_takes_all(member, deal) for member in claim.members)
    # A purchase takes nothing in the last period.
    return claim.owed is not claims.PURCHASE and claim.owed.takes_all(gives_of(deal.blocks.get(claim.payee)))


def _starved(rules: tuple[Rule, ...], deal: Deal, empty: dict[str, str]) -> Iterator[Fault]:
    """`empty` has the accounts that are sure to be empty, and why. It is kept up to date, rule by rule."""
    for rule in rules:
        if isinstance(rule, If):
            otherwise = dict(empty)
            yield from _starved(rule.then, deal, empty)
            yield from _starved(rule.otherwise, deal, otherwise)
            for account in empty.keys() - otherwise.keys():
                del empty[account]
        elif isinstance(rule, Pay) and all(account in empty for account in rule.accounts):
            reasons = listed((empty[account] for account in rule.accounts), "and")
            hint = "move it higher, or draw on another account"
            yield Fault("no-cash", f"this rule can never get cash: {reasons}", hint, rule.location)
        elif isinstance(rule, Pay):
            members = rule.order.members
            sweeps = [position for position, each in enumerate(members) if _takes_all(each, deal)]
            if sweeps and not rule.order.pro_rata and (late := Group(members[sweeps[0] + 1 :], False).claims):
                message = (
                    f"{listed(late, 'and')} can never get cash here: an earlier claim takes all there is"
                )
                yield Fault("no-cash", message, "put the claim that has no limit last", rule.location)
            if sweeps and rule.cap is None and not isinstance(rule, Cure):
                for account in set(rule.accounts) - deal.supports.keys() - deal.notes.keys():
                    empty.setdefault(account, f"line {rule.location.line} empties {account}")
            for claim in rule.claims:
                empty.pop(PRINCIPAL_ACCOUNT if claim.owed is claims.DEFICIENCY else claim.payee, None)


@warning(Deal)
def all_get_cash(terms: Deal) -> Iterator[Fault]:
    payees = {claim.payee for claim in _claims(terms)}
    unfunded = [name for name, each in terms.accounts.items() if not each.initial and name not in payees]
    yield from _starved(
        terms.waterfall.rules, terms, {name: f"nothing pays into {name}" for name in unfunded}
    )


def _overissued(deal: Deal, collateral: float, currency: str) -> Iterator[Fault]:
    issued = sum(note.size for note in deal.notes.values())
    assets = collateral + sum(account.initial for account in deal.accounts.values())
    assets += deal.opening_principal or 0.0
    # A seasoned deal's losses may well have left its notes uncovered.
    if issued - assets >= HALF_CENT and not deal.last_payment:
        notes, backing = (show(amount, MONEY.in_currency(currency)) for amount in (issued, assets))
        message = f"the notes come to {notes}, but only {backing} stands behind them"
        yield Fault("overissued", message, "check the sizes: the excess can be repaid only from interest")


@warning(Deal)
def notes_are_backed(terms: Deal, sizes: Sizes, currency: str) -> Iterator[Fault]:
    if all(each_of(sizes)):
        yield from _overissued(terms, sum(each_of(sizes)), currency)


@warning(Deal)
def notes_are_backed_by_loans(
    terms: Deal, sizes: Sizes, collected: PoolFlows, currency: str
) -> Iterator[Fault]:
    """The same check where the total is known only once the loans are read."""
    if not all(each_of(sizes)):
        yield from _overissued(
            terms, collected.at_cutoff.balance + collected.at_cutoff.defaulted_balance, currency
        )
