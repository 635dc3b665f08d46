"""The `klarsignal` command."""

import gc
import sys
import threading

from klarsignal.cli.failures import abandon, explain, explain_thread
from klarsignal.launch.streams import guard_streams

_INTERRUPTED = 130


def main() -> None:
    gc.set_threshold(10_000)  # At the default of 700, collections slow the start-up.
    is_loaded = False
    try:
        guard_streams()
        threading.excepthook = explain_thread
        from klarsignal.cli.app import app
        from klarsignal.runtime.watchdog import as_a_last_resort

        as_a_last_resort(abandon)
        is_loaded = True
        try:
            app(prog_name="klarsignal")
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BaseException as error:
        if is_loaded and isinstance(error, SystemExit):  # The command's own status.
            raise
        sys.exit(explain(error))
    finally:
        gc.freeze()  # Spares the exit a walk through all that was imported.
