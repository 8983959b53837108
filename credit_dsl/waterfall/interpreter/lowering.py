"""Lower one period of a deal, from its opening to its close, and run the program."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

from credit_dsl.terms.deals.rules import COLLECTIONS, INTEREST_ACCOUNT, Rule
from credit_dsl.terms.deals.support import Facility
from credit_dsl.waterfall.interpreter import coverage, deficiencies, events, loans_held, seniority
from credit_dsl.waterfall.interpreter.claims import Claim, claims_on, hedge_payoff, stated
from credit_dsl.waterfall.interpreter.cures import cure
from credit_dsl.waterfall.interpreter.inputs import Inputs, outline
from credit_dsl.waterfall.interpreter.payments import UNOBSERVED, Observer, budget_of, can_lend, pay
from credit_dsl.waterfall.interpreter.result import PROTECTION, WaterfallResult
from credit_dsl.waterfall.interpreter.rules import Cure, If, Let, Pay
from credit_dsl.waterfall.interpreter.state import DealState
from credit_dsl.waterfall.machine.assembler import Assembler
from credit_dsl.waterfall.machine.program import Program
from credit_dsl.waterfall.machine.registers import Register, maximum, minimum, total

# One waterfall has several programs only where what-ifs change its deal's outline.
_MOST_PROGRAMS = 16


def _rate(state: DealState, name: str) -> Register:
    return state.assembler.series(lambda run: run.resolved.rates[name])


def _open(state: DealState, balances: list[Claim]) -> None:
    deal, period, series = state.deal, state.period, state.assembler.series
    if deal.calls:
        state.carry("period", "running", True)
    state.active = period.setdefault("running", state.active)
    period["is_last"] = period["is_final"] = series(lambda run: run.timeline.is_final)
    period["accrual"] = series(lambda run: run.timeline.accruals)
    period["years"] = series(lambda run: run.timeline.lengths)
    state.rates.update(
        {name: _rate(state, name) for name in (*deal.notes, *deal.hedges, *deal.supports, *deal.accounts)}
    )
    in_hand = deal.retained_interest, deal.opening_principal, deal.opening_recoveries
    for name, cash in zip(COLLECTIONS, in_hand, strict=True):
        state.carry("cash", name, stated(cash))
    for claim in balances:
        state.carry(claim.owed.table, claim.payee, claim.owed.opening(state, claim.payee))
    loans_held.open_loans(state)
    events.open_events(state)
    seniority.open_write_downs(state)
    state.memory.opening = opening = state.trial(state.active)
    opening.is_closing_date, opening.tables["settled"] = True, dict(state.tables["tripped"])
    opening.tables["overflow"] = dict.fromkeys(deal.deficiencies, state.nothing)
    loans_held.undo_flows(opening)


def _collect(state: DealState) -> None:
    for name in state.deal.accounts:
        earned = state.cash[name] * state.rates[name] * state.active
        state.record("earned", name, earned)
        state.cash[name] += earned
    for name, flow in zip(COLLECTIONS, ("interest", "principal", "recoveries"), strict=True):
        if not (state.deal.synthetic and name == INTEREST_ACCOUNT):
            state.cash[name] += state.loans[flow]


def _cap_coupons(state: DealState) -> None:
    def fraction(name: str) -> Register:
        return state.assembler.series(
            lambda run: run.timeline.accrual(run.deal.notes[name].day_count).fractions
        )

    caps = {name: state.amount(note.coupon_cap) for name, note in state.deal.notes.items() if note.coupon_cap}
    for name, cap in caps.items():
        state.tables["uncapped_rates"][name] = state.rates[name]
        state.rates[name] = minimum(state.rates[name], cap * fraction(name))
        state.record("capped_rates", name, state.rates[name])


def _accrue(state: DealState, balances: list[Claim], observer: Observer) -> None:
    """Every charge is worked out before any is booked, so the order of the blocks cannot matter."""
    charges = [(claim, claim.owed.charge(state, claim.payee)) for claim in balances]
    state.tables["hedged"] = {name: hedge_payoff(state, name) for name in state.deal.hedges}
    for name, payoff in state.tables["hedged"].items():
        state.record("received", name, received := maximum(payoff, 0.0))
        state.cash[INTEREST_ACCOUNT] += received
        observer.received(name, received, state)
    for claim, charge in charges:
        if charge is not None:
            state.tables[f"accrued {claim.owed}"][claim.payee] = charge * state.active
            state.tables[claim.owed.table][claim.payee] += charge * state.active


def _charge_commitments(state: DealState) -> None:
    """After the triggers, which may say whether a facility is available."""
    for name, support in state.deal.supports.items():
        if isinstance(support, Facility):
            fee = can_lend(state, name) * (support.commitment_fee * state.period["accrual"])
            state.tables["interest_due"][name] += fee


def _receive_premium(state: DealState, observer: Observer) -> None:
    """In a synthetic deal, the buyer of protection pays the notes' interest and the fees."""
    due = total([state.nothing, *state.tables["interest_due"].values(), *state.tables["fee_due"].values()])
    premium = maximum(due - state.cash[INTEREST_ACCOUNT], 0.0) * state.active
    state.record("received", PROTECTION, premium)
    state.cash[INTEREST_ACCOUNT] += premium
    observer.received(PROTECTION, premium, state)


def _lower_rules(rules: Sequence[Rule], state: DealState, observer: Observer) -> None:
    for rule in rules:
        observer.reached(rule, state)
        match rule:
            case Cure():
                cure(rule, state, observer)
            case Pay():
                pay(rule, state, budget_of(rule, state), observer)
            case Let():
                state.kept[rule.location] = state.lower(rule.value)
            case If():
                holds = state.value(rule.condition)
                for branch, paths in ((rule.then, holds), (rule.otherwise, ~holds)):
                    if branch:
                        with state.branch(state.active & paths):
                            _lower_rules(branch, state, observer)
        observer.left(rule, state)


def _close(state: DealState, claims: list[Claim]) -> None:
    coverage.close_tests(state)
    for claim in claims:
        claim.owed.close(state, claim.payee)
    seniority.write_down(state)
    loans_held.close_loans(state)
    if state.deal.calls:
        state.period["running"] = state.active & ~state.period["is_last"]
    state.hand_on()


def lower(inputs: Inputs, observer: Observer = UNOBSERVED) -> Program[Inputs]:
    assembler = Assembler[Inputs]()
    state = DealState(assembler, inputs)
    claims = list(claims_on(state.deal))
    balances = [each for each in claims if each.owed.table]
    _open(state, balances)
    _collect(state)
    _cap_coupons(state)
    _accrue(state, balances, observer)
    events.settle_events(state)
    deficiencies.debit_ledgers(state)
    seniority.write_off_amounts(state)
    _charge_commitments(state)
    if state.deal.synthetic:
        _receive_premium(state, observer)
    coverage.open_tests(state)
    with state.branch(state.active):
        _lower_rules(state.deal.waterfall.rules, state, observer)
    _close(state, claims)
    return assembler.finish()


def program_for(inputs: Inputs) -> Program[Inputs]:
    programs, key = inputs.deal.waterfall.programs, outline(inputs)
    if (known := programs.get(key)) is None:
        if len(programs) >= _MOST_PROGRAMS:
            programs.clear()
        known = programs[key] = lower(inputs)
    program: Program[Inputs] = known
    return program


def run_all(runs: Sequence[Inputs]) -> list[WaterfallResult]:
    """Runs that have one program, and one path each, go through the machine together as a block of paths."""
    together: dict[Hashable, list[int]] = defaultdict(list)
    programs = [program_for(each) for each in runs]
    for number, each in enumerate(runs):
        is_single = each.collateral.paths == 1 and not any(
            e.simulated for e in each.resolved.purchases.values()
        )
        together[programs[number], len(each.timeline.times), is_single or -number - 1].append(number)
    results: dict[int, WaterfallResult] = {}
    for numbers in together.values():
        block = [runs[number] for number in numbers]
        found = programs[numbers[0]].run(block, len(block[0].timeline.times))
        results |= {n: WaterfallResult(runs[n], each) for n, each in zip(numbers, found, strict=True)}
    return [results[number] for number in range(len(runs))]


def observe(inputs: Inputs, observer: Observer) -> None:
    """Run one path again, with the instructions that an observer adds."""
    list(lower(inputs, observer).run([inputs], len(inputs.timeline.times)))
