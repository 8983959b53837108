"""The dependency tree of a query. It shows each graph node once, and leaves out intermediate steps."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from credit_dsl.base.display import plain, show, unit_name
from credit_dsl.base.errors import Argument, Location
from credit_dsl.base.units import Dimension, Unit
from credit_dsl.binding.engine import Engine
from credit_dsl.explaining.explanation import ExplanationNode, shortened
from credit_dsl.graph.cells import Cell, Failure
from credit_dsl.language.compiling.bumps import BumpedContext
from credit_dsl.language.parsing import syntax
from credit_dsl.language.program import VALUATION_DATE
from credit_dsl.language.resolving.context import Block, Ref
from credit_dsl.language.resolving.names import enclosing
from credit_dsl.language.resolving.paths import Path, member_name, show_path
from credit_dsl.schema.kinds import WholeTable
from credit_dsl.schema.members import Role

_MOST_ALIKE, _EXAMPLES = 12, 3
_NOT_SHOWN = (Dimension.BLOCK, Dimension.INTERNAL, Dimension.FLOWS)


def with_value(node: ExplanationNode, value: object, unit: Unit) -> ExplanationNode:
    if isinstance(value, Failure):
        node.error = value.causes[0].message
    elif _is_json(value) and (unit.item or unit).dimension not in _NOT_SHOWN:
        node.value, node.unit, node.shown = plain(value), unit_name(unit), show(value, unit)
    return node


def _is_json(value: object) -> bool:
    """Whether a value can be written as JSON."""
    pending = [plain(value)] if isinstance(value, dict | tuple) or not callable(value) else [value]
    while pending:
        if isinstance(item := pending.pop(), dict | list):
            pending.extend(item.values() if isinstance(item, dict) else item)
        elif not isinstance(item, str | int | float | None):
            return False
    return True


def _role(ref: Ref) -> Role | None:
    block = ref.context.block(ref.path[:-1]) if len(ref.path) > 1 and not ref.context.slot(ref.path) else None
    member = block.members.get(member_name(ref.path[-1])) if block else None
    return member.role if member else None


def _named_block(ref: Ref) -> Block | None:
    """The innermost named block that contains a path."""
    block = enclosing(ref.context, ref.path)
    while block and block.is_inline:
        block = enclosing(ref.context, block.path[:-1])
    return block


def _is_inside(inner: Location, outer: Location | None) -> bool:
    return bool(outer and outer.start <= inner.start < outer.end and inner.source == outer.source)


def _is_entry_of(node: ExplanationNode, table: ExplanationNode) -> bool:
    """Whether `node` is an entry of a table that is already shown whole, from the same line of a file."""
    is_whole = isinstance(table.value, dict) and shortened(table.shown) == table.shown
    return (
        is_whole and node.name.startswith(table.name) and (node.file, node.line) == (table.file, table.line)
    )


class _Pending(NamedTuple):
    """A node of the tree whose inputs have yet to be added."""

    node: ExplanationNode
    inputs: Sequence[Cell]
    # The block that the node is in. Inputs from other blocks are grouped under those blocks.
    block_path: Path | None = None
    # The source text that the node shows in full. Inputs that are written inside it need no line.
    text: Location | None = None


class _TreeBuilder:
    """Builds the tree breadth first, so that each node appears at the shallowest place where it is read."""

    def __init__(self, engine: Engine) -> None:
        self.owners = engine.binder.owners
        self.seen: set[Cell] = set()
        self.blocks: dict[Path, ExplanationNode] = {}
        self.queue: deque[_Pending] = deque()

    def node_for(self, cell: Cell) -> ExplanationNode | None:
        """The tree node for a cell, or None for an intermediate step that is not shown."""
        ref, definition = self.owners[cell]
        slot = ref.context.slot(ref.path)
        if (holder := enclosing(ref.context, ref.path)) and issubclass(holder.kind.cls, WholeTable):
            # The term that names the file stands for a table's rows.
            return None
        if not slot:
            is_result = _role(ref) is Role.MEASURE
            return (
                with_value(ExplanationNode(cell.name, "result"), cell.value, definition.unit)
                if is_result
                else None
            )
        if (block := ref.context.block(ref.path)) and block.reads_as_number:
            return None
        declared = ref.context.program.names.get(ref.path[0])
        is_quote = isinstance(declared, syntax.Let) and declared.is_quote
        is_let = slot.written.is_let and ref.path != (VALUATION_DATE,)
        name = show_path(ref.path[:-1]) + ref.context.suffix if slot.stands_for_block else cell.name
        node = ExplanationNode(name, "quote" if is_quote else "let" if is_let else "term")
        place = slot.value.location
        # A literal that was set in place still has its old slot.
        edit = ref.context.edits.get(ref.path[:-1], {}).get(ref.path[-1])
        place = edit.value.location if edit else place
        if isinstance(place.source, Argument):
            node.text = f"set to {place.text}"
        elif edit and not edit.level and isinstance(edit.value, syntax.Literal):
            # A float that was set from Python has no source text, so its location is still the file's.
            node.text = f"set to {edit.value.value}"
        else:
            node.file, node.line, node.text = place.file, place.line, place.text
            # A row of a CSV file is located at one of its cells.
            if isinstance(slot.value, syntax.Table) and not place.text.startswith("{"):
                node.text = ""
        return with_value(node, cell.value, definition.unit)

    def add(self, parent: ExplanationNode, node: ExplanationNode, cell: Cell) -> None:
        ref = self.owners[cell][0]
        slot, block = ref.context.slot(ref.path), _named_block(ref)
        parent.inputs.append(node)
        is_whole = slot and shortened(node.text) == node.text
        text = slot.value.location if slot and is_whole else None
        self.queue.append(_Pending(node, cell.inputs, block.path if block else None, text))

    def expand(
        self, parent: ExplanationNode, cells: Sequence[Cell], block_path: Path | None, text: Location | None
    ) -> None:
        pending, others = list(reversed(cells)), dict[Path, list[Cell]]()
        while pending:
            cell = pending.pop()
            ref = self.owners[cell][0]
            if cell in self.seen or _role(ref) in (Role.VALIDATOR, Role.WARNING):
                continue
            node, block, slot = self.node_for(cell), _named_block(ref), ref.context.slot(ref.path)
            is_spelt_out = (
                parent.kind in ("term", "let", "quote") and len(cells) <= _MOST_ALIKE and cell in cells
            )
            is_named = node and (node.kind in ("result", "let") or is_spelt_out)
            if block and not block.is_template and block.path != block_path and not is_named:
                if block.path not in self.blocks:
                    at = block.location
                    self.blocks[block.path] = ExplanationNode(
                        block.name, block.kind.name, file=at.file, line=at.line
                    )
                    parent.inputs.append(self.blocks[block.path])
                others.setdefault(block.path, []).append(cell)
                continue
            self.seen.add(cell)
            if node and isinstance(ref.context, BumpedContext):
                # Each bumped valuation gets one line. Its terms are those of the base case, so they are not
                # repeated.
                parent.inputs += [node] * (cell in cells)
                node = None
            if (
                slot
                and node
                and node.file
                and (_is_inside(slot.value.location, text) or _is_entry_of(node, parent))
            ):
                node = None
            if node:
                self.add(parent, node, cell)
            else:
                pending += reversed(cell.inputs)
        self.queue += [_Pending(self.blocks[path], found, path) for path, found in others.items()]


def build_tree(
    engine: Engine, root: ExplanationNode, cells: Sequence[Cell], is_node: bool
) -> ExplanationNode:
    builder = _TreeBuilder(engine)
    if is_node and (own := builder.node_for(cells[0])):
        own.name = root.name
        builder.seen.add(cells[0])
        builder.add(root, own, cells[0])
        root = own
    else:
        builder.queue.append(_Pending(root, cells))
    while builder.queue:
        builder.expand(*builder.queue.popleft())
    blocks = set(builder.blocks.values())
    for node in reversed(list(root.walk())):
        node.inputs = [each for each in node.inputs if each.inputs or each not in blocks]
        node.inputs.sort(key=lambda each: each.kind != "result")
    return root


def _first_few(names: Sequence[str]) -> str:
    more = f" and {len(names) - _EXAMPLES:,} more" if len(names) > _EXAMPLES else ""
    return ", ".join(names[:_EXAMPLES]) + more


def _summarise_inputs(nodes: Iterable[ExplanationNode]) -> str:
    """A count of the quotes and terms below some nodes, with a few examples."""
    below = [each for node in nodes for each in node.walk()]
    quotes = [each for each in below if each.kind == "quote"]
    terms = [each for each in below if each.kind in ("term", "let") and not each.inputs]
    counts = [
        f"{len(n):,} {word}{'s' * (len(n) > 1)}" for n, word in ((quotes, "quote"), (terms, "term")) if n
    ]
    examples = [f"{each.name} = {shortened(each.shown or each.text, 40)}" for each in quotes + terms]
    return f"{' and '.join(counts)}: {_first_few(examples)}" if counts else ""


def _grouping_key(node: ExplanationNode) -> tuple[str, str]:
    """The key by which siblings are grouped: one field of many blocks, or the entries of one table."""
    last = node.name.partition(" under ")[0].rpartition(".")[2]
    is_field = node.kind in ("term", "result") and last.isidentifier()
    return node.kind, last if is_field else ""


def fold(node: ExplanationNode, depth: int) -> None:
    """Summarise what is deeper than `depth`, and collapse many similar siblings into one line."""
    if depth == 0:
        node.folded, node.inputs = _summarise_inputs(node.inputs), []
        return
    alike = defaultdict(list)
    for each in node.inputs:
        alike[_grouping_key(each)].append(each)
    kept = []
    for each in node.inputs:
        similar = alike[_grouping_key(each)]
        if len(similar) <= _MOST_ALIKE:
            kept.append(each)
        elif each is similar[0]:
            name = f"{len(similar):,} {each.kind}s: {_first_few([one.name for one in similar])}"
            example = next((one for one in similar if any(n.error for n in one.walk())), each)
            kept.append(ExplanationNode(name, "group", folded=_summarise_inputs(similar), inputs=[example]))
    node.inputs = kept
    for each in kept:
        fold(each, depth - 1)
