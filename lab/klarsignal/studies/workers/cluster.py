"""Runs batches on a dask.distributed cluster. A lost worker's batches run again elsewhere, with the same result.

A batch goes only to workers that have shown that they have this model: one that lacks Klarsignal dies of it. No call
waits without a limit, since a scheduler or a worker that is stopped keeps its connections open.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, Final

from msgspec import Struct

from klarsignal.runtime.errors import HangError, HostError, SetupError
from klarsignal.runtime.model_id import model_id
from klarsignal.runtime.watchdog import overdue
from klarsignal.studies.workers.batches import Waiter, Work, named, timed

CONNECT_S: Final = 10.0
PATIENCE_S: Final = 120.0
"""How long a cluster may have no worker."""
_LOOK_S: Final = 1.0
_MARGIN_S: Final = 3.0
"""Beyond `hang_s`, so that a worker's own watchdog speaks first: it knows the service."""
_INSTALL: Final = "Install the same Klarsignal there, with pip install '.[cluster]'."


@contextmanager
def connect(address: str, hang_s: float) -> Iterator["Cluster"]:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise SetupError("--scheduler needs Dask. In the clone, run: pip install '.[cluster]'") from None
    with _without_tracebacks():
        client = _client(distributed, address)
        try:
            yield Cluster(distributed, client, address, hang_s)
        finally:
            with suppress(Exception):
                client.close(timeout=_LOOK_S)


def _client(distributed: Any, address: str) -> Any:
    try:
        # A client that fails on a malformed address hangs at exit, and one with none starts a cluster of its own.
        distributed.comm.get_address_host_port(address, strict=False)
        if not address.strip():
            raise ValueError("it is empty")
        return distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise SetupError(f'"{address}" is not a scheduler\'s address: {error}. Write it as tcp://HOST:PORT.') from None
    except OSError:
        raise HostError(f"no Dask scheduler answers at {address}. Start one with `dask scheduler`.") from None


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs a traceback for each broken connection. The cause is told once, in our own words."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


class _Batch(Struct, eq=False):
    work: Work
    job: bytes
    seeds: range
    future: Any = None
    """`None` while it is not with the scheduler."""
    workers: frozenset[str] = frozenset()
    """Those that may run it."""
    fetched: Future[tuple[bytes, float]] | None = None
    """The result of `future`, once it has been asked for."""


class Cluster:
    most_batches: int | None = 10_000

    def __init__(self, distributed: Any, client: Any, address: str, hang_s: float) -> None:
        self._killed_worker, self._client, self._address = distributed.KilledWorker, client, address
        self._silence_s = hang_s + _MARGIN_S
        self._limit_s = min(max(self._silence_s, CONNECT_S), PATIENCE_S)
        self._jobs: dict[bytes, Any] = {}
        self._out: list[_Batch] = []
        self._objections: dict[str, str | None] = {}
        """To each worker that has been examined, by its address."""
        self._beats: dict[str, tuple[float, float]] = {}
        """Each worker's last heartbeat by the scheduler's clock, and for how long that has been the last."""
        self._threads: dict[str, int] = {}
        """Of the workers that are in use."""
        self._unmanned_s, self._looked_s = 0.0, time.monotonic() - _LOOK_S
        try:
            self._ask(client.run_on_scheduler, model_id)
        except HostError:
            raise
        except Exception as error:
            raise HostError(f"the Dask scheduler at {address} cannot load Klarsignal: {error}. {_INSTALL}") from None

    def window(self) -> int:
        self._look()
        return 4 * max(1, sum(self._threads.values()))

    def submit(self, work: Work, job: bytes, seeds: range) -> Waiter:
        self._out.append(batch := _Batch(work, job, seeds))
        self._hand_out()
        return lambda: self._result(batch)

    def _result(self, batch: _Batch) -> tuple[bytes, float]:
        try:
            return self._wait(batch)
        except self._killed_worker:
            return self._alone(batch)
        finally:
            self._out.remove(batch)

    def _alone(self, suspect: _Batch) -> tuple[bytes, float]:
        """Dask counts a worker's death against all that was queued there, so a batch is blamed only by itself."""
        others, seeds = self._out, suspect.seeds
        self._take_back(others)
        try:
            self._out = [suspect]
            with suppress(self._killed_worker):
                return self._wait(suspect)
            for seed in seeds if len(seeds) > 1 else ():
                self._out = [_Batch(suspect.work, suspect.job, range(seed, seed + 1))]
                try:
                    self._wait(self._out[0])
                except self._killed_worker:
                    seeds = self._out[0].seeds
                    break
            raise HostError(f"{named(seeds)} ended each Dask worker that tried. Look in their logs.")
        finally:
            self._out = others

    def _wait(self, batch: _Batch) -> tuple[bytes, float]:
        late_s = 0.0
        while True:
            self._hand_out()
            if batch.future is None:
                time.sleep(_LOOK_S)
            else:
                with suppress(TimeoutError), self._connected():
                    batch.fetched = batch.fetched or self._begin(batch.future.result)
                    if wait([batch.fetched], _LOOK_S).done:
                        fetched, batch.fetched = batch.fetched, None
                        return fetched.result()
            self._look()
            if (late_s := late_s + _LOOK_S) > self._silence_s:
                late_s = 0.0
                for worker, found in self._run_on(list(self._threads), overdue).items():
                    if isinstance(found, list) and found and self._holds(worker, batch):
                        raise HangError(f"{found[0]}, on the Dask worker {worker}. Restart that worker.")

    def _holds(self, worker: str, batch: _Batch) -> bool:
        return batch.future is not None and batch.future.key in self._ask(self._client.processing).get(worker, ())

    def _hand_out(self) -> None:
        workers = frozenset(self._threads)
        for batch in (batch for batch in self._out if batch.future is None and workers):
            submit, where = self._client.submit, {"workers": list(workers), "pure": False}
            with self._connected():
                if batch.job not in self._jobs:
                    # As a task's result the job is sent once, and unlike scattered data it survives its worker.
                    self._jobs = {batch.job: submit(bytes, batch.job, **where)}
                job, batch.workers = self._jobs[batch.job], workers
                batch.future = submit(timed, batch.work, job, batch.seeds, priority=-batch.seeds.start, **where)

    def _take_back(self, batches: list[_Batch]) -> None:
        """The scheduler forgets a task once its future is dropped."""
        self._jobs = {}
        for batch in batches:
            if batch.future is not None:
                batch.future.release()
            batch.future = batch.fetched = None

    def _look(self) -> None:
        """Finds which workers can be used. Time in which this process stood still is not held against them."""
        passed_s = min(time.monotonic() - self._looked_s, 2 * _LOOK_S)
        if passed_s < _LOOK_S:
            return
        seen: dict[str, tuple[int, float]] = self._ask(self._client.run_on_scheduler, _workers_of)
        self._looked_s = time.monotonic()
        earlier, self._beats = self._beats, {}
        for worker, (_, beat) in seen.items():
            last, silent_s = earlier.get(worker, (None, 0.0))
            self._beats[worker] = beat, silent_s + passed_s if beat == last else 0.0
        # Dask spaces the heartbeats out as a cluster grows.
        limit_s = self._silence_s + (0 if len(seen) <= 10 else 10 + len(seen) / 100)
        silent = {worker for worker in seen if self._beats[worker][1] > limit_s}
        self._examine([worker for worker in seen if worker not in self._objections and worker not in silent])
        usable = {w: threads for w, (threads, _) in seen.items() if self._objections.get(w, "") is None}
        usable = {worker: threads for worker, threads in usable.items() if worker not in silent}
        troubles = [f"the Dask worker {w} {self._objections[w]}" for w in seen if self._objections.get(w)]
        for worker in silent:
            had = f", with {named(self._out[0].seeds)} still to run" if self._out else ""
            troubles.append(f"the Dask worker {worker} is stopped or hung: no sign of life for {limit_s:g} s{had}.")
            if worker in self._threads and usable:
                _warn(f"{troubles[-1]} The others take over.")
        if troubles and len(troubles) == len(seen):
            raise HostError(troubles[0])
        if self._threads.keys() - usable.keys():
            self._take_back(self._out)
        self._threads = usable
        self._unmanned_s = 0.0 if usable else self._unmanned_s + passed_s
        if self._unmanned_s > PATIENCE_S:
            raise HostError(f"the cluster has had no worker for {PATIENCE_S:g} s. Run `dask worker {self._address}`.")

    def _examine(self, workers: list[str]) -> None:
        """One that does not answer in time is asked again at the next look."""
        found = self._run_on(workers, model_id)
        for worker, model in found.items():
            if isinstance(model, str):
                differs = f"has model {model}, and this is {model_id()}. {_INSTALL}"
                self._objections[worker] = None if model == model_id() else differs
            elif not isinstance(model, OSError | KeyError):  # Those are of a worker that is slow, or has left.
                self._objections[worker] = f"cannot load Klarsignal: {model}. {_INSTALL}"
        for worker in found if None in self._objections.values() else ():
            if objection := self._objections.get(worker):
                _warn(f"the Dask worker {worker} is not used: it {objection}")

    def _run_on(self, workers: list[str], function: Callable[[], object]) -> dict[str, object]:
        """What each worker returns or raises. One that is stopped must not hold up the answers of the others."""
        import asyncio

        async def on(worker: str) -> object:
            answers = await asyncio.wait_for(self._client.run(function, workers=[worker]), _MARGIN_S)
            return answers[worker]

        async def on_each() -> list[object]:
            return await asyncio.gather(*map(on, workers), return_exceptions=True)

        return dict(zip(workers, self._ask(on_each), strict=True)) if workers else {}

    def _ask(self, method: Callable[..., Any], *arguments: object) -> Any:
        for _ in range(2):  # The first may have run out while this process stood still.
            with suppress(TimeoutError), self._connected():
                answer = self._begin(method, *arguments)
                try:
                    return answer.result(self._limit_s / 2)
                finally:
                    answer.cancel()
        raise HostError(f"the Dask scheduler at {self._address} has not answered for {self._limit_s:g} s.")

    def _begin(self, method: Callable[..., Any], *arguments: object) -> Future[Any]:
        """Calls it in the client's own thread, where it gives a coroutine.

        Dask's own time limits cancel the call, so a result that is slow to fetch would never come.
        """
        import asyncio

        async def call() -> Any:
            return await method(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        lost = HostError(f"the Dask scheduler at {self._address} was lost. Start it again.")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except TimeoutError:
            raise
        except (CancelledError, OSError):
            raise lost from None
        except Exception:
            if self._client.status != "running":
                raise lost from None
            raise


def _workers_of(dask_scheduler: Any) -> dict[str, tuple[int, float]]:
    """Runs on the scheduler. Gives each worker's threads, and its last heartbeat."""
    return {address: (worker.nthreads, worker.last_seen) for address, worker in dask_scheduler.workers.items()}


def _warn(text: str) -> None:
    print(text[0].upper() + text[1:], file=sys.stderr)
