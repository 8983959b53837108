"""Fields that name another block, the curve that is inferred when none is named, and a block's currency."""

from __future__ import annotations

from collections.abc import Hashable

from credit_dsl.base.errors import Diagnostic, Fault, listed, with_article
from credit_dsl.base.units import Dimension
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.context import Block, Context, Link, Ref
from credit_dsl.language.resolving.names import enclosing, navigate
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.resolving.slots import Slot
from credit_dsl.schema.kinds import KINDS, Field, kinds_of


def find_link(context: Context, path: Path) -> Link:
    """The block that stands at a path, or that the slot there names."""
    slot, block = context.slot(path), context.block(path)
    if slot is None:
        owner = None if block or len(path) < 2 else context.block(path[:-1])
        field = owner and owner.kind.fields.get(str(path[-1]))
        return _inferred(owner, field) if owner and field and field.inferred else Link(block)
    if slot.field_type and Dimension.BLOCK not in slot.field_type.dimensions:
        return Link()
    if block is None and (ref := navigate(context.read_by(slot), slot.value, slot.scope, path)):
        block = ref.context.target(ref.path)
        # A what-if reads base values, but the name of an issuer or a curve means that one in the what-if.
        if block and block.context is not context and (not block.is_inline or "curve" in block.members):
            block = context.block(block.path) or block
    return Link(block, _link_errors(context, slot, block)) if block else Link()


def _link_errors(context: Context, slot: Slot, block: Block) -> tuple[Diagnostic, ...]:
    family, place = slot.field_type and slot.field_type.of, slot.value.location
    if not block.kind.fields:
        return tuple(block.errors)
    if family and not issubclass(block.kind.cls, family):
        wanted = with_article(listed(kind.name for kind in kinds_of(family)) or "list of rules")
        message = f"{slot.name} must be {wanted}, but {place.text} is {with_article(block.kind.name)}"
        return (Diagnostic("wrong-kind", message, place, f"name {wanted}"),)
    owner = enclosing(context, slot.path[:-1])
    if block.is_template and not (owner and owner.is_template):
        return (template_misused(block, slot.value),)
    return ()


def template_misused(block: Block, expression: syntax.Node) -> Diagnostic:
    hint = f"make a copy: {block.kind.name} NAME like {block.path[0]} {{ ... }}"
    return Diagnostic(
        "template", f"{block.path[0]} is a template, used only through like", expression.location, hint
    )


def _inferred(block: Block, field: Field) -> Link:
    """A curve that is left out is the enclosing block's, or else the one named curve that fits."""
    context = block.context
    if block.is_template or not (field.required or any(map(block.field_slot, field.needed_with))):
        return Link()
    for outer in block.outwards():
        if outer is not block and outer.field_slot(field.name):
            return context.link((*outer.path, field.name))
    currency = next(filter(None, (context.currency(outer.path) for outer in block.outwards())), None)
    named = [each for each in context.named(field.field_type.of) if not each.is_template]
    fitting = [each for each in named if not currency or context.currency(each.path) in (None, currency)]
    if len(fitting) == 1:
        return Link(fitting[0])
    if unsure := _earlier_mistake(block, named):
        return Link(None, unsure)
    outermost = next(each for each in block.outwards() if not each.parent or each.parent.holds_instruments)
    subject = f"{outermost.kind.name} {outermost.name}"
    if fitting:
        message = f"{subject} could be discounted on {listed(each.name for each in fitting)}"
        hint = f"say which, as in {field.name}: {fitting[0].name}"
        return Link(None, (Diagnostic("ambiguous", message, outermost.location, hint),))
    message = f"{subject} needs a discount curve{f' in {currency}' if currency else ''}, and there is none"
    hint = f"add {field.name}: 4%, or discount_curve NAME {{ currency: {currency or 'USD'}, flat: 4% }}"
    return Link(None, (Diagnostic("missing-field", message, outermost.location, hint),))


def _earlier_mistake(block: Block, candidates: list[Block]) -> tuple[Diagnostic, ...]:
    """A mistake that may be why no one curve fits."""
    context = block.context
    if context.program.incomplete:
        return (context.program.incomplete,)
    for each in (*block.outwards(), *candidates):
        source = _currency_source(each)
        if errors := (*each.errors, *(context.definition(source.path).errors if source else ())):
            return errors
    for name, declared in context.program.names.items():
        if isinstance(declared, syntax.Block) and declared.kind.text not in KINDS:
            return context.definition((name,)).errors
        if isinstance(declared, syntax.Let) and isinstance(declared.value, syntax.Invalid):
            return (declared.value.cause,)
    return ()


def is_list_of_blocks(context: Context, slot: Slot) -> bool:
    item = slot.field_type.item if slot.field_type and Dimension.LIST in slot.field_type.dimensions else None
    return bool(item and Dimension.BLOCK in item.dimensions and not context.target(slot.path))


def is_table_of_blocks(context: Context, slot: Slot) -> bool:
    item = slot.field_type.item if slot.field_type and Dimension.TABLE in slot.field_type.dimensions else None
    is_wanted = bool(item and Dimension.BLOCK in item.dimensions and not context.target(slot.path))
    return is_wanted and context.definition(slot.path).unit.dimension is Dimension.TABLE


def linked_currencies(context: Context, slot: Slot) -> list[str]:
    """Those of the blocks that a slot names."""
    ref = Ref(context, slot.path)
    blocks = (
        each.context.target(each.path)
        for each in (linked_items(ref) if is_list_of_blocks(context, slot) else [ref])
    )
    return [currency for block in blocks if block and (currency := block.context.currency(block.path))]


def linked_items(ref: Ref) -> list[Ref]:
    """The entries of a list or table of blocks, followed through any `let` that names it."""
    seen = set()
    while (
        ref not in seen
        and (slot := ref.context.slot(ref.path))
        and not isinstance(slot.value, syntax.List | syntax.Table)
    ):
        seen.add(ref)
        named = navigate(ref.context, slot.value, slot.scope, slot.path)
        ref = named or ref
    return [ref / key for key in ref.context.entries(ref.path)]


def _is_money(slot: Slot) -> bool:
    field_type = slot.field_type and (slot.field_type.item or slot.field_type)
    return bool(field_type and Dimension.MONEY in field_type.dimensions and not field_type.as_written)


def _currency_source(block: Block) -> Slot | None:
    """The term that sets a block's currency. All its other amounts must agree with it."""
    is_part = block.parent and not block.is_inline and not block.parent.holds_instruments
    if block.parent and is_part and not block.field_slot("currency"):
        return _currency_source(block.parent)
    fields = block.kind.fields
    given = [slot for name in fields if (slot := block.field_slot(name))]
    links = (
        block.field_slot(name) for name, field in fields.items() if field.same_currency and field.required
    )
    children = (block.context.block((*block.path, name)) for name in block.declared)
    return (
        block.field_slot("currency")
        or next(filter(_is_money, given), None)
        or next(filter(None, links), None)
        or next(
            (slot for child in children if child for slot in child.slots.values() if _is_money(slot)), None
        )
    )


def find_currency(context: Context, path: Path) -> str | None:
    block = context.block(path)
    source = block and _currency_source(block)
    if block and not source and block.holds_instruments:
        currencies = {context.currency(each.path) for each in block.representatives}
        return currencies.pop() if len(currencies) == 1 else None
    if not source:
        return None
    if context.target(source.path) or is_list_of_blocks(context, source):
        return next(iter(linked_currencies(context, source)), None)
    unit = context.definition(source.path).unit
    return (unit.item or unit).currency


def _currencies_of(context: Context, block: Block, name: Hashable, slot: Slot) -> list[str]:
    if _is_money(slot):
        unit = context.definition(slot.path).unit
        return list(filter(None, [(unit.item or unit).currency]))
    return (
        linked_currencies(context, slot)
        if slot.field_type and block.kind.fields[str(name)].same_currency
        else []
    )


def find_block_errors(context: Context, path: Path) -> tuple[Diagnostic, ...]:
    """What is wrong with a block as a whole. Nothing is computed on a block that has errors."""
    block = context.block(path)
    assert block
    errors = [*block.errors, *context.rows(path).errors]
    source = _currency_source(block)
    for name, slot in block.slots.items():
        is_plain_source = slot is source and not is_list_of_blocks(context, slot)
        found = _currencies_of(context, block, name, slot) if source and not is_plain_source else []
        currency = context.currency(path) if found else None
        other = next((each for each in found if currency and each != currency), None)
        if source and other:
            message = f"{slot.name} is in {other}, but {show_path(source.path)} is in {currency}"
            blamed = source if len(source.origins) < len(slot.origins) else slot
            errors.append(
                Fault("currency", message, "use one currency: none is ever converted").at(blamed.location)
            )
    is_timed = any(VALUATION_DATE in member.dependencies for member in block.members.values())
    if is_timed and not block.is_template:
        errors += context.definition((VALUATION_DATE,)).errors
    return tuple(errors)
