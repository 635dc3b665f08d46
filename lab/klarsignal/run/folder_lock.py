"""One writer holds a folder at a time. The system frees the lock of a process that ends, however it ends."""

import contextlib
import errno
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from klarsignal.inputs.yaml import InputError, Problem
from klarsignal.run.output import writable

LOCK: Final = ".klarsignal.lock"
_TAKEN: Final = (errno.EWOULDBLOCK, errno.EACCES)

_held: dict[tuple[Path, int], int] = {}
"""The descriptor of each lock, by its folder and the thread that holds it."""


@contextlib.contextmanager
def held(folder: Path | None) -> Iterator[None]:
    """Makes the folder, and holds it if there is one. Its holder may ask again. Raises `InputError`."""
    if folder is None:
        yield
        return
    with writable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        key = (folder.resolve(), threading.get_ident())
        is_new = key not in _held
        if is_new:
            _held[key] = _acquire(folder)
    try:
        yield
    finally:
        if is_new:
            _release(key[0] / LOCK, _held.pop(key))


def _acquire(folder: Path) -> int:
    path = folder / LOCK
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno in _TAKEN:
                os.close(descriptor)
                text = "another klarsignal command is writing here. Wait for it, or use another folder."
                raise InputError(Problem(os.fspath(folder), None, text)) from None
            return descriptor  # Some network file systems have no locks. Results are still wanted there.
        # The last holder may have removed the file between our opening and locking it.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(path: Path, descriptor: int) -> None:
        """A file that is open cannot be removed, so the next holder's stays."""
        with contextlib.suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        with contextlib.suppress(OSError):
            path.unlink()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(path: Path, descriptor: int) -> None:
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(descriptor)

    def _leave_to_the_parent() -> None:
        """A forked worker would otherwise keep the lock of a parent that has been killed."""
        while _held:
            os.close(_held.popitem()[1])

    os.register_at_fork(after_in_child=_leave_to_the_parent)
