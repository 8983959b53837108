"""Ctrl-C ends the command with no traceback. A program that imports the package keeps its own handling."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

# What a shell reports for any tool that Ctrl-C stopped: 128 + SIGINT.
INTERRUPTED = 130

T = TypeVar("T")


def exit_at_once() -> None:
    """Let Ctrl-C end the process directly. That is safe while the command is still importing."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def ending_quietly() -> Iterator[None]:
    """Exit with INTERRUPTED after Ctrl-C, even if the KeyboardInterrupt never arrives here.

    An import or a compiled kernel may turn it into another error, and a callback may swallow it.
    """
    was_pressed = False

    def interrupt(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        raise KeyboardInterrupt

    def on_unraisable(event: "sys.UnraisableHookArgs") -> None:
        if event.exc_type is KeyboardInterrupt:
            os._exit(INTERRUPTED)
        if not was_pressed:
            sys.__unraisablehook__(event)

    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = on_unraisable
    try:
        yield
    except (Exception, KeyboardInterrupt):
        if not was_pressed:
            raise
        raise SystemExit(INTERRUPTED) from None


def held(function: Callable[..., T]) -> Callable[..., T]:
    """The same function, but Ctrl-C takes effect only once it has returned."""

    def call(*arguments: object) -> T:
        handler = signal.getsignal(signal.SIGINT)
        # Python runs a handler only in the main thread.
        if not callable(handler) or threading.current_thread() is not threading.main_thread():
            return function(*arguments)
        pressed: list[FrameType | None] = []
        signal.signal(signal.SIGINT, lambda _, frame: pressed.append(frame))
        try:
            return function(*arguments)
        finally:
            signal.signal(signal.SIGINT, handler)
            if pressed:
                handler(signal.SIGINT, pressed[0])

    return call
