"""The loop that joins a scheduler to a host, in virtual time or paced to the clock."""

import time
from collections.abc import Callable, Mapping
from typing import Protocol

from klarsignal.messages.units import SECOND
from klarsignal.runtime.port import Reply
from klarsignal.runtime.scheduler import Instant, Scheduler
from klarsignal.runtime.watchdog import StallWatchdog


class Host(Protocol):
    hang_s: float
    """How long a service may hold the run up."""

    def wake(self, instant: Instant) -> Mapping[str, Reply]:
        """Runs the services of one instant, and returns the reply of each."""

    def check(self) -> None:
        """Raises `HostError` if a service is dead or hung. It is cheap, and is called while a paced run waits."""


class Pace(Protocol):
    def wait(self, scheduler: Scheduler, due_us: int) -> bool:
        """Waits for at most 0.1 s. Returns whether the instant may run now; if not, the loop asks again."""


class WallClock:
    """One simulated second takes `1 / speed` seconds."""

    LONGEST_SLEEP_S = 0.1

    def __init__(self, speed: float = 1.0) -> None:
        if not speed > 0:
            raise ValueError(f"the speed must be above 0, not {speed}")
        self._speed = speed
        self._started_s: float | None = None

    def now_us(self) -> int:
        if self._started_s is None:
            self._started_s = time.monotonic()
        return int((time.monotonic() - self._started_s) * self._speed * SECOND)

    def wait(self, scheduler: Scheduler, due_us: int) -> bool:
        early_s = (due_us - self.now_us()) / SECOND / self._speed
        if early_s > 0:
            time.sleep(min(early_s, self.LONGEST_SLEEP_S))
        return early_s <= self.LONGEST_SLEEP_S


def stepper(scheduler: Scheduler, host: Host) -> Callable[[int], None]:
    """Gives the function that runs the instant that is due. It raises `HostError` or `ServiceError`."""
    watchdog, instants = StallWatchdog(host.hang_s, scheduler.seed), 0

    def step(due_us: int) -> None:
        nonlocal instants
        replies = host.wake(scheduler.begin(due_us))
        scheduler.complete(replies)
        if (instants := instants + 1) == StallWatchdog.ROUND:
            instants = 0
            watchdog.round(due_us, replies)

    return step


def drive(scheduler: Scheduler, host: Host, pace: Pace | None = None) -> None:
    step = stepper(scheduler, host)
    while (due_us := scheduler.due_us()) is not None:
        # An input that is injected during the wait may fall due before the instant that was waited for.
        if pace is None or (pace.wait(scheduler, due_us) and scheduler.due_us() == due_us):
            step(due_us)
        else:
            host.check()
