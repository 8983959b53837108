"""The definition at a path: of a site, of a block's terms, or of a member."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from attrs import frozen

from credit_dsl.errors import Diagnostic, Location
from credit_dsl.formulas import operations
from credit_dsl.formulas.code import Apply, Constant, Deferred
from credit_dsl.language import syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.conformance import Admit, conform
from credit_dsl.language.drafts import INVALID, Definition, Draft, Part, Typed, failed
from credit_dsl.language.expressions import Checker, choice
from credit_dsl.language.feeding import field_code
from credit_dsl.language.goals import check_goal, check_input
from credit_dsl.language.measures import define_member
from credit_dsl.language.names import scopes
from credit_dsl.language.paths import Branch, Path, Ref, show_path
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.samples import SampleSite, define_sample
from credit_dsl.language.sites import Site
from credit_dsl.language.totals import define_branch
from credit_dsl.language.waterfalls import check_waterfall
from credit_dsl.schema.members import Role, members_of
from credit_dsl.schema.shapes import Reading, Shape
from credit_dsl.terms.packs import PACK
from credit_dsl.units import Family, Unit

if TYPE_CHECKING:
    from credit_dsl.language.case import Case

_TIME = Shape((Family.DATE, Family.UNDATED), "2026-12-18")


@frozen
class _Make:
    cls: type
    fields: tuple[str, ...]

    def __call__(self, *values: Any) -> Any:
        return self.cls(**dict(zip(self.fields, values, strict=True)))


def define(case: Case, path: Path) -> Definition:
    link, site = case.link(path), case.site(path)
    if link.errors:
        return failed(*link.errors)
    if link.block:
        return _terms(link.block) if link.block.ref == (case, path) else _alias(link.block.ref)
    if site:
        return define_site(case, site)
    if path == (VALUATION_DATE,):
        return failed(case.program.incomplete or _no_valuation_date(case))
    block, name = case.block(path[:-1]) if len(path) > 1 else None, str(path[-1]).removesuffix("()")
    if block and name in block.members:
        return define_member(block, block.members[name])
    if block and isinstance(path[-1], Branch):
        return define_branch(block, path[-1])
    if block and name in members_of(PACK) and block.pack:
        return define_member(block, members_of(PACK)[name])
    field = block and block.kind.fields.get(name)
    if block and field and not field.required and field.default is not None:
        shape = field.shape
        unit = Unit(
            shape.families[0],
            style=shape.style,
            whole=shape.whole,
            of=shape.of if Family.CHOICE in shape.families else None,
        )
        return Draft().finish(Typed(Constant(field.default), unit.in_currency(case.currency(block.path))))
    place = block.location if block else Location(case.program.source)
    return failed(Diagnostic("not-given", f"{show_path(path)} is not given", place, "add it"))


def _no_valuation_date(case: Case) -> Diagnostic:
    blocks = (each for each in case.program.names.values() if isinstance(each, syntax.Block))
    place = next((block.kind.location for block in blocks), Location(case.program.source))
    hint = "add a line: valuation_date 2026-12-18, or for textbook time: valuation_date undated"
    return Diagnostic("valuation-date", "this book needs time, and states no valuation_date", place, hint)


def _alias(ref: Ref) -> Definition:
    draft = Draft()
    return draft.finish(draft.read(ref), Part.ALIAS)


def _terms(block: Block) -> Definition:
    draft, kind = Draft(), block.kind
    draft.add_errors(block.case.faults(block.path))
    if not kind.fields:
        return draft.finish(INVALID)
    values = tuple(field_code(draft, block, name) for name in kind.fields)
    code = Apply(_Make(kind.cls, tuple(kind.fields)), values, block.location)
    return draft.finish(Typed(code, Unit(Family.BLOCK, of=kind.cls)))


def _is_literal(site: Site) -> bool:
    value = site.value
    if site.shape and site.shape.reading is not Reading.VALUE:
        return False
    return isinstance(value, syntax.Literal) or (
        isinstance(value, syntax.Name) and bool(choice(value.text, site.shape))
    )


def define_site(case: Case, site: Site) -> Definition:
    if _is_literal(site):
        # A literal has one node, where it is written. Copies and what-ifs read it, so `set` reaches all.
        home = Ref(case.lineage[site.written.level], site.origins[-1])
        if home != (case, site.path) and not _is_date_in_other_mode(case, home, site):
            return _alias(home)
    draft, shape = Draft(), _TIME if site.path == (VALUATION_DATE,) else site.shape
    may_be_live = site.written.is_let or isinstance(site.value, syntax.Rules) or bool(shape and shape.live)
    deals = (block for block in scopes(case, site.scope) if "waterfall" in block.kind.fields)
    reader = case if _is_literal(site) else site.reader(case)
    checker = Checker(draft, reader, site.scope, site.path, next(deals, None) if may_be_live else None)
    if isinstance(site.value, syntax.Rules):
        return draft.finish(check_waterfall(checker, site.value))
    if isinstance(site, SampleSite):
        return define_sample(checker, case, site)
    if shape and shape.reading is not Reading.VALUE:
        is_input = shape.reading is Reading.INPUT
        return draft.finish(check_input(checker, site) if is_input else check_goal(checker, case, site))
    if (
        site.path == (VALUATION_DATE,)
        and isinstance(site.value, syntax.Name)
        and site.value.text == "undated"
    ):
        return draft.finish(Typed(Constant(None), Unit(Family.UNDATED)))
    value = _value(checker, case, site, shape)
    if shape:
        checked = conform(draft, value, shape, site.name, site.value.location)
        # Entries that are written out have each been checked already.
        is_written_out = isinstance(site.value, syntax.Table | syntax.List)
        value = checked._replace(code=value.code) if is_written_out else checked
    _check_quote(draft, case, site)
    if value.live or (shape and shape.live):
        return draft.finish(Typed(Deferred(value.code), value.unit, True))
    is_check = isinstance(value.code, Apply) and isinstance(value.code.function, Admit)
    return draft.finish(value, Part.INPUT if _is_literal(site) else Part.CHECK if is_check else Part.TERM)


def _is_date_in_other_mode(case: Case, home: Ref, site: Site) -> bool:
    """A date must be checked again in a what-if that makes the book undated."""
    is_date = isinstance(site.value, syntax.Literal) and site.value.unit.family is Family.DATE
    if not is_date or site.path == (VALUATION_DATE,):
        return False
    return case.definition((VALUATION_DATE,)).unit != home.case.definition((VALUATION_DATE,)).unit


def _value(checker: Checker, case: Case, site: Site, shape: Shape | None) -> Typed:
    draft, entries = checker.draft, case.entries(site.path)
    if isinstance(site.value, syntax.Table | syntax.List):
        if checker.deal and not shape:
            return checker.check(site.value)
        return checker.collect(
            site.value, {key: draft.read(Ref(case, each.path)) for key, each in entries.items()}
        )
    value = checker.check(site.value, shape)
    # Entries that were set one by one in a table that is computed.
    for key, entry in entries.items():
        new = draft.read(Ref(case, entry.path))
        if value.unit.item and not (key in value.unit.keys and value.unit.item.mixes_with(new.unit)):
            message = f"{show_path(entry.path)} must be {value.unit.item}, as the other entries are"
            return draft.fail("unit", message, entry.value.location, "or set the whole table")
        code = Apply(operations.with_entry, (value.code, Constant(key), new.code), entry.location)
        value = value._replace(code=code) if value.unit.item else value
    return value


def _is_written_out(value: syntax.Expr) -> bool:
    if isinstance(value, syntax.Table):
        return all(_is_written_out(entry.value) for entry in value.entries)
    if isinstance(value, syntax.List):
        return all(map(_is_written_out, value.items))
    return isinstance(value, syntax.Literal | syntax.Invalid)


def _check_quote(draft: Draft, case: Case, site: Site) -> None:
    declared = case.program.names.get(site.path[0]) if len(site.path) == 1 else None
    is_quote = isinstance(declared, syntax.Let) and declared.is_quote and declared.value is site.value
    if is_quote and not draft.errors and not _is_written_out(site.value):
        hint = f"for a derived value, write: let {site.name} = ..."
        draft.fail("quote", "a quote is a market input, so it must be a literal", site.value.location, hint)


def _is_rule(ref: Ref) -> bool:
    block = ref.case.block(ref.path[:-1]) if len(ref.path) > 1 else None
    return bool(block and ref.path[-1] in [rule.name for rule in block.with_role(Role.RULE)])


def cycle(chain: list[Ref]) -> Definition:
    """Blame the first line of the cycle, and show the names in the order in which each needs the next."""
    paths = list(dict.fromkeys(ref.path for ref in chain if not _is_rule(ref)))
    sites = [site for ref in chain if (site := ref.case.site(ref.path))]
    blocks = [block for ref in chain if (block := ref.case.block(ref.path[:1]))]
    candidates: list[Site | Block] = [*(sites or blocks)]
    first = min(candidates, key=lambda each: (each.location.file, each.location.start))
    start = paths.index(first.path) if first.path in paths else 0
    names = [show_path(path) for path in (*paths[start:], *paths[: start + 1])]
    shown = names if len(names) <= 20 else [*names[:10], f"({len(names) - 15} more)", *names[-5:]]
    hint = "each needs the next: give one of them a value of its own"
    return failed(Diagnostic("cycle", f"a cycle: {' -> '.join(shown)}", first.location, hint))
