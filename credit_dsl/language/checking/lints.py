"""Text that is allowed, but is probably not what was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator

from credit_dsl.base.errors import Diagnostic, nearest
from credit_dsl.language.resolving.context import Block


def misspelt_lets(block: Block) -> Iterator[Diagnostic]:
    """Warn of a copy's `let` that nothing reads, and whose name is close to one in its prototype."""
    inherited = {
        key
        for layer in block.layers
        if layer.origin != block.path
        for key, each in layer.entries.items()
        if each.is_let
    }
    for name, slot in block.slots.items() if inherited else ():
        place = slot.written.location
        is_new = slot.written.is_let and name not in inherited
        if (
            is_new
            and len(re.findall(rf"\b{name}\b", place.source.text)) == 1
            and (meant := nearest(name, inherited))
        ):
            message = f"nothing reads {name}, so it changes nothing"
            yield Diagnostic("never-read", message, place, f"did you mean {meant}?", "warning")
