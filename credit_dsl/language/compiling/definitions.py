"""The definition at a path: of a slot, of a block's terms, or of a member."""

from __future__ import annotations

from attrs import evolve, frozen

from credit_dsl.base.errors import Diagnostic, Location
from credit_dsl.base.units import TEXT, Dimension, Unit
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Constant, Deferred
from credit_dsl.language.checking.conformance import conform
from credit_dsl.language.checking.expressions import choice
from credit_dsl.language.checking.ir import INVALID, DefinitionBuilder, Typed, failed
from credit_dsl.language.checking.samples import SampleSlot
from credit_dsl.language.compiling.goals import check_goal, check_input
from credit_dsl.language.compiling.injection import field_code
from credit_dsl.language.compiling.measures import Compiler, define_member
from credit_dsl.language.compiling.substitutions import inherited
from credit_dsl.language.compiling.totals import define_subtotal
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.batching import is_in_a_batch
from credit_dsl.language.resolving.context import Block, Context, Definition, NodeRole, Ref
from credit_dsl.language.resolving.names import scopes
from credit_dsl.language.resolving.paths import Path, SubtotalKey, member_name, show_path
from credit_dsl.language.resolving.slots import Slot
from credit_dsl.language.resolving.structure import is_structural
from credit_dsl.schema.field_types import EvalMode, FieldType, RangeCheck
from credit_dsl.schema.members import Role

_TIME = FieldType((Dimension.DATE, Dimension.UNDATED), "2026-12-18")


@frozen
class _Make:
    cls: type
    fields: tuple[str, ...]

    def __call__(self, *values: object) -> object:
        return self.cls(**dict(zip(self.fields, values, strict=True)))


def define(context: Context, path: Path) -> Definition:
    if context.substitution and (known := inherited(context, path)):
        return known
    link, slot = context.link(path), context.slot(path)
    if link.errors:
        return failed(*link.errors)
    if link.block:
        return _terms(link.block) if link.block.ref == (context, path) else _alias(link.block.ref)
    if slot:
        return define_slot(context, slot)
    if path == (VALUATION_DATE,):
        return failed(context.program.incomplete or _no_valuation_date(context))
    block, name = context.block(path[:-1]) if len(path) > 1 else None, member_name(path[-1])
    if block and name in block.members:
        return define_member(block, block.members[name])
    if block and isinstance(path[-1], SubtotalKey):
        return define_subtotal(block, path[-1])
    field = block and block.kind.fields.get(name)
    if block and field and not field.required and field.default is not None:
        field_type = field.field_type
        unit = Unit(
            field_type.dimensions[0],
            style=field_type.style,
            whole=field_type.whole,
            of=field_type.of if Dimension.CHOICE in field_type.dimensions else None,
        )
        return DefinitionBuilder().finish(
            Typed(Constant(field.default), unit.in_currency(context.currency(block.path)))
        )
    place = block.location if block else Location(context.program.source)
    return failed(Diagnostic("not-given", f"{show_path(path)} is not given", place, "add it"))


def _no_valuation_date(context: Context) -> Diagnostic:
    blocks = (each for each in context.program.names.values() if isinstance(each, syntax.Block))
    place = next((block.kind.location for block in blocks), Location(context.program.source))
    hint = "add a line: valuation_date 2026-12-18, or for textbook time: valuation_date undated"
    return Diagnostic("valuation-date", "this book needs time, and states no valuation_date", place, hint)


def _alias(ref: Ref) -> Definition:
    builder = DefinitionBuilder()
    return builder.finish(builder.read(ref), NodeRole.ALIAS)


def _terms(block: Block) -> Definition:
    builder, kind = DefinitionBuilder(), block.kind
    builder.add_errors(block.context.block_errors(block.path))
    if not kind.fields:
        return builder.finish(INVALID)
    values = tuple(field_code(builder, block, name) for name in kind.fields)
    code = Apply(_Make(kind.cls, tuple(kind.fields)), values, block.location)
    return builder.finish(Typed(code, Unit(Dimension.BLOCK, of=kind.cls)))


def _is_literal(slot: Slot) -> bool:
    value = slot.value
    if slot.field_type and slot.field_type.mode is not EvalMode.VALUE:
        return False
    return isinstance(value, syntax.Literal) or (
        isinstance(value, syntax.Name) and bool(choice(value.text, slot.field_type))
    )


def define_slot(context: Context, slot: Slot) -> Definition:
    if _is_literal(slot):
        # A literal has one node, where it is written. Copies and what-ifs read it, so `set` reaches all.
        home = Ref(context.lineage[slot.written.level], slot.origins[-1])
        if home != (context, slot.path) and not _is_date_in_other_mode(context, home, slot):
            return _alias(home)
    builder, field_type = DefinitionBuilder(), _TIME if slot.path == (VALUATION_DATE,) else slot.field_type
    may_be_live = (
        slot.written.is_let or isinstance(slot.value, syntax.Rules) or bool(field_type and field_type.live)
    )
    deals = (block for block in scopes(context, slot.scope) if "waterfall" in block.kind.fields)
    reader = context if _is_literal(slot) else context.read_by(slot)
    checker = Compiler(builder, reader, slot.scope, slot.path, next(deals, None) if may_be_live else None)
    if isinstance(slot.value, syntax.Rules):
        # Imported here, as samples are below, so that a book with no cash deal does not load the interpreter.
        from credit_dsl.language.checking.waterfalls import check_waterfall

        return builder.finish(check_waterfall(checker, slot.value))
    if isinstance(slot, SampleSlot):
        from credit_dsl.language.compiling.samples import define_sample

        return define_sample(checker, context, slot)
    if field_type and field_type.mode is EvalMode.ROW:
        return builder.finish(_as_written(builder, slot.value))
    if field_type and field_type.mode is not EvalMode.VALUE:
        is_input = field_type.mode is EvalMode.INPUT
        return builder.finish(check_input(checker, slot) if is_input else check_goal(checker, context, slot))
    if (
        slot.path == (VALUATION_DATE,)
        and isinstance(slot.value, syntax.Name)
        and slot.value.text == "undated"
    ):
        return builder.finish(Typed(Constant(None), Unit(Dimension.UNDATED)))
    value = _value(checker, context, slot, field_type)
    if field_type:
        checked = conform(builder, value, field_type, slot.name, slot.value.location)
        # Entries that are written out have each been checked already.
        is_written_out = isinstance(slot.value, syntax.Table | syntax.List)
        value = checked._replace(code=value.code) if is_written_out else checked
    _check_quote(builder, context, slot)
    if value.live or (field_type and field_type.live):
        return builder.finish(Typed(Deferred(value.code), value.unit, True))
    if _is_literal(slot):
        definition = builder.finish(value, NodeRole.INPUT)
        is_copied = is_in_a_batch(context, slot.path) or is_structural(context, slot.path)
        return evolve(definition, is_copied=True) if is_copied else definition
    is_check = isinstance(value.code, Apply) and isinstance(value.code.function, RangeCheck)
    return builder.finish(value, NodeRole.CHECK if is_check else NodeRole.TERM)


def _as_written(builder: DefinitionBuilder, value: syntax.Expr) -> Typed:
    """An expression of `row` is checked when its table is read. Its node holds only its text."""
    if isinstance(value, syntax.Invalid):
        return builder.add_errors([value.cause])
    is_heading = isinstance(value, syntax.Literal) and isinstance(value.value, str)
    return Typed(
        Constant(value.value if isinstance(value, syntax.Literal) and is_heading else value.location.text),
        TEXT,
    )


def _is_date_in_other_mode(context: Context, home: Ref, slot: Slot) -> bool:
    """A date must be checked again in a what-if that makes the book undated."""
    is_date = isinstance(slot.value, syntax.Literal) and slot.value.unit.dimension is Dimension.DATE
    if not is_date or slot.path == (VALUATION_DATE,):
        return False
    return context.definition((VALUATION_DATE,)).unit != home.context.definition((VALUATION_DATE,)).unit


def _value(checker: Compiler, context: Context, slot: Slot, field_type: FieldType | None) -> Typed:
    builder, entries = checker.builder, context.entries(slot.path)
    if isinstance(slot.value, syntax.Table | syntax.List):
        if checker.deal and not field_type:
            return checker.check(slot.value)
        return checker.collect(
            slot.value, {key: builder.read(Ref(context, each.path)) for key, each in entries.items()}
        )
    value = checker.check(slot.value, field_type)
    # Entries that were set one by one in a table that is computed.
    for key, entry in entries.items():
        new = builder.read(Ref(context, entry.path))
        if value.unit.item and not (key in value.unit.keys and value.unit.item.mixes_with(new.unit)):
            message = f"{show_path(entry.path)} must be {value.unit.item}, as the other entries are"
            return builder.fail("unit", message, entry.value.location, "or set the whole table")
        code = Apply(operations.with_entry, (value.code, Constant(key), new.code), entry.location)
        value = value._replace(code=code) if value.unit.item else value
    return value


def _is_written_out(value: syntax.Expr) -> bool:
    if isinstance(value, syntax.Table):
        return all(_is_written_out(entry.value) for entry in value.entries)
    if isinstance(value, syntax.List):
        return all(map(_is_written_out, value.items))
    return isinstance(value, syntax.Literal | syntax.Invalid)


def _check_quote(builder: DefinitionBuilder, context: Context, slot: Slot) -> None:
    declared = context.program.names.get(slot.path[0]) if len(slot.path) == 1 else None
    is_quote = isinstance(declared, syntax.Let) and declared.is_quote and declared.value is slot.value
    if is_quote and not builder.errors and not _is_written_out(slot.value):
        hint = f"for a derived value, write: let {slot.name} = ..."
        builder.fail("quote", "a quote is a market input, so it must be a literal", slot.value.location, hint)


def _is_validator(ref: Ref) -> bool:
    block = ref.context.block(ref.path[:-1]) if len(ref.path) > 1 else None
    return bool(block and ref.path[-1] in [each.name for each in block.with_role(Role.VALIDATOR)])


def cycle(asked: list[tuple[Context, Path]]) -> Definition:
    """Blame the first line of the cycle, and show the names in the order in which each needs the next."""
    chain = [Ref(*each) for each in asked]
    paths = list(dict.fromkeys(ref.path for ref in chain if not _is_validator(ref)))
    slots = [slot for ref in chain if (slot := ref.context.slot(ref.path))]
    blocks = [block for ref in chain if (block := ref.context.block(ref.path[:1]))]
    candidates: list[Slot | Block] = [*(slots or blocks)]
    first = min(candidates, key=lambda each: (each.location.file, each.location.start))
    start = paths.index(first.path) if first.path in paths else 0
    names = [show_path(path) for path in (*paths[start:], *paths[: start + 1])]
    shown = names if len(names) <= 20 else [*names[:10], f"({len(names) - 15} more)", *names[-5:]]
    hint = "each needs the next: give one of them a value of its own"
    return failed(Diagnostic("cycle", f"a cycle: {' -> '.join(shown)}", first.location, hint))
