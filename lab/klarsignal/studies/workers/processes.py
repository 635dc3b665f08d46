"""Runs batches in processes on this machine. One that dies or goes silent ends the study, and none outlives it.

The standard library's pools cannot say which batch a process had, and wait for ever for one that is stopped.
"""

import contextlib
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import time
from concurrent.futures import Future, wait
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Final

from klarsignal.launch.streams import guard_streams
from klarsignal.runtime.errors import HangError, HostError, unforeseen
from klarsignal.runtime.watchdog import as_a_last_resort
from klarsignal.studies.workers.batches import Waiter, Work, named, timed

_BEAT_S: Final = 0.25
_MARGIN_S: Final = 3.0
"""Beyond `hang_s`, so that a worker's own watchdog speaks first: it knows the service."""
_START_S: Final = 60.0

_Order = tuple[Work, bytes, range]
_Answer = Future[tuple[bytes, float]]


class _PoolWorker:
    def __init__(self, context: Any) -> None:
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=[theirs], daemon=True)
        self.process.start()
        theirs.close()
        self.seeds: range | None = None
        self.has_spoken, self.silent_s = False, 0.0

    def attend(self, orders: "queue.SimpleQueue[tuple[_Order, _Answer] | None]") -> None:
        """In a thread of its own, since any step blocks while the process is stopped."""
        while item := orders.get():
            order, answer = item
            self.seeds, self.silent_s = order[2], 0.0
            try:
                self.pipe.send(order)
                while (reply := self.pipe.recv()) is None:
                    self.has_spoken, self.silent_s = True, 0.0
            except (EOFError, OSError):
                self.process.join(1)
                answer.set_exception(HostError(f"{self} {_fate(self.process.exitcode)}."))
                break
            except Exception as error:
                reply = error
            self.seeds = None
            answer.set_exception(reply) if isinstance(reply, BaseException) else answer.set_result(reply)
        self.pipe.close()

    def __str__(self) -> str:
        return f"worker process {self.process.pid}, which had {named(self.seeds or range(0))},"


class ProcessPool:
    most_batches: int | None = None

    def __init__(self, jobs: int, hang_s: float) -> None:
        self._hang_s = hang_s
        self._orders: queue.SimpleQueue[tuple[_Order, _Answer] | None] = queue.SimpleQueue()
        self._workers: list[_PoolWorker] = []
        context = multiprocessing.get_context(_start_method())
        try:
            for _ in range(jobs):
                self._workers.append(_PoolWorker(context))
        except BaseException:
            self.close()
            raise
        for worker in self._workers:
            threading.Thread(target=worker.attend, args=[self._orders], name="pool", daemon=True).start()

    def window(self) -> int:
        return 3 * len(self._workers)

    def submit(self, work: Work, job: bytes, seeds: range) -> Waiter:
        answer: _Answer = Future()
        self._orders.put(((work, job, seeds), answer))
        return lambda: self._result(answer)

    def close(self) -> None:
        """A worker has nothing to save, and SIGKILL also ends one that is stopped or spinning."""
        for worker in self._workers:
            worker.process.kill()
            self._orders.put(None)
        for worker in self._workers:
            worker.process.join()

    def _result(self, answer: _Answer) -> tuple[bytes, float]:
        # Silence is counted in rounds, so that time in which this process stood still too is not held against them.
        while not wait([answer], _BEAT_S).done:
            for worker in (worker for worker in self._workers if worker.seeds is not None):
                worker.silent_s += _BEAT_S
                limit_s = self._hang_s + _MARGIN_S
                if worker.silent_s > (limit_s if worker.has_spoken else max(limit_s, _START_S)):
                    raise HangError(f"{worker} is stopped or hung: no sign of life for {worker.silent_s:.0f} s.")
        return answer.result()


def _start_method() -> str:
    """A fork spares each worker its imports. It is safe only while there is no other thread, a library's included."""
    threads = Path("/proc/self/task")
    return "fork" if threads.is_dir() and len(list(threads.iterdir())) == 1 else "spawn"


def _fate(status: int | None) -> str:
    if status is None:
        return "was lost"
    return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"


def _serve(pipe: Connection) -> None:
    """Ctrl-C is the parent's to handle. While a batch runs, `None` is sent as a sign of life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    guard_streams()
    sending, working = threading.Lock(), threading.Event()

    def send(reply: object) -> None:
        with sending:
            pipe.send(reply)

    def beat() -> None:
        parent = multiprocessing.parent_process()
        with contextlib.suppress(OSError):
            while parent is None or parent.is_alive():
                time.sleep(_BEAT_S)
                if working.is_set():
                    send(None)
        os._exit(3)

    def abandon(cause: str) -> None:
        send(HangError(cause))
        os._exit(3)

    as_a_last_resort(abandon)
    threading.Thread(target=beat, name="beat", daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        send(None)
        while True:
            order = pipe.recv_bytes()
            working.set()  # Before it is unpickled, which imports the whole model.
            try:
                reply: object = timed(*pickle.loads(order))
            except Exception as error:
                reply = error
            except BaseException as error:
                reply = HostError(f"a worker process failed: {unforeseen(error)}")
            working.clear()
            sys.stdout.flush()
            send(reply)
