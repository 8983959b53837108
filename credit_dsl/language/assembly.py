"""Find the block at a path, and gather its layers: named, nested, inline, or from a table's row."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Mapping
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from attrs import evolve

from credit_dsl.errors import CreditError, Diagnostic, LinePlace, Location, error, suggest, with_article
from credit_dsl.language import syntax
from credit_dsl.language.blocks import Block, fill
from credit_dsl.language.names import enclosing, navigate, visible_names
from credit_dsl.language.paths import Path, show_path
from credit_dsl.language.program import duplicate
from credit_dsl.language.sites import Layer, Site, Written, with_edits
from credit_dsl.schema.kinds import KINDS, Datum, Field, Kind, RowTerms, kind_of, nested_kinds, shorthand_of
from credit_dsl.tables.form import Form
from credit_dsl.units import Family

if TYPE_CHECKING:
    from credit_dsl.language.case import Case

_UNKNOWN_KIND = Kind("block", object, {}, (), False)
_LONGEST_LINE_OF_COPIES = 200


class Rows(NamedTuple):
    by_name: Mapping[str, RowTerms]
    errors: tuple[Diagnostic, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()


def find_block(case: Case, path: Path) -> Block | None:
    if len(path) == 1 and isinstance(declared := case.program.names.get(path[0]), syntax.Block):
        return _written_block(case, path, None, [(path, declared)])
    parent, name = case.block(path[:-1]) if len(path) > 1 else None, path[-1]
    if parent and name in parent.declared:
        layers = {layer.origin: layer.blocks.get(str(name)) for layer in parent.layers}
        return _written_block(
            case, path, parent, [((*origin, name), each) for origin, each in layers.items()]
        )
    if site := case.site(path):
        return _inline_block(case, site)
    if parent and name not in parent.kind.fields and (row := case.rows(parent.path).by_name.get(str(name))):
        return _row_block(case, parent, row)
    return None


def _written_block(
    case: Case, path: Path, parent: Block | None, copies: list[tuple[Path, syntax.Block | None]]
) -> Block:
    """`copies` has the block's own text, then the same nested block in each model of its parent."""
    texts = [text for _, text in copies if text]
    kind = KINDS.get(texts[0].kind.text, _UNKNOWN_KIND)
    is_template = texts[0].is_template or bool(parent and parent.is_template)
    block = Block(case, path, kind, texts[0].location, [], path, parent, is_template)
    if not _is_in_place(block, texts):
        block.kind, block.incomplete = _UNKNOWN_KIND, True
        return block
    for origin, text in copies:
        block.layers.append(Layer(origin, case.edits.get(origin, {})))
        if text:
            block.layers.append(_text_layer(block, origin, text))
            if text.like:
                block.layers += _model_layers(block, text.like)
    return fill(block)


def _is_in_place(block: Block, texts: list[syntax.Block]) -> bool:
    word, kind, outer = texts[0].kind, block.kind, block.parent
    allowed = [
        name
        for name, each in KINDS.items()
        if (outer.kind.holder_of(each) if outer else each not in nested_kinds())
    ]
    if kind is _UNKNOWN_KIND:
        block.report(
            "unknown-kind", f"there is no kind {word.text}", word.location, suggest(word.text, allowed)
        )
    elif outer and word.text not in allowed:
        message = f"{kind.name} cannot stand inside {outer.kind.name} {outer.name}"
        block.report("misplaced", message, word.location, "move it out, or close the block before it")
    elif not outer and word.text not in allowed and not block.is_template:
        message = f"{kind.name} belongs inside a {nested_kinds()[kind].name}"
        block.report("misplaced", message, word.location, "move it there, or make it a template")
    elif other := next((text for text in texts if text.kind.text != word.text), None):
        message = f"{other.name} is {with_article(other.kind.text)} in the block that this one is like"
        block.report("wrong-kind", message, word.location, f"write {other.kind.text}, or choose another name")
    return not block.errors


def _text_layer(block: Block, origin: Path, text: syntax.Block) -> Layer:
    entries: dict[Hashable, Written] = {}
    children: dict[str, syntax.Block] = {}
    seen: dict[Hashable, Location] = {}
    for entry in text.entries:
        if isinstance(entry, syntax.Invalid):
            block.errors.append(entry.cause)
            block.incomplete = True
            continue
        name = entry.key if isinstance(entry, syntax.Entry) else entry.name
        if seen.setdefault(name, entry.location) is not entry.location:
            block.errors.append(duplicate(name, entry.location, seen[name]))
        elif isinstance(entry, syntax.Block):
            children[entry.name] = entry
        else:
            is_let = isinstance(entry, syntax.Let)
            entries[name] = Written(entry.value, entry.location, is_let=is_let)
            if is_let and isinstance(entry.value, syntax.Invalid):
                block.errors.append(entry.value.cause)
                block.incomplete = True
            elif is_let and name in block.kind.fields and block.kind.fields[str(name)].required:
                hint = f"to give the field, write {name}: ..."
                block.report("duplicate", f"{name} is a field of {block.kind.name}", entry.location, hint)
                block.incomplete = True
    return Layer(origin, entries, children)


def _model_layers(block: Block, like: syntax.Expr) -> list[Layer]:
    case, scope = block.case, block.path[:-1]
    ref = navigate(case, like, scope, block.path)
    chain = case.cycle_to(find_block, ref.path) if ref else None
    model = case.block(ref.path) or case.target(ref.path) if ref and not chain else None
    written = ref and case.site(ref.path)
    if chain:
        circle = " -> ".join(show_path(path) for path in [*chain, chain[0]])
        block.report("cycle", f"a cycle of copies: {circle}", like.location, "write one of them out in full")
    elif written and isinstance(written.value, syntax.Invalid):
        block.errors.append(written.value.cause)
    elif model is None and case.program.incomplete:
        block.errors.append(case.program.incomplete)
    elif model is None:
        hint = suggest(like.location.text, visible_names(case, scope), "name a block of the same kind")
        block.report("unknown-name", f"there is no block {like.location.text}", like.location, hint)
    elif model.kind is _UNKNOWN_KIND:
        block.errors += model.errors
    elif not issubclass(model.kind.cls, block.kind.cls):
        wanted = with_article(block.kind.name)
        message = f"{model.name} is {with_article(model.kind.name)}, so {wanted} cannot be like it"
        block.report("wrong-kind", message, like.location, f"name {wanted}")
    elif len(model.layers) > 2 * _LONGEST_LINE_OF_COPIES:
        message = f"this is a copy of a copy more than {_LONGEST_LINE_OF_COPIES} times over"
        block.report("limit", message, like.location, "make it like the first")
    else:
        case.models.add(model.path[0])
        # What the model lacks is reported there. It must not be reported again for each copy.
        block.incomplete |= model.incomplete or bool(model.errors and not model.is_template)
        block.errors += model.errors if block.incomplete else []
        return (
            model.layers
            if model.kind is block.kind
            else [_without_extras(block, each) for each in model.layers]
        )
    block.incomplete = True
    return []


def _without_extras(block: Block, layer: Layer) -> Layer:
    return evolve(
        layer, entries={key: each for key, each in layer.entries.items() if key in block.kind.fields}
    )


def _inline_block(case: Case, site: Site) -> Block | None:
    value, family = site.value, site.shape.of if site.shape and Family.BLOCK in site.shape.families else None
    if site.shape and not family:
        return None
    if isinstance(value, syntax.Call) and value.name.text in KINDS:
        kind, arguments = KINDS[value.name.text], value.arguments
    elif (
        family
        and site.shape
        and Family.NUMBER not in site.shape.families
        and not (Family.TABLE in site.shape.families and isinstance(value, syntax.Table))
        and (short := shorthand_of(family))
        and not _names_a_block(case, site)
    ):
        kind, arguments = short, (syntax.Entry(value.location, None, value),)
    else:
        return None
    parent = enclosing(case, site.path[:-1])
    block = Block(
        case, site.path, kind, value.location, [], site.scope, parent, bool(parent and parent.is_template)
    )
    entries: dict[Hashable, Written] = {}
    for position, argument in enumerate(arguments):
        name = argument.key or kind.first_field.name
        if position and not argument.key:
            hint = f"name it, as in {list(kind.fields)[min(position, len(kind.fields) - 1)]}: ..."
            block.report(
                "arguments", f"only the first field of {kind.name} may go unnamed", argument.location, hint
            )
            block.incomplete = True
        elif name in entries:
            block.errors.append(duplicate(name, argument.location, entries[name].location))
        else:
            entries[name] = site.part(argument.value, argument.location)
    block.layers = with_edits(case, site.origins, entries)
    fill(block)
    if kind.shorthand and site.shape and (number := block.field_site(kind.first_field.name)):
        block.sites[kind.first_field.name] = evolve(number, stands_for_block=True)
    return block


def _names_a_block(case: Case, site: Site) -> bool:
    ref = navigate(site.reader(case), site.value, site.scope, site.path)
    return bool(ref and ref.case.target(ref.path))


def _cell(datum: Datum | Mapping[Hashable, Datum]) -> syntax.Expr:
    if isinstance(datum, Datum) and datum.unit.family is Family.BLOCK:
        return syntax.path_expression(datum.value, datum.location)
    if isinstance(datum, Datum):
        return syntax.Literal(datum.location, datum.value, datum.unit)
    entries = tuple(syntax.Entry(each.location, key, _cell(each)) for key, each in datum.items())
    return syntax.Table(entries[0].location, entries)


def _file_field(holder: Field) -> str:
    """The field that names the table which a field's blocks are read from."""
    return holder.only_with[0] if holder.only_with else "file"


def _row_block(case: Case, parent: Block, row: RowTerms) -> Block:
    holder = next(field for field in parent.kind.fields.values() if field.from_rows)
    assert holder.shape.of
    kind, path, file = (
        kind_of(row.cls or holder.shape.of),
        (*parent.path, row.name),
        parent.sites[_file_field(holder)],
    )

    def reads_alike(other: Case, model: Path) -> bool:
        return other.rows(model).by_name.get(row.name) == row

    # A cell has one node, in the oldest model and case that read it so. Other settings read it otherwise.
    models = list(takewhile(lambda model: reads_alike(case, model), (each[:-1] for each in file.origins)))
    levels = range(file.written.level, len(case.lineage))
    level = next(each for each in levels if reads_alike(case.lineage[each], models[-1]))
    cells: dict[Hashable, Written] = {
        name: file.part(_cell(each), row.location)._replace(level=level) for name, each in row.fields.items()
    }
    layers = with_edits(case, [(*model, row.name) for model in models], cells)
    block = Block(case, path, kind, row.location, layers, path, parent, parent.is_template)
    # A field that the parent gives for its file stands for a column that the file lacks.
    for name, field in parent.kind.fields.items():
        if "file" in field.only_with and name in kind.fields and (site := parent.field_site(name)):
            if name in cells:
                message = f"the file has its own {name} column"
                block.report("conflict", message, site.written.location, f"remove this {name}, or the column")
            layers += [Layer(origin[:-1], {}) for origin in site.origins]
            layers.append(Layer(site.origins[-1][:-1], {name: site.written}))
    fill(block)
    if not holder.stands_alone and any(each.code == "missing-field" for each in block.errors):
        lacking = [name for name, field in kind.fields.items() if field.required and name not in block.sites]
        hint = f"add the column, or give the {parent.kind.name} a {lacking[0]} for every row"
        block.errors = [
            Diagnostic("missing-field", f"the file has no {lacking[0]} column", file.location, hint)
        ]
    return block


def _reader_setting(case: Case, block: Block, name: str) -> Hashable:
    """What a table's reader asks for by a parameter's name."""
    if name == "currency" and not block.holds_instruments:
        return case.currency(block.path)
    if name == "given":
        return block.given
    site = block.field_site(name)
    if not site or not site.shape or Family.TABLE not in site.shape.families:
        return case.setting(block, name)  # type: ignore[no-any-return]
    if errors := case.definition(site.path).errors:
        raise CreditError(*errors)
    entries = case.entries(site.path)
    texts = [each.value for each in entries.values() if isinstance(each.value, syntax.Literal)]
    if not isinstance(site.value, syntax.Table) or len(texts) < len(entries):
        raise error("unit", f"{name} must be written out", site.location, "write its entries here")
    return tuple(
        (key, text.value, LinePlace.of(text.location)) for key, text in zip(entries, texts, strict=True)
    )


def find_rows(case: Case, path: Path) -> Rows:
    block = case.block(path)
    holder = block and next((field for field in block.kind.fields.values() if field.from_rows), None)
    if not block or not holder or not holder.from_rows or not (file := block.field_site(_file_field(holder))):
        return Rows({})
    try:
        names = list(inspect.signature(holder.from_rows).parameters)[1:]
        settings = tuple(_reader_setting(case, block, name) for name in names)
        name = case.setting(block, _file_field(holder))
        # A kind from an extension need not have the settings.
        form = Form(
            *(case.setting(block, each) if each in block.kind.fields else None for each in Form._fields)
        )
        table = case.program.table(name, file.value.location, form)
        rows = case.program.rows(holder.from_rows, table, settings)
    except CreditError as problem:
        return Rows({}, tuple(problem.diagnostics))
    taken = [row for row in rows.values() if row.name in block.sites or row.name in block.kind.fields]
    if taken:
        message = f"{taken[0].name} is a field of {block.kind.name}, so it cannot name a row"
        return Rows({}, (Diagnostic("duplicate", message, taken[0].location, "write it in capitals"),))
    return Rows(rows, warnings=table.warnings)
