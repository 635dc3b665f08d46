"""Ties a worker's life to its parent's. The parent holds the worker's standard input open, and never writes to it."""

import contextlib
import os
import signal
import sys
import threading
import time
from typing import Final

TOKEN_VARIABLE: Final = "KLARSIGNAL_RUN_TOKEN"
"""Carries the run's token to its workers. A command line would show it to every user of the machine."""


def hold() -> None:
    """Ends this process when its standard input closes."""
    if sys.platform == "linux":
        import fcntl

        # The kernel does the killing, so it works on a process that is stopped, or stuck in C code.
        with contextlib.suppress(OSError):
            fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(0, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    # This covers other systems, and a parent that had died already.
    threading.Thread(target=_exit_at_end_of_input, name="parent watch", daemon=True).start()


def _exit_at_end_of_input() -> None:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # There a read that waits holds up all else that touches the pipe, such as a library that is being loaded.
        with contextlib.suppress(OSError):
            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0)):
                time.sleep(0.2)
    else:
        while os.read(0, 1):
            pass
    os._exit(3)
