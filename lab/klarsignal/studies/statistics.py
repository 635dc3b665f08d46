"""Exact binomial bounds, distribution-free tolerance bounds, and a histogram of bounded size."""

import math
import threading
from bisect import bisect_left
from importlib import import_module
from typing import Final

from msgspec import Struct, field

_FINE_MS: Final = 100_000
"""Times are kept to 10 ms up to this, and to four digits beyond."""


def get_ready() -> None:
    """Imports SciPy meanwhile, for a caller that is about to wait for other processes."""
    threading.Thread(target=import_module, args=["scipy.special"], name="scipy").start()


def upper_bound(count: int, runs: int, confidence: float) -> float:
    """Clopper and Pearson's one-sided bound on a share that was seen `count` times."""
    from scipy.special import betaincinv

    return 1.0 if count >= runs else float(betaincinv(count + 1, runs - count, confidence))


def lower_bound(count: int, runs: int, confidence: float) -> float:
    return 1 - upper_bound(runs - count, runs, confidence)


class Rate(Struct, frozen=True):
    count: int
    of: int
    share: float | None
    low: float
    high: float
    """The exact two-sided interval."""
    at_least: float
    at_most: float
    """The exact one-sided bounds."""


def rate(count: int, runs: int, confidence: float) -> Rate:
    each_side = (1 + confidence) / 2
    low, high = lower_bound(count, runs, each_side), upper_bound(count, runs, each_side)
    one_sided = lower_bound(count, runs, confidence), upper_bound(count, runs, confidence)
    return Rate(count, runs, count / runs if runs else None, low, high, *one_sided)


def runs_needed(success: float, confidence: float) -> int:
    """The fewest runs whose longest time covers `success` of all times (Wilks): success^n <= 1 - confidence."""
    return max(1, math.ceil(math.log1p(-confidence) / math.log(success) - 1e-9))


def spare_runs(runs: int, success: float, confidence: float) -> int:
    """How many runs may be longer than the tolerance bound. -1 if the runs are too few to give one."""
    return (
        bisect_left(range(runs), True, key=lambda late: lower_bound(runs - late, runs, confidence) < success - 1e-12)
        - 1
    )


class Histogram(Struct):
    """Each time is rounded up, so a quantile is never understated. One that never ended is longer than all."""

    counts: dict[int, int] = field(default_factory=dict)
    """By milliseconds."""
    never: int = 0

    @property
    def total(self) -> int:
        return sum(self.counts.values()) + self.never

    def add(self, time_s: float | None) -> None:
        if time_s is None:
            self.never += 1
            return
        time_ms = round(time_s * 1000)
        step = 10 if time_ms <= _FINE_MS else 10 ** (len(str(time_ms)) - 4)
        time_ms = -(-time_ms // step) * step
        self.counts[time_ms] = self.counts.get(time_ms, 0) + 1

    def quantile_s(self, share: float) -> float | None:
        """The shortest time that this share kept. `None` if too many never ended."""
        wanted, seen = math.ceil(share * self.total - 1e-9), 0
        for time_ms in sorted(self.counts):
            seen += self.counts[time_ms]
            if seen >= wanted:
                return time_ms / 1000
        return None
