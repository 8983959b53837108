"""A sensitivity is the difference between two what-ifs."""

from __future__ import annotations

import operator
from typing import Any

from credit_dsl.errors import Fault, Location
from credit_dsl.formulas.code import Apply, Constant, Locate
from credit_dsl.language.blocks import Block
from credit_dsl.language.drafts import INVALID, Definition, Draft, Part, Typed
from credit_dsl.language.feeding import blocks_in, feed, reach
from credit_dsl.language.paths import Ref, show_path
from credit_dsl.schema.members import Member


def targets_of(draft: Draft, trade: Block, paths: tuple[str, ...]) -> dict[Ref, Block]:
    """The nodes to move, each with the block that has it: as one of its steps, or in one of its fields."""
    found = {}
    for path in paths:
        *names, last = path.split(".")
        for block in blocks_in(reach(draft, trade, names)):
            if last in block.members:
                found[block.built_in(last)] = block
            else:
                found |= {each.ref: block for each in blocks_in(reach(draft, block, [last]))}
    return found


def _in_trade(member: Member, need: str) -> str:
    assert member.bump
    return member.bump.trade + need.removeprefix("trade.")


def _moved(
    trade: Block, member: Member, target: Ref, block: Block, shift: float, arguments: list[Any]
) -> Definition:
    draft = Draft()
    old = draft.read(target)
    needs = (
        feed(draft, trade, _in_trade(member, need)) if need.startswith("trade.") else feed(draft, block, need)
        for need in member.needs
    )
    code = Apply(member, (old.code, Constant(shift), *needs, *map(Constant, arguments)), block.locate)
    return draft.finish(Typed(code, old.unit), Part.MEMBER)


def difference(
    draft: Draft, trade: Block, member: Member, arguments: list[Any], blame: Location | Locate
) -> Typed:
    assert member.bump
    measured = trade.built_in(member.bump.of)
    base = trade.case.definition(measured.path)
    targets = targets_of(draft, trade, member.bump.targets)
    if base.errors or draft.errors:
        return draft.add_errors(base.errors)
    if issuer := dict(zip(member.parameters, arguments, strict=True)).get("issuer"):
        targets = {ref: each for ref, each in targets.items() if each.name == issuer}
        if not targets:
            fault = Fault(
                "unknown-entry", f"{trade.name} does not depend on {issuer}", "name one of its issuers"
            )
            return draft.add_errors([fault.at(blame if isinstance(blame, Location) else trade.location)])
    if not targets:
        return Typed(Constant(0.0), base.unit)
    own = Draft()
    for need in member.needs:
        if need.startswith("trade."):
            feed(own, trade, _in_trade(member, need))
    # Trades that move the same inputs share the two cases, and so the rebuilt curves.
    key = (member.function, tuple(targets), tuple(own.inputs), tuple(arguments))
    first, *others = (show_path(target.path) for target in targets)
    written = "".join(f"({argument})" for argument in arguments if argument is not None)
    subject = f"{member.name}{written} of {first}{f' and {len(others)} more' if others else ''}"
    sides = []
    for direction, shift in (("up", member.bump.size / 2), ("down", -member.bump.size / 2)):
        case = trade.case.bumped(
            (key, direction),
            f"{subject} {direction}",
            lambda shift=shift: {
                ref: _moved(trade, member, ref, b, shift, arguments) for ref, b in targets.items()
            },  # type: ignore[misc]
        )
        sides.append(draft.read(Ref(case, measured.path)).code)
    return INVALID if draft.errors else Typed(Apply(operator.sub, tuple(sides), blame), base.unit)
