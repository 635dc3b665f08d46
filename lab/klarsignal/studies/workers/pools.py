"""Where seeds are run: in this process, in a pool of processes, or on a cluster."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from klarsignal.studies.trial import STUDY_HANG_S
from klarsignal.studies.workers.batches import Pool, Waiter, Work, in_order, timed

__all__ = ["Pool", "cores", "in_order", "open_pool"]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None, hang_s: float = STUDY_HANG_S) -> Iterator[Pool]:
    """A worker that gives no sign of life for `hang_s` is hung."""
    jobs = jobs or cores()
    if scheduler is not None:
        from klarsignal.studies.workers.cluster import connect

        with connect(scheduler, hang_s) as cluster:
            yield cluster
    elif jobs == 1:
        yield _Here()
    else:
        from klarsignal.studies.workers.processes import ProcessPool

        with closing(ProcessPool(jobs, hang_s)) as pool:
            yield pool


class _Here:
    most_batches: int | None = None

    def window(self) -> int:
        return 1

    def submit(self, work: Work, job: bytes, seeds: range) -> Waiter:
        return lambda: timed(work, job, seeds)
