"""Compile a sensitivity as the difference between two contexts, bumped up and down."""

from __future__ import annotations

import operator
from collections.abc import Hashable, Iterator, Sequence

from attrs import evolve

from credit_dsl.base.errors import CreditError, Fault, Location
from credit_dsl.base.units import INTERNAL, Dimension
from credit_dsl.formulas.code import Apply, Constant, Locate
from credit_dsl.language.checking.ir import INVALID, DefinitionBuilder, Typed
from credit_dsl.language.compiling.injection import blocks_in, follow_path, inject
from credit_dsl.language.resolving.context import Block, Context, Definition, NodeRole, Ref
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.schema.members import Buckets, Member


class BumpedContext(Context):
    """A context in which some nodes are bumped for a sensitivity.

    Only steps and measures feel the bump. Terms stay as they are, even one that is written in terms of a
    measure: a coupon struck at par must not follow the spread.
    """

    def __init__(self, parent: Context, label: str, bumped: dict[Ref, Definition]) -> None:
        taken = sum(child.label.startswith(label) for child in parent.children.values())
        super().__init__(
            parent.providers, parent.program, {}, parent, f"{label} #{taken + 1}" if taken else label
        )
        self._base, self._bumped = parent, bumped
        self._by_path = {ref.path: definition for ref, definition in bumped.items()}
        self.is_kept = True

    def definition(self, path: Path) -> Definition:
        return self._by_path.get(path) or self.ask(_follow_bump, path, self.providers.cycle)

    def feels(self, ref: Ref) -> bool:
        roles = (NodeRole.MEMBER, NodeRole.SHARED_MEMBER)
        return (
            ref.context is self._base and ref.context.definition(ref.path).role in roles
        ) or ref in self._bumped


def _follow_bump(context: Context, path: Path) -> Definition:
    assert isinstance(context, BumpedContext) and context.parent
    definition = context.parent.definition(path)
    inputs = tuple(Ref(context, each.path) if context.feels(each) else each for each in definition.inputs)
    return evolve(definition, inputs=inputs)


def targets_of(builder: DefinitionBuilder, trade: Block, paths: tuple[str, ...]) -> dict[Ref, Block]:
    """The nodes to bump, each with the block that has it: as one of its steps, or in one of its fields."""
    found = {}
    for path in paths:
        *names, last = path.split(".")
        for block in blocks_in(follow_path(builder, trade, names)):
            if last in block.members:
                found[block.built_in(last)] = block
            else:
                found |= {each.ref: block for each in blocks_in(follow_path(builder, block, [last]))}
    return found


def _bumped(
    trade: Block, member: Member, target: Ref, block: Block, shift: float, arguments: Sequence[Hashable]
) -> Definition:
    assert member.bump
    builder = DefinitionBuilder()
    old = builder.read(target)
    injected = (
        inject(builder, trade, path)
        if (path := member.bump.from_trade(each))
        else inject(builder, block, each)
        for each in member.dependencies
    )
    code = Apply(member, (old.code, Constant(shift), *injected, *map(Constant, arguments)), block.locate)
    return builder.finish(Typed(code, old.unit), NodeRole.MEMBER)


def difference(
    builder: DefinitionBuilder,
    trade: Block,
    member: Member,
    arguments: Sequence[Hashable],
    blame: Location | Locate,
) -> Typed:
    assert member.bump
    context, measured = trade.context, trade.built_in(member.bump.of)
    base = context.definition(measured.path)
    targets = targets_of(builder, trade, member.bump.targets)
    if base.errors or builder.errors:
        return builder.add_errors(base.errors)
    if issuer := dict(zip(member.parameters, arguments, strict=True)).get("issuer"):
        targets = {ref: each for ref, each in targets.items() if each.name == issuer}
        if not targets:
            fault = Fault(
                "unknown-entry", f"{trade.name} does not depend on {issuer}", "name one of its issuers"
            )
            return builder.add_errors([fault.at(blame if isinstance(blame, Location) else trade.location)])
    if not targets:
        return Typed(Constant(0.0), base.unit)
    from_trade = DefinitionBuilder()
    for path in filter(None, map(member.bump.from_trade, member.dependencies)):
        inject(from_trade, trade, path)
    # Trades that bump the same inputs share the two contexts, and so the rebuilt curves.
    key = (member.function, tuple(targets), tuple(from_trade.inputs), tuple(arguments))
    first, *others = (show_path(target.path) for target in targets)
    written = "".join(f"({argument})" for argument in arguments if argument is not None)
    name = member.bump.label or member.name
    subject = f"{name}{written} of {first}{f' and {len(others)} more' if others else ''}"
    sides = []
    for direction, shift in (("up", member.bump.size / 2), ("down", -member.bump.size / 2)):
        if (key, direction) not in context.children:
            bumped = {
                ref: _bumped(trade, member, ref, each, shift, arguments) for ref, each in targets.items()
            }
            context.children[key, direction] = BumpedContext(context, f"{subject} {direction}", bumped)
        sides.append(builder.read(Ref(context.children[key, direction], measured.path)).code)
    return INVALID if builder.errors else Typed(Apply(operator.sub, tuple(sides), blame), base.unit)


def _bucket_keys(quoted: Block, buckets: Buckets) -> Iterator[Hashable]:
    while other := quoted.context.target((*quoted.path, buckets.inherited_from)):
        quoted = other
    for path in buckets.keys:
        *names, last = path.split(".")
        for block in blocks_in(follow_path(DefinitionBuilder(), quoted, names)):
            if slot := block.field_slot(last):
                is_table = slot.field_type and Dimension.TABLE in slot.field_type.dimensions
                context = block.context
                yield from (
                    context.definition(slot.path).unit.keys if is_table else [context.setting(block, last)]
                )


def bucketed(
    builder: DefinitionBuilder, trade: Block, member: Member, arguments: Sequence[Hashable], blame: Locate
) -> Typed:
    """One difference for each quote of the blocks that are bumped."""
    assert member.bump and member.bump.buckets
    buckets = member.bump.buckets
    builder.add_errors(trade.context.definition(trade.built_in(member.bump.of).path).errors)
    blocks = () if builder.errors else targets_of(builder, trade, member.bump.targets).values()
    try:
        keys = tuple(key for block in blocks for key in _bucket_keys(block, buckets)) or (None,)
    except CreditError as problem:
        return builder.add_errors(problem.diagnostics)
    figures = (difference(builder, trade, member, [key, *arguments[1:]], blame).code for key in keys)
    return Typed(Apply(buckets.combine, (Constant(keys), *figures), trade.location), INTERNAL)
