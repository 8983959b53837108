"""Check `under`: open the context that its overrides make, and refuse one that would never end."""

from __future__ import annotations

from credit_dsl.base.errors import CreditError, Location, suggest
from credit_dsl.language.checking.checker import Checker
from credit_dsl.language.checking.ir import INVALID, DefinitionBuilder, Typed
from credit_dsl.language.checking.loops.rewriting import rewritten
from credit_dsl.language.parsing import syntax
from credit_dsl.language.resolving.context import Context
from credit_dsl.language.resolving.overrides import apply_edits, edit_errors, target_path
from credit_dsl.language.resolving.paths import Path, show_path
from credit_dsl.language.resolving.slots import SourceExpr
from credit_dsl.language.resolving.substitutions import note_substitution

DEEPEST = 30
_MOST_NESTED = 5_000


def enter(
    builder: DefinitionBuilder, context: Context, label: str, overrides: syntax.Overrides, scope: Path
) -> Context:
    """The context that these overrides make. Their mistakes go to the builder."""
    if label not in context.children:
        changes, errors = [], []
        for override in overrides.items:
            try:
                written = SourceExpr(override.value, override.location, len(context.lineage), scope)
                changes.append((target_path(context, override.target, scope), written))
            except CreditError as problem:
                errors += problem.diagnostics
        child = context.child(label)
        child.mistakes = (*errors, *apply_edits(context, child, changes))
        child.changed = [path for path, _ in changes]
        if context.children.setdefault(label, child) is child and not child.mistakes:
            note_substitution(child)
    child = context.children[label]
    builder.add_errors([*child.mistakes, *edit_errors(child, child.changed)])
    return child


def enter_scenario(builder: DefinitionBuilder, context: Context, name: syntax.Name) -> Context:
    declared = context.program.names.get(name.text)
    if isinstance(declared, syntax.Scenario):
        return enter(builder, context, name.text, declared.overrides, ())
    if isinstance(declared, syntax.Let) and isinstance(declared.value, syntax.Invalid):
        builder.add_errors([declared.value.cause])
    elif context.program.incomplete:
        builder.add_errors([context.program.incomplete])
    else:
        scenarios = [key for key, each in context.program.names.items() if isinstance(each, syntax.Scenario)]
        hint = suggest(name.text, scenarios) or f"define it: scenario {name.text} {{ path: value }}"
        builder.fail("unknown-name", f"there is no scenario {name.text}", name.location, hint)
    return context


def _infinite_recursion(context: Context, label: str, path: Path) -> list[Path]:
    """The paths by which a definition has come to depend on itself under the same what-if, if it has."""
    definition = context.providers.definition
    for each in context.lineage:
        if each.label == label and each.parent and (chain := each.parent.cycle_to(definition, path)):
            return list(dict.fromkeys([*chain, *each.open_paths(definition)]))
    return []


def refuse_recursion(checker: Checker, context: Context, label: str, location: Location) -> bool:
    """Whether entering this what-if would never end. If so, the builder gets the reason."""
    if checker.defining and (chain := _infinite_recursion(context, label, checker.defining)):
        circle = " -> ".join(map(show_path, [*chain, checker.defining]))
        checker.builder.fail(
            "cycle", f"a cycle through a what-if: {circle}", location, "it cannot read itself"
        )
        return True
    if context.origin is not context and context.origin.nested > _MOST_NESTED:
        message = f"more than {_MOST_NESTED:,} what-ifs stand inside other what-ifs"
        checker.builder.fail("limit", message, location, "merge some")
        return True
    if len(context.lineage) > DEEPEST:
        checker.builder.fail("limit", f"what-ifs are nested more than {DEEPEST} deep", location, "merge some")
    return len(context.lineage) > DEEPEST


def check_under(checker: Checker, under: syntax.Under) -> Typed:
    context, builder, defining = checker.context, checker.builder, checker.defining
    # The last scenario is the outermost: `x under a under b` is `x under a`, read in b.
    for scenario in reversed(under.scenarios):
        label = scenario.location.text
        if isinstance(scenario, syntax.Overrides):
            try:
                scenario, suffix = rewritten(checker, scenario)
            except CreditError as problem:
                return builder.add_errors(problem.diagnostics)
            label += suffix + (f" in {show_path(checker.scope)}" if checker.scope else "")
        if refuse_recursion(checker, context, label, under.location):
            return INVALID
        outer = context
        if isinstance(scenario, syntax.Name):
            context = enter_scenario(builder, context, scenario)
        else:
            context = enter(builder, context, label, scenario, checker.scope)
        if defining and context.origin is context and context is not outer:
            context.origin = outer.origin
            context.origin.nested += outer.origin is not outer
        context.is_kept |= bool(defining)
    return checker.within(context).check(under.operand)
