"""Where seeds are run: in this process, in a pool of processes, or on a cluster. Results come back in seed order."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Final, Protocol

from klarsignal.runtime.errors import HostError

Work = Callable[[bytes, range], bytes]
"""Runs a batch of seeds for an encoded job."""
Waiter = Callable[[], tuple[bytes, float]]
"""Waits for a batch, and gives its result and the seconds that it took."""

_BATCH_S: Final = 0.5
_LARGEST_BATCH: Final = 10_000


class Pool(Protocol):
    most_batches: int | None
    """Batches grow so that a soak has no more than this."""

    def window(self) -> int:
        """How many batches may be out at once."""

    def submit(self, work: Work, job: bytes, seeds: range) -> Waiter: ...


def timed(work: Work, job: bytes, seeds: range) -> tuple[bytes, float]:
    started_s = time.monotonic()
    return work(job, seeds), time.monotonic() - started_s


def in_order(
    pool: Pool, work: Work, job: bytes, seeds: range, open_ended: bool = False
) -> Generator[bytes, None, None]:
    """The result of each batch. Only a window of them exists at a time, so memory does not grow with the seeds."""
    waiting: deque[tuple[int, Waiter]] = deque()
    least = 1 if open_ended or pool.most_batches is None else -(-(seeds.stop - seeds.start) // pool.most_batches)
    size, first = 1, seeds.start
    while waiting or first < seeds.stop:
        window = pool.window()
        while first < seeds.stop and len(waiting) < window:
            # Towards the end the batches get smaller, so that no worker is left alone with a long one.
            count = min(max(least, min(size, -(-(seeds.stop - first) // window))), _LARGEST_BATCH, seeds.stop - first)
            waiting.append((count, pool.submit(work, job, range(first, first + count))))
            first += count
        count, waiter = waiting.popleft()
        result, took_s = waiter()
        size = max(1, min(2 * size, int(count * _BATCH_S / max(took_s, 1e-6))))
        yield result


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None) -> Iterator[Pool]:
    jobs = jobs or cores()
    if scheduler is not None:
        from klarsignal.studies.workers.cluster import connect

        with connect(scheduler) as cluster:
            yield cluster
    elif jobs == 1:
        yield _Here()
    else:
        executor = ProcessPoolExecutor(jobs, multiprocessing.get_context(_start_method()), _serve_parent)
        try:
            executor.submit(int)  # Forked now, the workers hold none of the files and locks of the soak.
            yield _Processes(executor, jobs)
        except BrokenExecutor:
            raise HostError("a worker process died. A soak that has an --out folder goes on with --resume.") from None
        finally:
            executor.shutdown(cancel_futures=True)


def _start_method() -> str:
    """A fork spares each worker its imports. It is safe only while there is no other thread, a library's included."""
    threads = Path("/proc/self/task")
    return "fork" if threads.is_dir() and len(list(threads.iterdir())) == 1 else "spawn"


class _Here:
    most_batches: int | None = None

    def window(self) -> int:
        return 1

    def submit(self, work: Work, job: bytes, seeds: range) -> Waiter:
        return lambda: timed(work, job, seeds)


class _Processes:
    most_batches: int | None = None

    def __init__(self, executor: ProcessPoolExecutor, jobs: int) -> None:
        self._executor, self._jobs = executor, jobs

    def window(self) -> int:
        return 3 * self._jobs

    def submit(self, work: Work, job: bytes, seeds: range) -> Waiter:
        return self._executor.submit(timed, work, job, seeds).result


def _serve_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker does not outlive a parent that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
