"""Write a loop's item in place of its variable, for the parts of an expression that are nodes of their own.

Those are overrides, inline blocks and the arguments of a simulation. None of them can see a variable.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, TypeVar

import attrs

from credit_dsl.base.errors import CreditError, error
from credit_dsl.formulas.code import Constant
from credit_dsl.language.checking.checker import Cell, Checker, RowVariable
from credit_dsl.language.checking.loops import rows
from credit_dsl.language.parsing import syntax
from credit_dsl.schema.kinds import KINDS

N = TypeVar("N", bound=syntax.Node)


def _reads(node: object, names: Collection[str]) -> bool:
    return any(isinstance(each, syntax.Name) and each.text in names for each in syntax.walk(node))


def needs_rewriting(loop: object, name: str) -> bool:
    """Whether an override or an inline block in a loop reads its variable."""
    return any(
        (isinstance(each, syntax.Overrides) or (isinstance(each, syntax.Call) and each.name.text in KINDS))
        and _reads(each, [name])
        for each in syntax.walk(loop)
    )


def _cell(checker: Checker, row: RowVariable, access: syntax.Access, used: dict[str, str]) -> syntax.Expr:
    cell = rows.cell_of(checker, row, access.steps[0])
    value = rows.read_cell(checker, cell) if isinstance(cell, Cell) else cell
    if value.unit.is_unknown:
        raise CreditError(*checker.builder.errors)
    assert isinstance(cell, Cell) and isinstance(value.code, Constant)
    place = rows.place_of(cell)
    used[access.base.location.text] = f"line {place.line} of {place.file}"
    return syntax.Literal(place, value.code.value, value.unit)


def _rewritten(checker: Checker, node: Any, names: frozenset[str], used: dict[str, str]) -> Any:
    if isinstance(node, tuple):
        return tuple(_rewritten(checker, each, names, used) for each in node)
    if not isinstance(node, syntax.Node) or not _reads(node, names):
        return node
    if isinstance(node, syntax.Name):
        if not (spell := checker.spellings.get(node.text)):
            message = f"{node.text} is not known on loading, so an override or an inline block cannot read it"
            raise error("state", message, node.location, "loop over a list that is written out, or a table")
        expression, used[node.text] = spell()
        return expression
    if isinstance(node, syntax.Each):
        names -= {each.name for each in node.loops}
    if isinstance(node, syntax.Access) and isinstance(node.base, syntax.Name) and node.base.text in names:
        row = checker.variables[node.base.text]
        if isinstance(row, RowVariable) and row.fixed is not None and len(node.steps) == 1:
            return _cell(checker, row, node, used)
    fields = {
        name: value if name == "name" else _rewritten(checker, value, names, used)
        for name, value in attrs.asdict(node, recurse=False).items()
    }
    node = type(node)(**fields)
    if isinstance(node, syntax.Access) and isinstance(node.base, syntax.Access):
        return syntax.Access(node.location, node.base.base, node.base.steps + node.steps)
    return node


def rewritten(checker: Checker, node: N, names: Collection[str] | None = None) -> tuple[N, str]:
    """The node, and words that tell it from the same text for another item. Raises if it cannot be done."""
    used: dict[str, str] = {}
    variables = frozenset(checker.variables if names is None else names)
    result: N = _rewritten(checker, node, variables, used) if variables else node
    return result, "".join(f" for {name} = {text}" for name, text in used.items())
