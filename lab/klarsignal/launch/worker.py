"""The program that `ProcessHost` starts: `python -m klarsignal.launch.worker NAME ADDRESS LEVEL [KIND=CLASS ...]`."""

import gc
import os
import sys

from klarsignal.launch import parent_watch
from klarsignal.launch.streams import guard_streams


def main(arguments: list[str]) -> int:
    gc.disable()  # Imports make no garbage, and start-up is most of a short run.
    from klarsignal.launch import logs
    from klarsignal.launch.kinds import groups, kinds_with
    from klarsignal.launch.serving import BAD_INPUT, run_to_exit
    from klarsignal.runtime.zeromq.worker import Worker

    token = os.environ.pop(parent_watch.TOKEN_VARIABLE, None)
    if token is None:
        print("`klarsignal run` starts this program. To start a service, use `klarsignal service`.", file=sys.stderr)
        return BAD_INPUT
    parent_watch.hold()
    guard_streams()
    name, address, level, *replacements = arguments
    logs.configure(level)
    kinds = kinds_with(dict(replacement.split("=") for replacement in replacements))
    return run_to_exit(Worker(groups(kinds)[name], kinds, address, token=token, silence_s=None, ready=_collect_again))


def _collect_again() -> None:
    gc.freeze()  # Spares every collection, and the exit, a walk through all that was imported.
    gc.enable()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
