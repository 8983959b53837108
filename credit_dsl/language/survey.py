"""Ask every question about a case, to find all its mistakes in one run."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from attrs import Factory, define

from credit_dsl.errors import Diagnostic
from credit_dsl.language import syntax
from credit_dsl.language.assertions import define_assertion
from credit_dsl.language.blocks import Block
from credit_dsl.language.case import Case
from credit_dsl.language.drafts import Draft, Part
from credit_dsl.language.paths import Path
from credit_dsl.language.what_ifs import enter_scenario
from credit_dsl.schema.members import Role

_MOST_NESTED_BLOCKS = 200_000


@define
class Survey:
    errors: list[Diagnostic] = Factory(list)
    # What can refuse a value without any pricing.
    checks: list[Path] = Factory(list)
    # The blotters whose rows were not all looked at.
    packed: list[Path] = Factory(list)


def walk(case: Case, root: Path) -> Iterator[tuple[Path, Block | None]]:
    """A path and all below it but packed rows, each with the block that stands there, if one does."""
    pending = [root]
    while pending:
        path = pending.pop()
        block = case.block(path)
        yield path, block
        below = [site.path for site in (block.sites if block else case.entries(path)).values()]
        pending += reversed([*below, *(child.path for child in (block.held if block else ()))])


def top_level(case: Case) -> list[Path]:
    return [(name,) for name, each in case.program.names.items() if not isinstance(each, syntax.Scenario)]


def is_template(case: Case, root: Path) -> bool:
    return bool((block := case.block(root)) and block.is_template)


def _survey_copyable(case: Case, root: Path, survey: Survey) -> None:
    """A template may use a name that only its copies define. Where it has copies, they will tell."""
    fields = {name for _, block in walk(case, root) if block for name in block.kind.fields}
    for path, block in walk(case, root):
        errors = (*case.faults(path), *case.link(path).errors) if block else case.definition(path).errors
        late_bound = (
            e
            for e in errors
            if e.code == "unknown-name" and (root[0] in case.models or e.location.text in fields)
        )
        survey.errors += set(errors).difference(late_bound) if not block else errors


def survey_below(case: Case, root: Path, survey: Survey) -> None:
    for path, block in walk(case, root):
        if block and block.has_packs:
            # Its own definition would read every row.
            survey.errors += (*case.link(path).errors, *case.faults(path))
            survey.packed.append(path)
            continue
        rules = [block.built_in(each.name).path for each in block.with_role(Role.RULE)] if block else []
        for each in (path, *rules):
            definition = case.definition(each)
            survey.errors += definition.errors
            if definition.part is Part.CHECK and definition.static and not definition.errors:
                survey.checks.append(each)


def _too_many_copies(case: Case, roots: list[Path]) -> Diagnostic | None:
    """Each level is counted before it is built, since `like` can multiply blocks without end."""
    pending, count = deque(roots), 0
    while pending:
        if block := case.block(pending.popleft()):
            count += len(block.declared)
            if count > _MOST_NESTED_BLOCKS:
                message = f"with their copies, more than {_MOST_NESTED_BLOCKS:,} blocks stand inside others"
                return Diagnostic("limit", message, block.location, "make fewer copies, or use a table")
            pending += [(*block.path, name) for name in block.declared]
    return None


def survey_case(case: Case) -> Survey:
    survey, roots = Survey(list(case.program.errors)), top_level(case)
    if refusal := _too_many_copies(case, roots):
        return Survey([*survey.errors, refusal])
    for root in [root for root in roots if not is_template(case, root)]:
        survey_below(case, root, survey)
    for root in roots:
        if is_template(case, root):
            _survey_copyable(case, root, survey)
    draft = Draft()
    for name, declared in case.program.names.items():
        if isinstance(declared, syntax.Scenario):
            enter_scenario(draft, case, syntax.Name(declared.location, str(name))).is_kept = True
    survey.errors += draft.errors
    for assertion in case.program.assertions:
        survey.errors += define_assertion(case, assertion)[0].errors
    return survey
