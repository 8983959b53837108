"""The entry point of the `credit-dsl` command."""

from __future__ import annotations

import gc
import io
import sys

from credit_dsl.base import interrupts


def main() -> None:
    interrupts.exit_at_once()
    # What is imported lives as long as the process, so the garbage collector need never walk it.
    gc.disable()
    import logging

    from credit_dsl.base.progress import tracker
    from credit_dsl.cli.application import COMMANDS, application
    from credit_dsl.cli.progress import show_progress

    # Only the command that is asked for is imported.
    app = application([name for name in COMMANDS if sys.argv[1:2] == [name]] or COMMANDS)
    gc.freeze()
    gc.enable()
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if sys.stderr.isatty():
        tracker.set(show_progress)
    log = logging.getLogger("credit_dsl")
    log.setLevel(logging.INFO)
    log.handlers = [logging.StreamHandler(sys.stderr)]
    with interrupts.ending_quietly():
        app(prog_name="credit-dsl")
