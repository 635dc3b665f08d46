"""Runs batches on a dask.distributed cluster. Dask runs a lost worker's batches again, with the same result."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import import_module
from typing import Any, Final

from klarsignal.runtime.errors import HostError, SetupError
from klarsignal.studies.workers.pools import Waiter, Work, timed

CONNECT_S: Final = 10.0
PATIENCE_S: Final = 120.0
"""How long a cluster may have no worker."""
_LOOK_S: Final = 2.0


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise SetupError("--scheduler needs Dask. In the clone, run: pip install '.[cluster]'") from None
    try:
        # A client that fails on a malformed address hangs at exit, and one with none starts a cluster of its own.
        distributed.comm.get_address_host_port(address, strict=False)
        if not address.strip():
            raise ValueError("it is empty")
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise SetupError(f'"{address}" is not a scheduler\'s address: {error}. Write it as tcp://HOST:PORT.') from None
    except OSError:
        raise HostError(f"no Dask scheduler answers at {address}. Start one with `dask scheduler`.") from None
    try:
        yield Cluster(client, address)
    except distributed.KilledWorker:
        raise HostError("one batch of seeds has ended several workers. Look in their logs.") from None
    except CancelledError:
        raise HostError(f"the Dask scheduler at {address} was lost. Start it again, and use --resume.") from None
    finally:
        client.close()


class Cluster:
    most_batches: int | None = 10_000

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._jobs: dict[bytes, Any] = {}
        self._threads, self._looked_s = 0, -_LOOK_S
        self._manned_s = time.monotonic()

    def window(self) -> int:
        self._look()
        return 4 * max(1, self._threads)

    def submit(self, work: Work, job: bytes, seeds: range) -> Waiter:
        self._check_connection()
        if job not in self._jobs:
            # As a task's result the job is sent once, and unlike scattered data it survives the loss of its worker.
            self._jobs = {job: self._client.submit(bytes, job)}
        future = self._client.submit(timed, work, self._jobs[job], seeds, pure=False, priority=-seeds.start)
        return lambda: self._result(future)

    def _result(self, future: Any) -> tuple[bytes, float]:
        while True:
            try:
                result, took_s = future.result(timeout=_LOOK_S)
            except TimeoutError:
                self._look()
            else:
                return result, took_s

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise CancelledError

    def _look(self) -> None:
        now_s = time.monotonic()
        if now_s - self._looked_s < _LOOK_S:
            return
        self._check_connection()
        self._threads, self._looked_s = sum(self._client.nthreads().values()), now_s
        if self._threads:
            self._manned_s = now_s
        elif now_s - self._manned_s > PATIENCE_S:
            raise HostError(f"the cluster has had no worker for {PATIENCE_S:g} s. Run `dask worker {self._address}`.")
