"""A book's terms as term sheets: values in place of formulas, with inheritance and settings applied."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from credit_dsl.base.display import show
from credit_dsl.base.errors import listed
from credit_dsl.base.units import Dimension, Style
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.report.reader import BookReader, Figure, ReportTable
from credit_dsl.report.results import child, declared
from credit_dsl.schema.field_types import EvalMode
from credit_dsl.terms.market.issuers import Issuer

# A 125-name index is shown whole.
MOST_ROWS = 130
_MOST_COLUMNS = 9
_COMMENT = re.compile(r'("(?:\\.|[^"\\])*")|#.*')
_TAPE_FIGURES = {"count": "Loans", "size": "Balance", "wac": "Average coupon", "wam": "Average maturity"}
_MARKET_FIELDS = {
    "discount_curve": ("flat", "zero_rates", "deposits", "swaps", "ois", "forward_rates", "discount_factors"),
    "issuer": ("spreads", "upfronts", "quoted_spreads", "hazard", "default_probabilities", "recovery"),
}


class Clause(NamedTuple):
    text: str
    clauses: Sequence[Clause] = ()


class TermSheet(NamedTuple):
    name: str
    kind: str
    terms: dict[str, Figure]
    tables: list[ReportTable]
    waterfall: list[Clause]


def in_words(name: object) -> str:
    text = re.sub(
        r"\b(oc|ic|cds|cdo|clo|cmo|abs|ccc|ois|cs01|pv|irr|wal)\b", _upper, str(name).replace("_", " ")
    )
    return text[:1].upper() + text[1:]


def _upper(found: re.Match[str]) -> str:
    return found[0].upper()


def written(node: syntax.Node) -> str:
    """A node's source text, on one line and without comments."""
    at = node.location
    return " ".join(_COMMENT.sub(lambda found: found[1] or "", at.source.text[at.start : at.end]).split())


def _inline(reader: BookReader, block: Block) -> Figure:
    values = {key: _value(reader, Ref(block.context, slot.path)) for key, slot in block.slots.items()}
    if block.reads_as_number and block.kind.name == "face_value":
        return next(iter(values.values()))
    first = block.kind.first_field.name
    parts = [str(v) if key == first else f"{key} {v}".replace("_", " ", 1) for key, v in values.items()]
    return Figure(f"{block.kind.name} ({', '.join(parts)})" if parts else block.kind.name)


def _value(reader: BookReader, ref: Ref) -> Figure:
    context, path = ref
    if block := context.target(path):
        return (
            _inline(reader, block)
            if block.is_inline and len(block.path) > 1
            else Figure(_short_name(block, path))
        )
    slot = context.slot(path)
    assert slot
    if context.definition(path).live or (slot.field_type and slot.field_type.mode is not EvalMode.VALUE):
        return Figure(written(slot.value))
    if isinstance(slot.value, syntax.Table | syntax.List):
        entries = {
            key: _value(reader, Ref(context, each.path)) for key, each in context.entries(path).items()
        }
        is_list = isinstance(slot.value, syntax.List)
        return Figure(", ".join(str(v) if is_list else f"{key}:\u00a0{v}" for key, v in entries.items()))
    figure = reader.term(ref)
    if figure.cause:
        return figure
    if isinstance(slot.value, syntax.Literal) and slot.value.unit.style is Style.BASIS_POINTS:
        figure = figure._replace(unit=slot.value.unit)
    exact = show(figure.value, figure.unit, exact=True)
    is_exact = isinstance(slot.value, syntax.Literal) or len(exact) < len(str(figure))
    return Figure(exact if is_exact else str(figure))


def _short_name(block: Block, seen_from: Path) -> str:
    """A block's name, without the prefix if it is in the same deal as `seen_from`."""
    is_sibling = len(block.path) > 1 and block.path[0] == seen_from[0]
    return str(block.path[-1]) if is_sibling else block.name


def _terms(reader: BookReader, block: Block) -> dict[str, Figure]:
    found = {}
    for name, field in block.kind.fields.items():
        slot = block.field_slot(name)
        is_inferred = field.inferred and not block.parent and block.context.target((*block.path, name))
        if (slot and not isinstance(slot.value, syntax.Rules)) or is_inferred:
            found[in_words(name)] = _value(reader, block.ref / name)
    lets = {str(key): slot for key, slot in block.slots.items() if slot.written.is_let}
    return found | {name: _value(reader, Ref(block.context, slot.path)) for name, slot in lets.items()}


def _side_by_side(reader: BookReader, title: str, blocks: list[Block], count: int) -> ReportTable:
    terms = {str(each.path[-1]): _terms(reader, each) for each in blocks[:MOST_ROWS]}
    headings = list(dict.fromkeys(name for each in terms.values() for name in each))
    rows = [[Figure(name), *(each.get(h, Figure("")) for h in headings)] for name, each in terms.items()]
    note = f"The first {len(rows):,} of {count:,}." if count > len(rows) else ""
    return ReportTable(title, ["Name", *headings], rows, note)


def _by_kind(blocks: list[Block]) -> dict[str, list[Block]]:
    groups: dict[str, list[Block]] = {}
    for each in blocks:
        groups.setdefault(each.kind.name, []).append(each)
    return groups


def _claim(claim: syntax.Expr) -> str:
    if isinstance(claim, syntax.List):
        return f"{listed(map(written, claim.items), 'and')} pro rata"
    return written(claim)


def _clauses(rules: Sequence[syntax.Rule]) -> Iterator[Clause]:
    for rule in rules:
        if isinstance(rule, syntax.Draw):
            yield Clause(f"From {', then '.join(map(written, rule.accounts))}:", list(_clauses(rule.rules)))
        elif isinstance(rule, syntax.If):
            yield Clause(f"If {written(rule.condition)}:", list(_clauses(rule.then)))
            if rule.otherwise:
                yield Clause("Otherwise:", list(_clauses(rule.otherwise)))
        elif isinstance(rule, syntax.Pay):
            claims = list(map(_claim, rule.claims))
            text = f"{listed(claims, 'and')} pro rata" if rule.pro_rata else ", then ".join(claims)
            text += f", up to {written(rule.cap)}" if rule.cap else ""
            yield Clause(f"Until {written(rule.test)} passes, pay {text}" if rule.test else f"Pay {text}")
        elif isinstance(rule, syntax.Let):
            yield Clause(f"Here {rule.name} means {written(rule.value)}")


def _sheet(reader: BookReader, block: Block) -> TermSheet:
    nested = _by_kind(declared(block))
    tables = [_side_by_side(reader, in_words(kind) + "s", each, len(each)) for kind, each in nested.items()]
    terms = _terms(reader, block)
    if block.field_slot("tape"):
        terms |= {label: reader.figure(f"{block.name}.{name}") for name, label in _TAPE_FIGURES.items()}
    rules = [slot.value for slot in block.slots.values() if isinstance(slot.value, syntax.Rules)]
    clauses = [clause for each in rules for clause in _clauses(each.rules)]
    return TermSheet(block.name, in_words(block.kind.name), terms, tables, clauses)


def file_rows(reader: BookReader) -> Iterator[ReportTable]:
    """The names or trades that each block has read from a table."""
    for block in reader.blocks():
        names = block.context.rows(block.path).by_name
        rows = [each for name in itertools.islice(names, MOST_ROWS) if (each := child(block, name))]
        # A tape or a history is stored as one block that holds every row, so it has no terms to show.
        units = (block.context.definition(slot.path).unit for row in rows[:1] for slot in row.slots.values())
        if rows and all(each.dimension is not Dimension.INTERNAL for each in units):
            yield _side_by_side(reader, f"{in_words(block.kind.name)} {block.name}", rows, len(names))


def term_sheets(reader: BookReader) -> list[TermSheet | ReportTable]:
    """A term sheet for each block. Three or more simple blocks of one kind share a table instead."""
    found: list[TermSheet | ReportTable] = []
    for kind, blocks in _by_kind(reader.blocks()).items():
        are_plain = not any(each.declared or each.field_slot("tape") for each in blocks)
        if len(blocks) > 2 and are_plain:
            table = _side_by_side(reader, in_words(kind), blocks, len(blocks))
            if len(table.headings) <= _MOST_COLUMNS or len(blocks) > 8:
                found.append(table)
                continue
        found += [_sheet(reader, each) for each in blocks]
    return found


def _numbers(reader: BookReader, name: str, ref: Ref) -> Iterator[tuple[str, Figure]]:
    figure = reader.figure(name) if ref.context.target(ref.path) else reader.term(ref)
    if isinstance(figure.value, dict) and figure.unit.item:
        for key, value in figure.value.items():
            yield show_path((*ref.path, key)), Figure(value, figure.unit.item)
    elif figure.unit.dimension is not Dimension.BLOCK:
        yield name, figure


def quotes(reader: BookReader, *, with_curves: bool) -> dict[str, Figure]:
    """Each `quote`, by its path. `with_curves` adds the market inputs of each curve and issuer."""
    context = reader.context
    names = context.program.names.items()
    paths: list[Path] = [(name,) for name, each in names if isinstance(each, syntax.Let) and each.is_quote]
    for top in reader.blocks() if with_curves else ():
        for block in [top] if top.holds_instruments else [top, *top.children()]:
            kind = "issuer" if issubclass(block.kind.cls, Issuer) else block.kind.name
            paths += [(*block.path, name) for name in _MARKET_FIELDS.get(kind, ()) if block.field_slot(name)]
    return dict(each for path in paths for each in _numbers(reader, show_path(path), Ref(context, path)))
