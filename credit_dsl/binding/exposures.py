"""Which issuers and quotes each instrument's value depends on."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from credit_dsl.binding.engine import Engine
from credit_dsl.errors import CreditError, Location, Source, error, suggest
from credit_dsl.graph.cells import unwrap
from credit_dsl.language.blocks import Block
from credit_dsl.language.bumps import targets_of
from credit_dsl.language.case import Case
from credit_dsl.language.drafts import Draft
from credit_dsl.language.names import navigate
from credit_dsl.language.parser import parse_expression
from credit_dsl.language.paths import Path, Ref, show_path
from credit_dsl.language.survey import is_template, top_level
from credit_dsl.schema.members import Member


class Exposure(NamedTuple):
    instrument: str
    issuer: str
    quotes: tuple[Hashable, ...]
    # Expressions, for the instrument's risk to this issuer alone. None where it has no such measure.
    recovery01: str | None
    jump_to_default: str | None
    # A packed trade has no need of expressions: here are its currency, and its figures by quote or measure.
    known: tuple[str, dict[Hashable, float]] | None = None


class Instrument(NamedTuple):
    path: Path
    # Itself; or the row that stands for its pack, and its place in that.
    block: Block
    place: int | None = None


def _cs01(block: Block) -> Member | None:
    member = block.members.get("cs01")
    return member if member and member.bump else None


def _instruments(block: Block) -> Iterator[Instrument]:
    if _cs01(block):
        yield Instrument(block.path, block)
    elif block.has_packs:
        found: dict[str, Instrument] = {}
        for trade in block.held:
            rows = (
                enumerate(row.name for row in trade.pack.rows)
                if trade.pack
                else [(None, str(trade.path[-1]))]
            )
            found |= {name: Instrument((*block.path, name), trade, place) for place, name in rows}
        yield from (found[name] for name in block.case.rows(block.path).by_name)
    elif "cs01" in block.members:
        yield from (Instrument(child.path, child) for child in block.children())


def instruments(case: Case, names: list[str]) -> list[Instrument]:
    """The named instruments, or all but those that another is written on. A blotter stands for its trades."""
    if not names:
        blocks = (case.block(root) for root in top_level(case) if not is_template(case, root))
        every = [each for block in blocks if block for each in _instruments(block)]
        sites = (site for block in {each.block for each in every} for site in block.sites.values())
        underlying = {block.path for site in sites if site.shape and (block := case.target(site.path))}
        return [each for each in every if each.path not in underlying]
    found: dict[Path, Instrument] = {}
    for name in names:
        source = Source("<expression>", name)
        ref = navigate(case, parse_expression(source), (), ())
        block = ref and ref.case.target(ref.path)
        if not block or block.is_template or not (own := list(_instruments(block))):
            known = [show_path(each.path) for each in instruments(case, [])]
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


def _value(engine: Engine, ref: Ref) -> Any:
    if errors := ref.case.definition(ref.path).errors:
        raise CreditError(*errors)
    cell = engine.binder.cell(ref)
    engine.graph.refresh([cell], [])
    return unwrap(cell.value)


def _packed(engine: Engine, path: Path, first: Block, place: int) -> Exposure:
    issuer, rungs = first.case.target((*first.path, "reference")), _value(engine, first.ref / "pack_bumps")
    assert issuer
    figures = dict(zip(rungs.quotes, rungs.cs01[place].tolist(), strict=True))
    figures.pop(None, None)
    quotes = tuple(figures)
    for name in ("cs01", "recovery01", "jump_to_default"):
        figures[name] = _value(engine, first.ref / f"pack_{name}").values[place]
    currency = first.case.currency(first.path) or ""
    return Exposure(show_path(path), issuer.name, quotes, None, None, (currency, figures))


def exposures(engine: Engine, instrument: Instrument) -> Iterator[Exposure]:
    path, trade, place = instrument
    if place is not None:
        yield _packed(engine, path, trade, place)
        return
    member = _cs01(trade)
    assert member and member.bump
    issuers = list(dict.fromkeys(targets_of(Draft(), trade, member.bump.targets).values()))
    for issuer in issuers:
        source = _value(engine, issuer.built_in("quote_source"))
        recovery01, jump = (
            _for_one(trade, name, issuer, len(issuers) == 1) for name in ("recovery01", "jump_to_default")
        )
        yield Exposure(trade.name, issuer.name, tuple(source.nodes), recovery01, jump)
