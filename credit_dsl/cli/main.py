"""The `credit-dsl` command."""

from __future__ import annotations

import functools
import gc
import importlib
import inspect
import io
import logging
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from credit_dsl import interrupts
from credit_dsl.bulk import exhausted
from credit_dsl.cli.options import BAD_INPUT, PIPE_CLOSED, Quotes, quotes_file, report
from credit_dsl.cli.progress import show_progress
from credit_dsl.errors import CreditError, shown
from credit_dsl.language.confinement import default_root
from credit_dsl.progress import tracker

Root = Annotated[
    Path | None, typer.Option("--root", metavar="DIR", help="Let a deal read no file outside this.")
]
# Each is the function of that name, in the module of that name.
COMMANDS = (
    "new",
    "check",
    "price",
    "cashflows",
    "explain",
    "risk",
    "grid",
    "diff",
    "report",
    "reprice",
    "watch",
    "graph",
    "describe",
    "fmt",
    "lsp",
)


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Give each failure its exit status. typer's own for a closed pipe, 1, would read as a failed assert."""

    @functools.wraps(command)
    def run(root: Path | None = None, quotes: Path | None = None, **arguments: Any) -> None:
        confined, quoted = default_root.set(root), quotes_file.set(quotes)
        try:
            try:
                command(**arguments)
            finally:
                default_root.reset(confined)
                quotes_file.reset(quoted)
                sys.stdout.flush()
        except CreditError as problem:
            report(shown(problem.diagnostics))
            raise typer.Exit(BAD_INPUT) from None
        except (MemoryError, RecursionError) as problem:
            report(exhausted(problem).diagnostics)
            raise typer.Exit(BAD_INPUT) from None
        except OSError as problem:
            # Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(problem, BrokenPipeError):
                raise typer.Exit(PIPE_CLOSED) from None
            print(f"credit-dsl: error: {problem}", file=sys.stderr)
            raise typer.Exit(BAD_INPUT) from None

    # Every command that opens a book takes --root and --quotes.
    signature = inspect.signature(command, eval_str=True)
    if "settings" in signature.parameters:
        shared = {"quotes": Quotes, "root": Root}
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in shared.items()
        ]
        vars(run)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), *added])
        run.__annotations__ = command.__annotations__ | shared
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
        app.command(name)(_guarded(getattr(importlib.import_module(f"credit_dsl.cli.{name}"), name)))
    return app


def main() -> None:
    # What was imported lives as long as the process, so the collector need not walk it again.
    gc.freeze()
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if sys.stderr.isatty():
        tracker.set(show_progress)
    log = logging.getLogger("credit_dsl")
    log.setLevel(logging.INFO)
    log.handlers = [logging.StreamHandler(sys.stderr)]
    # Only the command that is asked for is imported.
    app = application([name for name in COMMANDS if sys.argv[1:2] == [name]] or COMMANDS)
    with interrupts.ending_quietly():
        app(prog_name="credit-dsl")
