"""The commands as one typer application, and the exit status of each kind of failure."""

from __future__ import annotations

import functools
import importlib
import os
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from credit_dsl.base.errors import CreditError, truncated
from credit_dsl.base.gc_pause import exhausted
from credit_dsl.cli.options import BAD_INPUT, PIPE_CLOSED
from credit_dsl.cli.output import (
    print_diagnostics,
)

# Each command is a function in the module of the same name, under commands/.
COMMANDS = (
    "new",
    "check",
    "price",
    "cashflows",
    "explain",
    "risk",
    "grid",
    "diff",
    "roll",
    "report",
    "reprice",
    "watch",
    "graph",
    "describe",
    "fmt",
    "lsp",
)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Give each failure its exit status.

    typer exits with 1 on a closed pipe, which would be mistaken for a failed assert.
    """

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        try:
            try:
                command(**arguments)
            finally:
                sys.stdout.flush()
        except CreditError as problem:
            print_diagnostics(truncated(problem.diagnostics))
            raise typer.Exit(BAD_INPUT) from None
        except (MemoryError, RecursionError) as problem:
            print_diagnostics(exhausted(problem).diagnostics)
            raise typer.Exit(BAD_INPUT) from None
        except OSError as problem:
            # Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(problem, BrokenPipeError):
                raise typer.Exit(PIPE_CLOSED) from None
            print(f"credit-dsl: error: {problem}", file=sys.stderr)
            raise typer.Exit(BAD_INPUT) from None

    return run


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"credit-dsl {version('credit-dsl')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Check and price credit deals that are written as plain text.

    Exit status: 0 fine, 1 an assertion failed, 2 bad input or a calculation that cannot be done.
    """


def application(commands: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    for name in commands:
        app.command(name)(_guarded(getattr(importlib.import_module(f"credit_dsl.cli.commands.{name}"), name)))
    return app
