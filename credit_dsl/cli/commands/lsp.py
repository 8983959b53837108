"""`credit-dsl lsp`"""

from __future__ import annotations

from typing import Annotated

import typer

from credit_dsl.base.extras import require


def lsp(
    stdio: Annotated[bool, typer.Option("--stdio", help="Changes nothing. Some editors pass it.")] = False,
) -> None:
    """Serve an editor by the Language Server Protocol, on standard input and output."""
    require("editor", "pygls", "credit-dsl lsp")
    from credit_dsl.editor.server import serve

    serve()
