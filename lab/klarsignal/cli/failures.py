"""Turns each kind of failure into a message and an exit status. Status 1 is a verdict, so none of them gives it.

It imports nothing but the standard library at first, so that it can also tell of a broken install.
"""

import os
import sys
import threading
from typing import Final, NoReturn

from klarsignal.runtime.errors import HostError, ServiceError, SetupError, text_of, unforeseen

TRACEBACK_VARIABLE: Final = "KLARSIGNAL_TRACEBACK"
_BAD_INPUT: Final = 2
_BROKEN: Final = 3


def explain(error: BaseException) -> int:
    """Says what went wrong on standard error, and returns the exit status."""
    try:
        return _explain(error)
    except Exception:  # As when memory has run out. Python itself would exit with status 1.
        return _BROKEN


def _explain(error: BaseException) -> int:
    if os.environ.get(TRACEBACK_VARIABLE):
        import traceback

        traceback.print_exception(error)
    if _is_bad_input(error):
        _say(text_of(error))
        return _BAD_INPUT
    if isinstance(error, HostError | ServiceError | OSError):
        _say(text_of(error))
    else:
        _say(f"Klarsignal failed, and gives no verdict: {unforeseen(error)}. {TRACEBACK_VARIABLE}=1 shows more.")
    return _BROKEN


def explain_thread(failure: threading.ExceptHookArgs) -> None:
    """The panel and the MQTT bridge have threads, and the run does not depend on either."""
    if failure.exc_value is not None:
        _say(f"The thread {getattr(failure.thread, 'name', '')} failed: {unforeseen(failure.exc_value)}.")


def abandon(cause: str) -> NoReturn:
    """Ends the process at once, from any thread. A trace and a soak's checkpoint are on disk already."""
    try:
        _say(cause)
    finally:
        os._exit(_BROKEN)


def _is_bad_input(error: BaseException) -> bool:
    try:
        from klarsignal.inputs.yaml import InputError
        from klarsignal.runtime.trace import TraceError
    except Exception:
        return False
    return isinstance(error, InputError | TraceError | SetupError)


def _say(text: str) -> None:
    from klarsignal.views.terminal.console import printable

    print(printable(text), file=sys.stderr, flush=True)
