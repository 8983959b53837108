"""Fields that name another block, the curve that is found when none is named, and a block's currency."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

from credit_dsl.errors import Diagnostic, Fault, listed, with_article
from credit_dsl.language import syntax
from credit_dsl.language.blocks import Block
from credit_dsl.language.names import enclosing, navigate
from credit_dsl.language.paths import Path, Ref, show_path
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.sites import Site
from credit_dsl.schema.kinds import KINDS, Field, kinds_of
from credit_dsl.units import Family

if TYPE_CHECKING:
    from credit_dsl.language.case import Case


class Link(NamedTuple):
    block: Block | None = None
    errors: tuple[Diagnostic, ...] = ()


def find_link(case: Case, path: Path) -> Link:
    """The block that stands at a path, or that the site there names."""
    site, block = case.site(path), case.block(path)
    if site is None:
        owner = None if block or len(path) < 2 else case.block(path[:-1])
        field = owner and owner.kind.fields.get(str(path[-1]))
        return _found(owner, field) if owner and field and field.found else Link(block)
    if site.shape and Family.BLOCK not in site.shape.families:
        return Link()
    if block is None and (ref := navigate(site.reader(case), site.value, site.scope, path)):
        block = ref.case.target(ref.path)
        # A what-if reads base values, but the name of an issuer or a curve means that one in the what-if.
        if block and block.case is not case and (not block.is_inline or "curve" in block.members):
            block = case.block(block.path) or block
    return Link(block, _misfits(case, site, block)) if block else Link()


def _misfits(case: Case, site: Site, block: Block) -> tuple[Diagnostic, ...]:
    family, place = site.shape and site.shape.of, site.value.location
    if not block.kind.fields:
        return tuple(block.errors)
    if family and not issubclass(block.kind.cls, family):
        wanted = with_article(listed(kind.name for kind in kinds_of(family)) or "list of rules")
        message = f"{site.name} must be {wanted}, but {place.text} is {with_article(block.kind.name)}"
        return (Diagnostic("wrong-kind", message, place, f"name {wanted}"),)
    owner = enclosing(case, site.path[:-1])
    if block.is_template and not (owner and owner.is_template):
        return (template_misused(block, site.value),)
    return ()


def template_misused(block: Block, expression: syntax.Node) -> Diagnostic:
    hint = f"make a copy: {block.kind.name} NAME like {block.path[0]} {{ ... }}"
    return Diagnostic(
        "template", f"{block.path[0]} is a template, used only through like", expression.location, hint
    )


def _found(block: Block, field: Field) -> Link:
    """A curve that is left out is the enclosing block's, or else the one named curve that fits."""
    case = block.case
    if block.is_template or not (field.required or any(map(block.field_site, field.needed_with))):
        return Link()
    for outer in block.outwards():
        if outer is not block and outer.field_site(field.name):
            return case.link((*outer.path, field.name))
    currency = next(filter(None, (case.currency(outer.path) for outer in block.outwards())), None)
    named = [each for each in case.named(field.shape.of) if not each.is_template]
    fitting = [each for each in named if not currency or case.currency(each.path) in (None, currency)]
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
    case = block.case
    if case.program.incomplete:
        return (case.program.incomplete,)
    for each in (*block.outwards(), *candidates):
        source = _currency_source(each)
        if errors := (*each.errors, *(case.definition(source.path).errors if source else ())):
            return errors
    for name, declared in case.program.names.items():
        if isinstance(declared, syntax.Block) and declared.kind.text not in KINDS:
            return case.definition((name,)).errors
        if isinstance(declared, syntax.Let) and isinstance(declared.value, syntax.Invalid):
            return (declared.value.cause,)
    return ()


def is_list_of_blocks(case: Case, site: Site) -> bool:
    item = site.shape.item if site.shape and Family.LIST in site.shape.families else None
    return bool(item and Family.BLOCK in item.families and not case.target(site.path))


def linked_currencies(case: Case, site: Site) -> list[str]:
    """Those of the blocks that a site names."""
    ref = Ref(case, site.path)
    blocks = (
        each.case.target(each.path)
        for each in (linked_items(ref) if is_list_of_blocks(case, site) else [ref])
    )
    return [currency for block in blocks if block and (currency := block.case.currency(block.path))]


def linked_items(ref: Ref) -> list[Ref]:
    """The entries of a list of blocks, followed through any `let` that names it."""
    seen = set()
    while ref not in seen and (site := ref.case.site(ref.path)) and not isinstance(site.value, syntax.List):
        seen.add(ref)
        named = navigate(ref.case, site.value, site.scope, site.path)
        ref = named or ref
    return [ref / key for key in ref.case.entries(ref.path)]


def _is_money(site: Site) -> bool:
    shape = site.shape and (site.shape.item or site.shape)
    return bool(shape and Family.MONEY in shape.families and not shape.as_written)


def _currency_source(block: Block) -> Site | None:
    """The term that sets a block's currency. All its other amounts must agree with it."""
    is_part = block.parent and not block.is_inline and not block.parent.holds_instruments
    if block.parent and is_part and not block.field_site("currency"):
        return _currency_source(block.parent)
    fields = block.kind.fields
    given = [site for name in fields if (site := block.field_site(name))]
    links = (
        block.field_site(name) for name, field in fields.items() if field.same_currency and field.required
    )
    children = (block.case.block((*block.path, name)) for name in block.declared)
    return (
        block.field_site("currency")
        or next(filter(_is_money, given), None)
        or next(filter(None, links), None)
        or next(
            (site for child in children if child for site in child.sites.values() if _is_money(site)), None
        )
    )


def find_currency(case: Case, path: Path) -> str | None:
    block = case.block(path)
    source = block and _currency_source(block)
    if block and not source and block.holds_instruments:
        currencies = {case.currency(each.path) for each in block.held}
        return currencies.pop() if len(currencies) == 1 else None
    if not source:
        return None
    if case.target(source.path) or is_list_of_blocks(case, source):
        return next(iter(linked_currencies(case, source)), None)
    unit = case.definition(source.path).unit
    return (unit.item or unit).currency


def _currencies_of(case: Case, block: Block, name: Hashable, site: Site) -> list[str]:
    if _is_money(site):
        unit = case.definition(site.path).unit
        return list(filter(None, [(unit.item or unit).currency]))
    return linked_currencies(case, site) if site.shape and block.kind.fields[str(name)].same_currency else []


def find_faults(case: Case, path: Path) -> tuple[Diagnostic, ...]:
    """What is wrong with a block as a whole. Nothing is computed on it until there is nothing."""
    block = case.block(path)
    assert block
    errors = [*block.errors, *case.rows(path).errors]
    source = _currency_source(block)
    for name, site in block.sites.items():
        is_plain_source = site is source and not is_list_of_blocks(case, site)
        found = _currencies_of(case, block, name, site) if source and not is_plain_source else []
        currency = case.currency(path) if found else None
        other = next((each for each in found if currency and each != currency), None)
        if source and other:
            message = f"{site.name} is in {other}, but {show_path(source.path)} is in {currency}"
            blamed = source if len(source.origins) < len(site.origins) else site
            errors.append(
                Fault("currency", message, "use one currency: none is ever converted").at(blamed.location)
            )
    is_timed = any(VALUATION_DATE in member.needs for member in block.members.values())
    if is_timed and not block.is_template:
        errors += case.definition((VALUATION_DATE,)).errors
    return tuple(errors)
