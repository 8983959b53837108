"""Compile an expression to be run on every path of a simulation."""

from __future__ import annotations

import operator
from typing import NamedTuple

from attrs import evolve

from credit_dsl.formulas.code import Apply, Code, Constant
from credit_dsl.formulas.operations import make_list
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import INVALID, DefinitionBuilder, Typed
from credit_dsl.language.checking.samples import SampleSlot
from credit_dsl.language.compiling.functions import function_of
from credit_dsl.language.compiling.injection import blocks_in, follow_path, inject
from credit_dsl.language.resolving.context import Block, Context, Definition, NodeRole, Ref
from credit_dsl.language.resolving.paths import Path
from credit_dsl.waterfall.simulation.paths import sample


class _Simulated(NamedTuple):
    """A pool or a reinvestment, with its deal, and a pool's place among that deal's collateral."""

    block: Block
    deal: Block
    place: int | None

    @property
    def parameter(self) -> Ref:
        return self.block.built_in("simulated")

    def loans(self, builder: DefinitionBuilder) -> Code:
        if self.place is None:
            return inject(builder, self.block, "purchases")
        holdings = inject(builder, self.deal, "holdings")
        return Apply(operator.getitem, (holdings, Constant(self.place)), self.deal.location)


def _simulated(builder: DefinitionBuilder, simulation: Block) -> list[_Simulated]:
    """The deal's pools and those behind any notes that it holds, and then their deals' reinvestments."""
    pools: dict[Path, _Simulated] = {}
    deals = list(blocks_in(follow_path(builder, simulation, ["deal"])))
    for deal in deals:
        for place, each in enumerate(blocks_in(follow_path(builder, deal, ["collateral"]))):
            if "loans" in each.members:
                pools.setdefault(each.path, _Simulated(each, deal, place))
            elif each.parent and each.parent not in deals:
                deals.append(each.parent)
    bought = (
        (each, deal) for deal in deals for each in blocks_in(follow_path(builder, deal, ["reinvestments"]))
    )
    return [*pools.values(), *(_Simulated(each, deal, None) for each, deal in bought)]


def _is_term(ref: Ref) -> bool:
    """A term is the same on every path, even if it is written as a result: it precedes any default."""
    slot = ref.context.slot(ref.path)
    return bool(slot and slot.field_type)


def define_sample(checker: Checker, context: Context, slot: SampleSlot) -> Definition:
    builder, simulation = DefinitionBuilder(), context.block(slot.simulation)
    assert simulation and slot.field_type
    checker = evolve(checker, variables={name: Ref(context, path) for name, path in slot.looped})
    body = checker.builder.finish(checker.check(slot.value))
    builder.add_errors([*body.errors, *context.block_errors(simulation.path)])
    flows = {each.parameter.path for each in _simulated(builder, simulation)}
    if builder.errors:
        return builder.finish(INVALID)
    function, parameters = function_of(builder, body, lambda ref: ref.path in flows, _is_term)
    if not parameters:
        message = f"{slot.value.location.text} does not depend on the loans that {simulation.name} simulates"
        hint = f"read a result of {simulation.slots['deal'].value.location.text}"
        return builder.finish(builder.fail("not-simulated", message, slot.location, hint))
    # A what-if inside the expression has its own loans and model, and the same random numbers.
    contexts = list(dict.fromkeys(ref.context for ref in parameters))
    experiments, picks = [], dict[Ref, tuple[int, int]]()
    for number, each in enumerate(contexts):
        block = each.block(slot.simulation) or simulation
        pools = _simulated(builder, block)
        picks |= {pool.parameter: (number, position) for position, pool in enumerate(pools)}
        loans = Apply(make_list, tuple(pool.loans(builder) for pool in pools), slot.location)
        experiments.append(Apply(make_list, (inject(builder, block, "draws"), loans), slot.location))
    if any(ref not in picks for ref in parameters):
        message = "a what-if here changes which pools the deal holds"
        return builder.finish(
            builder.fail("not-simulated", message, slot.location, "put the what-if outside the brackets")
        )
    arguments = (
        function,
        Apply(make_list, tuple(experiments), slot.location),
        Constant(tuple(picks[ref] for ref in parameters)),
        Constant(slot.field_type.bumped),
        Constant(slot.path[0]),
    )
    code = Apply(sample, arguments, lambda fault: simulation.locate(fault) if fault.blame else slot.location)
    return builder.finish(Typed(code, body.unit), NodeRole.MEMBER)
