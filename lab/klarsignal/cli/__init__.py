"""The `klarsignal` command."""

import gc


def main() -> None:
    gc.set_threshold(10_000)  # At the default of 700, collections slow the start-up.
    from klarsignal.cli.app import main as dispatch

    try:
        dispatch()
    finally:
        gc.freeze()  # Spares the exit a walk through all that was imported.
