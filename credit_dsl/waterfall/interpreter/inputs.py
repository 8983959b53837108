"""Split a deal into its outline, which decides the instructions, and its numbers, which each run reads.

Lowering sees only a copy of the terms in which every number is a register. It therefore cannot branch on a
number, or build one into a program that is then reused for another.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeGuard, TypeVar

import attrs
from attrs import field, frozen

from credit_dsl.formulas.evaluation import Formula
from credit_dsl.terms.deals.deals import Deal
from credit_dsl.terms.deals.events import Reinvestment
from credit_dsl.terms.deals.rules import Rule, Waterfall
from credit_dsl.waterfall.collateral.flows import PoolFlows
from credit_dsl.waterfall.machine.assembler import Assembler
from credit_dsl.waterfall.schedules.resolved import Resolved
from credit_dsl.waterfall.schedules.timeline import Timeline

T = TypeVar("T")


class Inputs(NamedTuple):
    """All that one run reads."""

    deal: Deal
    collateral: PoolFlows
    timeline: Timeline
    resolved: Resolved


@frozen(eq=False)
class LiveTerm(Formula):
    """A formula as lowering sees it: its code, and the formulas that it calls, but none of its numbers."""

    fetch: Callable[[Inputs], Formula] = field(repr=False)


def live_term(formula: Formula, fetch: Callable[[Inputs], Formula]) -> LiveTerm:
    def called(index: int, value: object) -> LiveTerm | None:
        if index not in formula.calls or not isinstance(value, Formula):
            return None
        return live_term(value, lambda run: fetch(run).values[index])

    return LiveTerm(formula.code, tuple(called(*each) for each in enumerate(formula.values)), fetch)


class _Resolved:
    """Stands for a term that lowering may only test against None. Its effect comes through `Resolved`."""


def _fields(block: object) -> list[str]:
    return [each.name for each in attrs.fields(type(block))]  # type: ignore[arg-type]


_READERS: dict[type, Callable[[object], tuple[object, ...]]] = {}


def _values(block: object) -> tuple[object, ...]:
    """A block's class and fields. Every run reads them all, so the reader is cached."""
    if type(block) not in _READERS:
        _READERS[type(block)] = operator.attrgetter("__class__", *_fields(block))
    return _READERS[type(block)](block)


def _is_structure(value: object) -> bool:
    return value is None or isinstance(value, str | int | type)


def _holds_blocks(value: object) -> TypeGuard[dict[str, object]]:
    """Other tables, such as a schedule of coupons, are keyed by dates or tenors."""
    return isinstance(value, dict) and isinstance(next(iter(value), ""), str)


def _outline(value: object) -> Hashable:
    if _is_structure(value):
        return value
    if isinstance(value, Formula | Waterfall):
        return value.outline
    if _holds_blocks(value):
        return tuple([(name, _nested_outline(each)) for name, each in value.items()])
    return _Resolved


def _block_outline(block: object) -> Hashable:
    return tuple(
        [
            float if isinstance(each, float) else None if each is None else _outline(each)
            for each in _values(block)
        ]
    )


# Most of a deal's blocks are the same objects from run to run. Each is kept, so its id stays its own.
_OUTLINES: dict[int, tuple[object, Hashable]] = {}
_MOST_OUTLINES = 256


def _nested_outline(block: object) -> Hashable:
    # A reinvestment holds a whole pool, which must not be kept alive.
    if isinstance(block, Reinvestment):
        return _block_outline(block)
    if (known := _OUTLINES.get(id(block))) is None:
        if len(_OUTLINES) >= _MOST_OUTLINES:
            _OUTLINES.clear()
        known = _OUTLINES[id(block)] = block, _block_outline(block)
    return known[1]


def outline(run: Inputs) -> Hashable:
    """Runs with equal outlines are lowered to the same program."""
    varying = [each.purchases.varying for each in run.resolved.purchases.values()]
    return (
        _block_outline(run.deal),
        run.resolved.links,
        *varying,
        *[len(e.values) for e in run.deal.past.values()],
    )


def _symbolic_rule(rule: Rule, fetch: Callable[[Inputs], Any]) -> Rule:
    changes: dict[str, object] = {}
    for name in _fields(rule):
        value, own = getattr(rule, name), _then(fetch, operator.attrgetter(name))
        if isinstance(value, Formula):
            changes[name] = live_term(value, own)
        elif isinstance(value, tuple) and all(isinstance(each, Rule) for each in value):
            changes[name] = _symbolic_rules(value, own)
    return attrs.evolve(rule, **changes)  # type: ignore[arg-type]


def _symbolic_rules(rules: tuple[Rule, ...], fetch: Callable[[Inputs], Any]) -> tuple[Rule, ...]:
    return tuple(_symbolic_rule(each, _then(fetch, operator.itemgetter(at))) for at, each in enumerate(rules))


def _then(fetch: Callable[[Inputs], Any], step: Callable[[Any], T]) -> Callable[[Inputs], T]:
    return lambda run: step(fetch(run))


def _symbolic(block: T, fetch: Callable[[Inputs], Any], assembler: Assembler[Inputs]) -> T:
    fields: dict[str, object] = {}
    for name in _fields(block):
        value, own = getattr(block, name), _then(fetch, operator.attrgetter(name))
        if isinstance(value, float):
            fields[name] = assembler.number(own)
        elif isinstance(value, Formula):
            fields[name] = live_term(value, own)
        elif isinstance(value, Waterfall):
            fields[name] = Waterfall(_symbolic_rules(value.rules, _then(own, operator.attrgetter("rules"))))
        elif _holds_blocks(value):
            nested = ((key, each, _then(own, operator.itemgetter(key))) for key, each in value.items())
            fields[name] = {key: _symbolic(each, read, assembler) for key, each, read in nested}
        else:
            fields[name] = value if _is_structure(value) else _Resolved()
    return type(block)(**fields)


def symbolic_terms(deal: Deal, assembler: Assembler[Inputs]) -> Deal:
    """The deal with a register for each number, and a LiveTerm for each formula."""
    return _symbolic(deal, lambda run: run.deal, assembler)
