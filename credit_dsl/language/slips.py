"""Text that is allowed, but is probably not what was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator

from credit_dsl.errors import Diagnostic, suggest
from credit_dsl.language.blocks import Block


def misspelt_lets(block: Block) -> Iterator[Diagnostic]:
    """A copy's `let` that nothing mentions, and that is nearly one of its model's."""
    inherited = {
        key
        for layer in block.layers
        if layer.origin != block.path
        for key, each in layer.entries.items()
        if each.is_let
    }
    for name, site in block.sites.items() if inherited else ():
        place = site.written.location
        is_new = site.written.is_let and name not in inherited
        if is_new and len(re.findall(rf"\b{name}\b", place.source.text)) == 1:
            hint = suggest(name, inherited)
            if hint.startswith("did you mean"):
                yield Diagnostic(
                    "never-read", f"nothing reads {name}, so it changes nothing", place, hint, "warning"
                )
