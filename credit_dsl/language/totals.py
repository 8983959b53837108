"""A blotter's amounts are gathered by a tree of nodes, so that one change costs one branch."""

from __future__ import annotations

from collections.abc import Hashable

from credit_dsl.errors import CreditError
from credit_dsl.formulas.code import Apply, Code, Constant
from credit_dsl.language.blocks import Block
from credit_dsl.language.bumps import difference, targets_of
from credit_dsl.language.drafts import Definition, Draft, Part, Typed
from credit_dsl.language.feeding import blocks_in, reach
from credit_dsl.language.paths import Branch
from credit_dsl.pricing.subtotals import by_quote, gather, gather_rungs
from credit_dsl.units import INTERNAL

_WIDTH = 16
_QUOTED = ("spreads", "upfronts", "quoted_spreads")


def _quotes(issuer: Block) -> tuple[Hashable, ...]:
    while senior := issuer.case.target((*issuer.path, "defaults_with")):
        issuer = senior
    case = issuer.case
    if issuer.field_site("bond_prices"):
        bonds = blocks_in(reach(Draft(), issuer, ["bond_prices"]))
        return tuple(bond.case.setting(bond, "maturity") for bond in bonds)
    sites = filter(None, map(issuer.field_site, _QUOTED))
    return tuple(key for site in sites for key in case.definition(site.path).unit.keys)


def _ladder(draft: Draft, trade: Block) -> Code:
    cs01 = trade.members["cs01"]
    assert cs01.bump
    draft.add_errors(trade.case.definition(trade.built_in("pv").path).errors)
    issuers = {} if draft.errors else targets_of(draft, trade, cs01.bump.targets)
    try:
        quotes = tuple(quote for issuer in issuers.values() for quote in _quotes(issuer)) or (None,)
    except CreditError as problem:
        return draft.add_errors(problem.diagnostics).code
    moves = (difference(draft, trade, cs01, [quote, None], trade.locate).code for quote in quotes)
    return Apply(by_quote, (Constant(quotes), *moves), trade.location)


def define_branch(blotter: Block, branch: Branch) -> Definition:
    draft, case, (measure, start, stop) = Draft(), blotter.case, branch
    parts: list[Code] = []
    currencies: list[str | None] = []
    if stop - start > _WIDTH:
        span = _WIDTH
        while span * _WIDTH < stop - start:
            span *= _WIDTH
        for first in range(start, stop, span):
            parts.append(draft.read(blotter.ref / Branch(measure, first, min(first + span, stop))).code)
            currencies.append(None)
    else:
        for trade in blotter.held[start:stop]:
            if trade.pack:
                parts.append(draft.read(trade.ref / f"pack_{measure}").code)
            else:
                is_ladder = measure == "ladder"
                parts.append(_ladder(draft, trade) if is_ladder else draft.read(trade.built_in(measure)).code)
            currencies.append(case.currency(trade.path))
    code = (
        Apply(gather_rungs, tuple(parts), blotter.location)
        if measure == "ladder"
        else Apply(gather, (Constant(tuple(currencies)), *parts), blotter.location)
    )
    return draft.finish(Typed(code, INTERNAL), Part.MEMBER)
