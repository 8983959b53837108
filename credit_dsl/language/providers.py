"""Connect each query of a context to the layer that answers it."""

from __future__ import annotations

from credit_dsl.language.compiling import definitions, tables
from credit_dsl.language.program import Program
from credit_dsl.language.resolving import batching, entries, inheritance, links, rows
from credit_dsl.language.resolving.context import Context, Edits, Providers

_PROVIDERS = Providers(
    slot=entries.find_slot,
    entries=entries.find_entries,
    block=inheritance.find_block,
    named=inheritance.find_named,
    rows=rows.find_rows,
    batches=batching.find_batches,
    link=links.find_link,
    currency=links.find_currency,
    block_errors=links.find_block_errors,
    definition=definitions.define,
    selected=tables.selected,
    cycle=definitions.cycle,
)


def base_context(program: Program, edits: Edits | None = None) -> Context:
    """The book itself, with whatever has been set on it."""
    return Context(_PROVIDERS, program, edits or {})
