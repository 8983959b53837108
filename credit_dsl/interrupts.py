"""Ctrl-C ends the command with no traceback. A program that imports the package keeps its own handling."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# What a shell reports for any tool that Ctrl-C stopped: 128 + SIGINT.
INTERRUPTED = 130


def is_command() -> bool:
    return os.path.basename((sys.argv or [""])[0]) in ("credit-dsl", "credit-dsl.exe")


def while_starting() -> None:
    """The command imports the package before any of its own code runs. There is nothing yet to tidy up."""
    if is_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        # Only the main thread may.
        with suppress(ValueError):
            signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def ending_quietly() -> Iterator[None]:
    """An import or a kernel may turn KeyboardInterrupt into another error, and a callback may drop it."""
    was_pressed = False

    def interrupt(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    def dropped(event: "sys.UnraisableHookArgs") -> None:
        if event.exc_type is KeyboardInterrupt:
            os._exit(INTERRUPTED)
        if not was_pressed:
            sys.__unraisablehook__(event)

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = dropped
    try:
        yield
    except (Exception, KeyboardInterrupt):
        if not was_pressed:
            raise
        raise SystemExit(INTERRUPTED) from None
