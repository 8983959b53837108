"""Say in a few sentences what happened to a note, fee, account or test."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from credit_dsl.base.display import show
from credit_dsl.base.errors import listed
from credit_dsl.base.units import HALF_CENT, PERCENT, Unit
from credit_dsl.explaining.explanation import CoverageTrace, Payment, PeriodTrace, RuleTrace
from credit_dsl.explaining.tracing import Recorder
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.waterfall.interpreter import claims
from credit_dsl.waterfall.interpreter.claims import Claim
from credit_dsl.waterfall.interpreter.result import WaterfallResult
from credit_dsl.waterfall.interpreter.rules import Cure, Pay


def _paid(step: RuleTrace, money: Unit) -> str:
    return listed([f"{show(each.paid, money)} to {each.claim}" for each in step.payments if each.paid], "and")


def _payments_to(name: str, step: RuleTrace) -> list[Payment]:
    return [each for each in step.payments if each.claim.partition(".")[0] == name]


def _against_minimum(test: CoverageTrace) -> str:
    return f"{show(test.before, PERCENT)} against a minimum of {show(test.minimum, PERCENT)}"


def _diversions(name: str, recorder: Recorder, money: Unit) -> Iterator[str]:
    """Sentences on the cash that a failed test or a trigger diverted to `name`, or away from it."""
    pays = [(rule, step) for rule, step in recorder.steps if isinstance(rule, Pay)]
    tests = iter(recorder.tests)
    for position, (rule, step) in enumerate(pays):
        test = next(tests) if isinstance(rule, Cure) and rule.location not in recorder.skipped_by else None
        later = [
            other
            for each, other in pays[position + 1 :]
            if set(each.accounts) & set(rule.accounts) and any(claim.payee == name for claim in each.claims)
        ]
        is_payee = any(each.paid for each in _payments_to(name, step))
        # A claim that was met in full lost nothing to the rules above it.
        own = [each for other in later for each in _payments_to(name, other)]
        lost = not is_payee and later and (not own or any(each.shortfall != 0 for each in own))
        if not step.fired or not (is_payee or lost or (test and test.name == name)):
            continue
        took = f"took cash ahead of {name}: it paid" if lost else "paid"
        if test and test.after is not None:
            end = (
                "which mended it"
                if test.after >= test.minimum
                else f"which left it at {show(test.after, PERCENT)}"
            )
            ratio = _against_minimum(test)
            paid = f"{_paid(step, money)} from {listed(rule.accounts, 'and')}"
            yield f"Test {test.name} failed, at {ratio}. Its cure (line {step.line}) {took} {paid}, {end}."
        elif breaches := recorder.breaches[rule.location]:
            yield f"Because {listed(breaches, 'and')}, line {step.line} {took} {_paid(step, money)}."


def period_summary(name: str, recorder: Recorder, trace: PeriodTrace, money: Unit) -> Iterator[str]:
    """Sentences on what the rules of one period did to the note, fee, account or test `name`."""
    if not recorder.steps:
        yield f"No rule ran in period {trace.period}: {trace.deal} had been called."
        return

    yield from _diversions(name, recorder, money)
    for test in trace.tests:
        if test.name == name and not test.diverted:
            ratio = _against_minimum(test)
            yield f"Test {name} {test.verdict}, at {ratio}, and no cure paid anything."
    for rule, step in recorder.steps:
        if not isinstance(rule, Pay):
            continue
        if name in rule.accounts and step.fired:
            yield f"Line {step.line} drew on {listed(rule.accounts, 'and')} to pay {_paid(step, money)}."
        is_payee = _payments_to(name, step) or any(claim.payee == name for claim in rule.claims)
        if isinstance(rule, Cure) or not is_payee:
            continue
        reached = (
            each
            for each, _ in recorder.steps
            if isinstance(each, Pay) and each.location not in recorder.skipped_by
        )
        own = {claim for claim in rule.claims if claim.payee == name}
        if (branch := recorder.skipped_by.get(rule.location)) and own - {
            c for each in reached for c in each.claims
        }:
            why = f"on line {branch.line}, `{branch.text}` was {branch.reason}"
            yield f"Line {step.line} was not reached: {why}."
        source = listed(rule.accounts, "and")
        owed = [each for each in _payments_to(name, step) if each.due != 0]
        if len(owed) > 1 and all(each.available < HALF_CENT for each in owed):
            yield f"Line {step.line} paid nothing to {name}: no cash was left in {source}."
            continue
        for each in owed:
            short = f", {show(each.shortfall, money)} short of its due" if each.shortfall else ""
            if each.paid:
                yield f"Line {step.line} paid {show(each.paid, money)} to {each.claim} from {source}{short}."
            else:
                why = f"no cash was left in {source}" if each.available < HALF_CENT else step.reason
                why = why or "other claims came first"
                yield f"Line {step.line} paid nothing to {each.claim}{short}: {why}."


def _periods(flags: NDArray[np.bool_]) -> str:
    """The flagged periods in words, as in `periods 2 to 4 and 7`."""
    numbers = [int(row) + 1 for row in np.flatnonzero(flags)]
    starts, ends = ([n for n in numbers if n + side not in numbers] for side in (-1, 1))
    runs = [str(a) if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True)]
    return f"period{'s' * (len(numbers) > 1)} {listed(runs, 'and')}"


def lifetime_summary(path: str, name: str, deal: Deal, run: WaterfallResult, money: Unit) -> Iterator[str]:
    """Sentences on the whole life of `name`, ending with the periods that are worth explaining next."""
    last, first_periods = len(run.collateral.balance), list[int]()

    def when(what: str, flags: NDArray[np.bool_]) -> Iterator[str]:
        if flags.any():
            first_periods.append(int(np.flatnonzero(flags)[0]) + 1)
            yield f"{what} in {_periods(flags)}."

    for claim in claims.claims_on(deal):
        if claim.payee == name and (series := run.paid[claim]).any():
            total = show(float(series.sum()), money)
            yield f"{claim} was paid {total} in all, in {_periods(series[:, 0] != 0)}."
    if name in deal.notes:
        balance = run.balances[name][:, 0]
        if (
            not run.paid[Claim(name, claims.PRINCIPAL)].any()
            and not run.paid[Claim(name, claims.RESIDUAL)].any()
        ):
            yield f"{name} was repaid no principal."
        if balance[-1] >= HALF_CENT and not run.paid[Claim(name, claims.RESIDUAL)].any():
            yield f"{show(float(balance[-1]), money)} was still owed after the last period, {last}."
        yield from when(f"{name} had interest in arrears", run.arrears[name][:, 0] >= HALF_CENT)
        yield from when(
            f"{name} deferred interest", np.diff(balance, prepend=deal.notes[name].size) >= HALF_CENT
        )
        if name in run.written_down:
            yield from when(f"{name} was written down", np.diff(run.written_down[name][:, 0], prepend=0) > 0)
    for test, ratios in run.ratios.items():
        yield from when(f"Test {test} failed", ratios[:, 0] < deal.tests[test].minimum)
    for event in (*deal.triggers, *deal.calls):
        yield from when(
            f"Call {event} was exercised" if event in deal.calls else f"Trigger {event} was tripped",
            run.events[event][:, 0] > 0,
        )
    end = max((int(np.flatnonzero(each)[-1]) + 1 for each in run.paid.values() if each.any()), default=last)
    stem = path if name in deal.notes else f"{path.removesuffix(f'.{name}')}.{next(reversed(deal.notes))}"
    suggestions = [f'"{stem}.cash({period})"' for period in sorted({*first_periods[:1], end})]
    yield f"To see the rules at work, explain {listed(suggestions)}."
