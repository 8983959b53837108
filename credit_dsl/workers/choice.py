"""Where long work runs: in this process, on local processes, or on a cluster."""

from __future__ import annotations

import numbers
from contextlib import AbstractContextManager, nullcontext

from credit_dsl.workers.jobs import refusal, sharing_with

_MOST_WORKERS = 256


def in_parallel(workers: int | None, scheduler: str | None) -> AbstractContextManager[None]:
    if scheduler is not None:
        if workers is not None:
            message = "workers and scheduler cannot both be given"
            raise refusal(
                "conflict", message, "<workers>", workers, "keep one: a cluster has its own workers"
            )
        from credit_dsl.workers.cluster import Cluster

        return sharing_with(Cluster(scheduler), "<scheduler>", scheduler)
    if workers is None:
        return nullcontext()
    if isinstance(workers, bool) or not (
        isinstance(workers, numbers.Integral) and 0 < workers <= _MOST_WORKERS
    ):
        message = f"workers must be a whole number from 1 to {_MOST_WORKERS}"
        raise refusal("out-of-range", message, "<workers>", workers, "use one for each core")
    from credit_dsl.workers.local import Processes

    return sharing_with(Processes(int(workers)), "<workers>", workers)
