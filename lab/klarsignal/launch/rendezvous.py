"""Lets a hub and services that are started apart find each other, in any order."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from klarsignal.runtime import log
from klarsignal.runtime.errors import SetupError
from klarsignal.runtime.zeromq.hub import Hub


@contextmanager
def gathered(hub: Hub, wait_s: float) -> Iterator[Hub]:
    """The hub, once its services have joined. It is left open."""
    log.write("info", "waiting for the services", "hub", 0, address=hub.address)
    hub.gather(wait_s)
    yield hub


def await_keys(folder: Path, name: str) -> None:
    last_made = folder / "service.key_secret"
    if not last_made.exists():
        log.write("info", "waiting for the keys", name, 0, folder=str(folder))
    while not (last_made.exists() and last_made.stat().st_size):
        time.sleep(0.1)


@contextmanager
def readiness(path: Path | None) -> Iterator[Callable[[], None]]:
    """Gives the function that makes the file. The file is removed at the end."""
    if path is None:
        yield lambda: None
        return
    if not path.parent.is_dir() or (path.exists() and not (path.is_file() and path.stat().st_size == 0)):
        raise SetupError(f"{path} cannot be the ready file. Name a new file in a folder that exists.")
    path.unlink(missing_ok=True)
    try:
        yield path.touch
    finally:
        path.unlink(missing_ok=True)
