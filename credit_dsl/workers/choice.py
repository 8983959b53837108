"""Where long work runs: in this process, on local processes, or on a cluster."""

from __future__ import annotations

import numbers
from contextlib import AbstractContextManager, nullcontext

from credit_dsl.base.errors import error, given
from credit_dsl.workers.jobs import using_workers

_MOST_WORKERS = 256


def in_parallel(workers: int | None, scheduler: str | None) -> AbstractContextManager[None]:
    workers_at = given("<workers>", str(workers))
    if scheduler is not None:
        if workers is not None:
            message = "workers and scheduler cannot both be given"
            raise error("conflict", message, workers_at, "keep one: a cluster has its own workers")
        from credit_dsl.workers.cluster import Cluster

        cluster = Cluster(scheduler)
        return using_workers(cluster, cluster.location)
    if workers is None:
        return nullcontext()
    if isinstance(workers, bool) or not (
        isinstance(workers, numbers.Integral) and 0 < workers <= _MOST_WORKERS
    ):
        message = f"workers must be a whole number from 1 to {_MOST_WORKERS}"
        raise error("out-of-range", message, workers_at, "use one for each core")
    from credit_dsl.workers.local import Processes

    return using_workers(Processes(int(workers)), workers_at)
