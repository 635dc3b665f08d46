"""How much the runtime logs to standard error, in this process and in those that it starts."""

from klarsignal.runtime import log
from klarsignal.runtime.errors import SetupError


def configure(level: str = "warning") -> None:
    """`warning` is silent in a sound run. `info` adds who joins and leaves, and `debug` each wake-up."""
    for known in log.LEVELS:
        if known == level.lower():
            log.set_threshold(known)
            return
    raise SetupError(f'"{level}" is not a log level. Use one of {", ".join(log.LEVELS)}.')
