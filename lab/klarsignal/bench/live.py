"""Paces a run, and feeds it inputs from other threads. It is all that a panel, a broker or an outside unit needs."""

import contextlib
import queue
from typing import Final

from klarsignal.messages.base import Message
from klarsignal.messages.units import SECOND
from klarsignal.runtime.drive import WallClock
from klarsignal.runtime.scheduler import Scheduler

MOST_WAITING: Final = 1000


class Live:
    """A `Pace` for `execute`. A simulated second takes `1 / speed` seconds, and with no speed no time at all.

    An input is stamped when the run takes it. It goes into the trace, so `replay` gives the same run.
    """

    def __init__(self, speed: float | None = 1.0) -> None:
        self._clock = None if speed is None else WallClock(speed)
        self._speed = speed or 1.0
        self._inputs: queue.Queue[tuple[str, Message]] = queue.Queue(MOST_WAITING)

    def send(self, receiver: str, message: Message) -> bool:
        """For any thread. It never blocks, and returns false if too many inputs are waiting already."""
        try:
            self._inputs.put_nowait((receiver, message))
        except queue.Full:
            return False
        return True

    def wait(self, scheduler: Scheduler, due_us: int) -> bool:
        early_s = (due_us - self._clock.now_us()) / SECOND / self._speed if self._clock else 0.0
        with contextlib.suppress(queue.Empty):
            receiver, message = self._inputs.get(timeout=max(0.0, min(early_s, WallClock.LONGEST_SLEEP_S)))
            scheduler.inject(receiver, message, min(due_us, self._clock.now_us()) if self._clock else 0)
            return False
        return early_s <= WallClock.LONGEST_SLEEP_S
