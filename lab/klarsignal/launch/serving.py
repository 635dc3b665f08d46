"""This process as a worker, from its start to its exit status."""

import asyncio
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Final

from klarsignal.launch.kinds import GROUPS, KINDS, group_of
from klarsignal.runtime import log
from klarsignal.runtime.errors import HostError, SetupError
from klarsignal.runtime.zeromq.worker import Worker

BAD_INPUT: Final = 2
FAILED: Final = 3
INTERRUPTED: Final = 130


def serve(name: str, address: str, keys: Path | None = None, ready: Callable[[], None] | None = None) -> int:
    """Hosts one group of services for the hub at `address`. Returns the exit status, having logged any failure."""
    try:
        if name in KINDS and name not in GROUPS:
            raise SetupError(f"{name} runs in the process of {group_of(name)}. Start that service.")
        if name not in GROUPS:
            raise SetupError(f'there is no service "{name}". Use one of {", ".join(GROUPS)}.')
        worker = Worker(GROUPS[name], KINDS, address, keys=keys, ready=ready)
    except SetupError as error:
        log.write("error", str(error), name, 0)
        return BAD_INPUT
    return run_to_exit(worker)


def run_to_exit(worker: Worker) -> int:
    def abandon(error: HostError) -> None:
        sys.setswitchinterval(1e-4)  # Or a spinning service makes the import of structlog take seconds.
        try:
            log.write("error", str(error), worker.name, worker.now_us)
        finally:
            os._exit(FAILED)

    try:
        # pyzmq needs a selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(worker.run(abandon))
    except HostError as error:
        log.write("error", str(error), worker.name, worker.now_us)
        return BAD_INPUT if isinstance(error, SetupError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0
