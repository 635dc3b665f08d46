"""Log lines on standard error. structlog is slow to import, so that waits for the first line that is written."""

import sys
from typing import Final, Literal

Level = Literal["debug", "info", "warning", "error"]
LEVELS: Final[tuple[Level, ...]] = ("debug", "info", "warning", "error")

_threshold: Level = "warning"


def threshold() -> Level:
    return _threshold


def set_threshold(level: Level) -> None:
    global _threshold
    _threshold = level


def enabled(level: Level) -> bool:
    return LEVELS.index(level) >= LEVELS.index(_threshold)


def write(level: Level, event: str, service: str, now_us: int, **fields: object) -> None:
    if not enabled(level):
        return
    import structlog

    # A logger of its own leaves alone the structlog settings of a program that uses Klarsignal as a library.
    logger = structlog.BoundLogger(
        structlog.WriteLogger(sys.stderr),
        processors=[structlog.processors.LogfmtRenderer(key_order=["level", "service", "simulated_s", "event"])],
        context={"level": level, "service": service, "simulated_s": f"{now_us / 1e6:.6f}"},
    )
    logger.msg(event, **fields)
