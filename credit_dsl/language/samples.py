"""An argument of a simulation's measure: an expression, evaluated on every path."""

from __future__ import annotations

from typing import TYPE_CHECKING

from attrs import evolve, frozen

from credit_dsl.formulas.code import Apply, Constant
from credit_dsl.formulas.operations import make_list
from credit_dsl.language import syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.conformance import conform
from credit_dsl.language.drafts import INVALID, Definition, Draft, Part, Typed
from credit_dsl.language.feeding import blocks_in, feed, reach
from credit_dsl.language.functions import function_of
from credit_dsl.language.paths import Path, Ref, show_path
from credit_dsl.language.sites import Site, Written
from credit_dsl.schema.shapes import Shape
from credit_dsl.units import PERCENT, Family
from credit_dsl.waterfall.simulation import sample

if TYPE_CHECKING:
    from credit_dsl.language.case import Case
    from credit_dsl.language.expressions import Checker


@frozen(eq=False)
class SampleSite(Site):
    """A node of its own, so that every statistic of one expression reads the same run."""

    simulation: Path = ()
    # The loop variables that the expression may read.
    looped: tuple[tuple[str, Path], ...] = ()


def read_sample(
    checker: Checker, simulation: Block, expression: syntax.Expr, shape: Shape, name: str
) -> Typed:
    names = {name: each.path for name, each in checker.kept.items() if isinstance(each, Ref)}
    alone = evolve(checker, draft=Draft(), deal=None, kept={name: checker.kept[name] for name in names})
    value = alone.check(expression)
    conform(alone.draft, value, shape, name, expression.location)
    if alone.draft.errors:
        return checker.draft.add_errors(alone.draft.errors)
    scope = f" in {show_path(checker.scope)}" if checker.scope else ""
    scope += "".join(f" for {name} = {show_path(path)}" for name, path in names.items())
    path = (f"{simulation.name}.{'moved_' * shape.moved}paths({expression.location.text}){scope}",)
    written = Written(expression, expression.location)
    site = SampleSite(
        path,
        written,
        checker.scope,
        shape,
        (path,),
        expression.location,
        simulation=simulation.path,
        looped=tuple(names.items()),
    )
    checker.case.anonymous.setdefault(path, site)
    unit = PERCENT if value.unit.family is Family.TRUTH else evolve(value.unit, whole=False)
    return Typed(checker.draft.read(Ref(simulation.case, path)).code, unit)


def _pools(draft: Draft, simulation: Block) -> list[Block]:
    """The deal's pools, and those behind any notes that it holds."""
    pools: dict[Path, Block] = {}
    deals = list(blocks_in(reach(draft, simulation, ["deal"])))
    for deal in deals:
        for each in blocks_in(reach(draft, deal, ["collateral"])):
            if "loans" in each.members:
                pools[each.path] = each
            elif each.parent and each.parent not in deals:
                deals.append(each.parent)
    return list(pools.values())


def _is_term(ref: Ref) -> bool:
    """A term sheet is signed before any loan defaults, even where it is written in terms of a result."""
    site = ref.case.site(ref.path)
    return bool(site and site.shape)


def define_sample(checker: Checker, case: Case, site: SampleSite) -> Definition:
    draft, simulation = Draft(), case.block(site.simulation)
    assert simulation and site.shape
    checker = evolve(checker, kept={name: Ref(case, path) for name, path in site.looped})
    body = checker.draft.finish(checker.check(site.value))
    draft.add_errors([*body.errors, *case.faults(simulation.path)])
    flows = {pool.built_in("flows").path for pool in _pools(draft, simulation)}
    if draft.errors:
        return draft.finish(INVALID)
    function, parameters = function_of(draft, body, lambda ref: ref.path in flows, _is_term)
    if not parameters:
        message = f"{site.value.location.text} does not depend on the loans that {simulation.name} simulates"
        hint = f"read a result of {simulation.sites['deal'].value.location.text}"
        return draft.finish(draft.fail("not-simulated", message, site.location, hint))
    # A what-if inside the expression has its own loans and model, and the same random numbers.
    cases = list(dict.fromkeys(ref.case for ref in parameters))
    experiments, picks = [], dict[Ref, tuple[int, int]]()
    for number, each in enumerate(cases):
        block = each.block(site.simulation) or simulation
        pools = _pools(draft, block)
        picks |= {pool.built_in("flows"): (number, position) for position, pool in enumerate(pools)}
        loans = Apply(make_list, tuple(feed(draft, pool, "loans") for pool in pools), site.location)
        experiments.append(Apply(make_list, (feed(draft, block, "draws"), loans), site.location))
    if any(ref not in picks for ref in parameters):
        message = "a what-if here changes which pools the deal holds"
        return draft.finish(
            draft.fail("not-simulated", message, site.location, "put the what-if outside the brackets")
        )
    arguments = (
        function,
        Apply(make_list, tuple(experiments), site.location),
        Constant(tuple(picks[ref] for ref in parameters)),
        Constant(site.shape.moved),
        Constant(site.path[0]),
    )
    code = Apply(sample, arguments, lambda fault: simulation.locate(fault) if fault.blame else site.location)
    return draft.finish(Typed(code, body.unit), Part.MEMBER)
