"""T_TRAIN: the train's clock, in steps of 10 ms. It may start anywhere, and it wraps round (SUBSET-026 3.16.3)."""

from typing import Final

TICK_US: Final = 10_000
UNKNOWN: Final = (1 << 32) - 1
_PERIOD: Final = UNKNOWN


def later(stamp: int, ticks: int) -> int:
    return (stamp + ticks) % _PERIOD


def ticks_between(earlier: int, stamp: int) -> int:
    """Negative if `stamp` is the older one."""
    return (stamp - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def is_newer(stamp: int, than: int | None) -> bool:
    return than is None or ticks_between(than, stamp) > 0


def next_stamp(reading: int, last: int | None) -> int:
    """A clock's reading, raised if need be so that no two messages have the same stamp (3.16.3.3.2)."""
    return reading if last is None or is_newer(reading, last) else later(last, 1)
