"""Workers on a Dask cluster. The scheduler gives the parts of a lost worker to the others."""

from __future__ import annotations

import pickle
import re
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib.metadata import version
from typing import TYPE_CHECKING

from credit_dsl.base.errors import CreditError, error, given
from credit_dsl.workers.jobs import WorkersLost

if TYPE_CHECKING:
    from distributed import Future

# In seconds: for the scheduler to answer, and for a cluster that has lost every worker to get one back.
_CONNECT_TIMEOUT, _RECOVERY_TIMEOUT = 3, 10
_ADDRESS = re.compile(r"((tcp|tls|wss?)://)?(\[[\da-fA-F:.]+\]|[\w.-]+):\d{1,5}")

# A worker's version of credit-dsl, and its pickled result.
_Reply = tuple[str | None, bytes]


def _remote_functions() -> tuple[Callable[[], str | None], Callable[[bytes, bytes, str], _Reply]]:
    """The two functions that run on a worker: one that gives its version, and one that runs a part.

    Inner functions are pickled by value, so a machine that lacks credit-dsl can still run them.
    """

    def installed() -> str | None:
        from importlib import metadata

        try:
            return metadata.version("credit-dsl")
        except metadata.PackageNotFoundError:
            return None

    def task(part: bytes, job: bytes, wanted: str) -> _Reply:
        # A worker may have joined since the versions were compared.
        if (found := installed()) != wanted:
            return found, b""
        from credit_dsl.workers.jobs import perform

        return found, pickle.dumps(perform(job, pickle.loads(part)))

    return installed, task


class Cluster:
    def __init__(self, address: str) -> None:
        self._address, self._version = address, version("credit-dsl")
        self.location = given("<scheduler>", str(address))
        if not (isinstance(address, str) and _ADDRESS.fullmatch(address)):
            raise self._error("this is not a scheduler's address", "write it as tcp://HOST:PORT")
        try:
            import distributed
        except ImportError:
            hint = "install it with: pip install 'credit-dsl[dask]'"
            raise self._error("a scheduler needs Dask, which is not installed", hint) from None
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, OverflowError):
            hint = "check the address, and that `dask scheduler` is running there"
            raise self._error(f"no Dask scheduler answers at {address}", hint) from None
        try:
            self.count = self._check_workers()
        except BaseException:
            self.close()
            raise

    def _error(self, message: str, hint: str) -> CreditError:
        return error("workers", message, self.location, hint)

    def _mismatch(self, worker: str, found: str | None) -> tuple[str, str]:
        has = f"credit-dsl {found}" if found else "no credit-dsl"
        hint = f"on each worker: pip install 'credit-dsl[dask]=={self._version}'"
        return f"{worker} has {has}, and this is {self._version}", hint

    def _check_workers(self) -> int:
        """Check each worker's version, and return how many parts the cluster can run at once."""
        try:
            threads = self._client.nthreads()
            versions = self._client.run(_remote_functions()[0], on_error="ignore")
        except OSError:
            raise self._error("the scheduler stopped answering", "look at its log") from None
        if not threads:
            raise self._error("the scheduler has no workers", f"start one: dask worker {self._address}")
        for worker, found in versions.items():
            if found != self._version:
                raise self._error(*self._mismatch(f"the worker at {worker}", found))
        return int(sum(threads.values()))

    def _wait_for(self, future: Future) -> _Reply:
        last_seen = time.monotonic()
        while True:
            with suppress(TimeoutError):
                reply: _Reply = future.result(timeout=1)
                return reply
            if self._client.status != "running":
                raise ConnectionError("it stopped answering")
            if self._client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _RECOVERY_TIMEOUT:
                raise WorkersLost("the scheduler has lost all its workers", "look at their logs")

    def map(self, job: bytes, parts: Sequence[object]) -> Generator[object]:
        from distributed import KilledWorker

        try:
            # Send the job as a task, which the scheduler can rerun. Scattered data is lost with its worker.
            sent = self._client.submit(bytes, job, pure=False)
            pickled = [pickle.dumps(part) for part in parts]
            for future in self._client.map(
                _remote_functions()[1], pickled, job=sent, wanted=self._version, pure=False
            ):
                found, result = self._wait_for(future)
                if found != self._version:
                    raise WorkersLost(*self._mismatch("a worker", found))
                yield pickle.loads(result)
        except KilledWorker:
            raise WorkersLost("one part ended every worker that tried it", "give them more memory") from None
        except (OSError, CancelledError):
            raise WorkersLost("the scheduler stopped answering", "look at its log") from None

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_TIMEOUT)
