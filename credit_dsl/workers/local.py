"""Workers on this machine.

They are fresh interpreters, spoken to through pipes. multiprocessing would either run the user's script again
in each, or fork a process that has threads.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from credit_dsl.workers.jobs import WorkersLost, perform

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Results go to a copy of standard output, made before any import can print to it.
_START = """import os
answers = os.dup(1)
os.dup2(2, 1)
from credit_dsl.workers.local import serve
serve(answers)"""
_PIPE_ERRORS = (OSError, EOFError, ValueError, pickle.UnpicklingError)


def serve(descriptor: int) -> None:
    """A worker's main loop. It ends when the pipe closes, which happens however the parent exits."""
    job = b""
    with suppress(EOFError, BrokenPipeError), open(descriptor, "wb") as answers:
        while True:
            new, part = pickle.load(sys.stdin.buffer)
            job = new or job
            pickle.dump(perform(job, part), answers)
            answers.flush()


class _Process:
    def __init__(self) -> None:
        path = os.pathsep.join(os.path.abspath(each) for each in sys.path)
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
            # Ctrl-C then reaches only the parent, which ends its workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._job: bytes | None = None

    def run(self, job: bytes, part: object) -> object:
        assert self.popen.stdin and self.popen.stdout
        pickle.dump((None if job is self._job else job, part), self.popen.stdin)
        self.popen.stdin.flush()
        self._job = job
        return pickle.load(self.popen.stdout)

    def stop(self) -> None:
        self.popen.kill()
        with suppress(OSError), self.popen:
            pass


class Processes:
    """A pool of local processes. They start when first needed, and are reused for later jobs."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._started: list[_Process] = []

    def map(self, job: bytes, parts: Sequence[object]) -> Generator[object]:
        while len(self._started) < min(self.count, len(parts)):
            self._started.append(_Process())
        idle = queue.SimpleQueue[_Process]()
        for process in self._started:
            idle.put(process)

        def run(part: object) -> object:
            process = idle.get()
            try:
                return process.run(job, part)
            except _PIPE_ERRORS:
                hint = "it may have run out of memory: use fewer workers"
                raise WorkersLost("a worker ended before its work was done", hint) from None
            finally:
                idle.put(process)

        threads = ThreadPoolExecutor(self.count)
        futures = []
        try:
            futures += [threads.submit(run, part) for part in parts]
            for each in futures:
                yield each.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            if not all(each.done() and not each.cancelled() and not each.exception() for each in futures):
                self.close()

    def close(self) -> None:
        while self._started:
            self._started.pop().stop()
