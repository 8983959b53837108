"""Which issuers and quotes each instrument's value depends on."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from credit_dsl.binding.engine import Engine
from credit_dsl.errors import Location, Source, error, suggest
from credit_dsl.language.blocks import Block
from credit_dsl.language.bumps import targets_of
from credit_dsl.language.case import Case
from credit_dsl.language.drafts import Draft
from credit_dsl.language.names import navigate
from credit_dsl.language.parser import parse_expression
from credit_dsl.language.survey import is_template, top_level
from credit_dsl.schema.members import Member


class Exposure(NamedTuple):
    instrument: str
    issuer: str
    quotes: tuple[Hashable, ...]
    # Expressions, for the instrument's risk to this issuer alone. None where it has no such measure.
    recovery01: str | None
    jump_to_default: str | None


def _cs01(block: Block) -> Member | None:
    member = block.members.get("cs01")
    return member if member and member.bump else None


def _instruments(block: Block) -> Iterator[Block]:
    if _cs01(block):
        yield block
    elif "cs01" in block.members:
        yield from block.children()


def instruments(case: Case, names: list[str]) -> list[Block]:
    """The named instruments, or all but those that another is written on. A blotter stands for its trades."""
    if not names:
        blocks = (case.block(root) for root in top_level(case) if not is_template(case, root))
        every = [each for block in blocks if block for each in _instruments(block)]
        underlying = {case.target(site.path) for each in every for site in each.sites.values() if site.shape}
        return [each for each in every if each not in underlying]
    found: dict[Block, None] = {}
    for name in names:
        source = Source("<expression>", name)
        ref = navigate(case, parse_expression(source), (), ())
        block = ref and ref.case.target(ref.path)
        if not block or block.is_template or not (own := list(_instruments(block))):
            known = [each.name for each in instruments(case, [])]
            hint = suggest(name, known) or "name a CDS, bond, index, tranche or blotter"
            raise error(
                "unknown-name",
                f"no instrument with spread risk is named {name}",
                Location(source, 0, len(name)),
                hint,
            )
        found |= dict.fromkeys(own)
    return list(found)


def _for_one(trade: Block, name: str, issuer: Block, is_alone: bool) -> str | None:
    member = trade.members.get(name)
    if member and "issuer" in member.parameters:
        return f"{trade.name}.{name}(issuer: {issuer.name})"
    return f"{trade.name}.{name}" if member and is_alone else None


def exposures(engine: Engine, trade: Block) -> Iterator[Exposure]:
    member = _cs01(trade)
    assert member and member.bump
    issuers = list(dict.fromkeys(targets_of(Draft(), trade, member.bump.targets).values()))
    for issuer in issuers:
        draft = Draft()
        source = engine.evaluate(engine.bind(draft.finish(draft.read(issuer.built_in("quote_source")))), [])
        others = (
            _for_one(trade, name, issuer, len(issuers) == 1) for name in ("recovery01", "jump_to_default")
        )
        yield Exposure(trade.name, issuer.name, tuple(source.nodes), *others)
