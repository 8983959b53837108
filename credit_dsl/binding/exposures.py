"""Which issuers and quotes each instrument's value depends on."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from credit_dsl.base.errors import Argument, Location, error, suggest
from credit_dsl.binding.engine import Engine
from credit_dsl.language.checking.ir import DefinitionBuilder
from credit_dsl.language.compiling.bumps import targets_of
from credit_dsl.language.parsing.parser import parse_expression
from credit_dsl.language.resolving.context import Block, Context
from credit_dsl.language.resolving.names import navigate
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.validation import is_template, top_level
from credit_dsl.schema.batching import TradeRisk, batching_of
from credit_dsl.schema.members import Member


class Exposure(NamedTuple):
    instrument: str
    issuer: str
    quotes: tuple[Hashable, ...]
    # Expressions, for the instrument's risk to this issuer alone. None where it has no such measure.
    recovery01: str | None
    jump_to_default: str | None
    # A batched trade is valued already. This has its currency, and its figures by quote and by measure.
    known: tuple[str, dict[Hashable, float]] | None = None


class Instrument(NamedTuple):
    path: Path
    # The trade itself, or the representative of its batch and the trade's index in that batch.
    block: Block
    place: int | None = None


def _cs01(block: Block) -> Member | None:
    member = block.members.get("cs01")
    return member if member and member.bump else None


def _instruments(block: Block) -> Iterator[Instrument]:
    if _cs01(block):
        yield Instrument(block.path, block)
    elif block.holds_instruments:
        found: dict[str, Instrument] = {}
        for trade in block.representatives:
            names = [row.name for row in trade.batch.rows] if trade.batch else []
            found[str(trade.path[-1])] = Instrument(trade.path, trade)
            found |= {name: Instrument((*block.path, name), trade, place) for place, name in enumerate(names)}
        yield from (found[name] for name in block.context.rows(block.path).by_name)


def instruments(context: Context, names: list[str]) -> list[Instrument]:
    """The named instruments, or all but those that another is written on. A blotter stands for its trades."""
    if not names:
        blocks = (context.block(root) for root in top_level(context) if not is_template(context, root))
        every = [each for block in blocks if block for each in _instruments(block)]
        slots = (slot for block in {each.block for each in every} for slot in block.slots.values())
        underlying = {
            block.path for slot in slots if slot.field_type and (block := context.target(slot.path))
        }
        return [each for each in every if each.path not in underlying]
    found: dict[Path, Instrument] = {}
    for name in names:
        source = Argument("<expression>", name)
        ref = navigate(context, parse_expression(source), (), ())
        block = ref and ref.context.target(ref.path)
        if not block or block.is_template or not (own := list(_instruments(block))):
            known = [show_path(each.path) for each in instruments(context, [])]
            hint = suggest(name, known) or "name a CDS, bond, index, tranche or blotter"
            raise error(
                "unknown-name",
                f"no instrument with spread risk is named {name}",
                Location(source, 0, len(name)),
                hint,
            )
        found |= {each.path: each for each in own}
    return list(found.values())


def _for_one(trade: Block, name: str, issuer: Block, is_alone: bool) -> str | None:
    member = trade.members.get(name)
    if member and "issuer" in member.parameters:
        return f"{trade.name}.{name}(issuer: {issuer.name})"
    return f"{trade.name}.{name}" if member and is_alone else None


def _batched(engine: Engine, path: Path, representative: Block, place: int) -> Exposure:
    batching = batching_of(representative.parent.kind.cls) if representative.parent else None
    assert batching
    risk: TradeRisk = engine.value(representative.built_in(batching.risk))[place]
    figures: dict[Hashable, float] = {**risk.by_quote, **risk.totals}
    return Exposure(show_path(path), risk.issuer, tuple(risk.by_quote), None, None, (risk.currency, figures))


def exposures(engine: Engine, instrument: Instrument) -> Iterator[Exposure]:
    path, trade, place = instrument
    if place is not None:
        yield _batched(engine, path, trade, place)
        return
    member = _cs01(trade)
    assert member and member.bump
    issuers = list(dict.fromkeys(targets_of(DefinitionBuilder(), trade, member.bump.targets).values()))
    for issuer in issuers:
        source = engine.value(issuer.built_in("quote_source"))
        recovery01, jump = (
            _for_one(trade, name, issuer, len(issuers) == 1) for name in ("recovery01", "jump_to_default")
        )
        yield Exposure(trade.name, issuer.name, tuple(source.pillars), recovery01, jump)
