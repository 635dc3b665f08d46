"""Ends a run that would never end: a service that does not return, or one that keeps simulated time from moving.

A watchdog only reads the clock, so a run that it lets be has the trace that it would have had without it. Time in which
the whole process stood still, as after Ctrl-Z, is not held against a service.
"""

import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Final

from klarsignal.messages.addresses import DIRECTOR
from klarsignal.runtime.errors import HangError, Overdue, SetupError

HANG_S: Final = 10.0
_TICK_S: Final = 0.25
_GRACE_S: Final = 2.0
"""How long a service that has been interrupted may take to unwind."""

_overdue: dict[int, str] = {}
_last_resort: Callable[[str], None] | None = None


def checked_limit_s(hang_s: float) -> float:
    if not hang_s > 0:
        raise SetupError(f"the time after which a service counts as hung must be above 0 s, not {hang_s:g} s")
    return hang_s


def moment(now_us: int, seed: int) -> str:
    return f"at {now_us / 1e6:.3f} s of seed {seed}"


def as_a_last_resort(end: Callable[[str], None]) -> None:
    """For a program that owns its process. `end` is told of a hung service that no exception gets out of."""
    global _last_resort
    _last_resort = end


def overdue() -> list[str]:
    """The hung services of this process that no exception gets out of."""
    return list(_overdue.values())


class CallWatchdog:
    """Interrupts a service of this thread that does not return. `awake` gives its address and instant, if one runs.

    A timer's signal also ends a wait, and needs no thread, so that a soak can still fork. Only the main thread gets
    signals, and Windows has no such timer: there a thread raises the exception, which takes effect only in Python code.
    """

    def __init__(self, hang_s: float, seed: int, awake: Callable[[], tuple[str, int] | None]) -> None:
        self._hang_s, self._seed, self._awake = checked_limit_s(hang_s), seed, awake
        self._tick_s = min(_TICK_S, hang_s / 4)
        self._seen: tuple[str, int] | None = None
        self._ticks = 0
        self._finding = ""
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        if sys.platform != "win32" and _may_take(signal.SIGALRM):
            signal.signal(signal.SIGALRM, self._on_signal)
            signal.setitimer(signal.ITIMER_REAL, self._tick_s, self._tick_s)
            return
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._watch, args=[threading.get_ident()], name="watchdog", daemon=True)
        self._thread.start()

    def stop(self, error: BaseException | None) -> None:
        """`error` is what ends the run. Raises `HangError` if that is the watchdog's own doing."""
        if self._thread is not None:
            self._stopping.set()
            self._thread.join()
        elif sys.platform != "win32":
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, signal.SIG_IGN)  # Drops one that is on its way, which would end the process.
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
        _overdue.pop(id(self), None)
        if isinstance(error, Overdue):
            raise HangError(self._finding) from error

    def _on_signal(self, *_: object) -> None:
        if self._is_hung():
            raise Overdue

    def _watch(self, thread: int) -> None:
        while not self._stopping.wait(self._tick_s):
            if self._is_hung():
                import ctypes

                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overdue))

    def _is_hung(self) -> bool:
        awake = self._awake()
        self._ticks = self._ticks + 1 if awake == self._seen else 0
        self._seen, late_s = awake, self._ticks * self._tick_s - self._hang_s
        if awake is None or late_s < 0:
            return False
        self._finding = f"service {awake[0]} is hung {moment(awake[1], self._seed)}: no answer for {self._hang_s:g} s"
        if late_s >= _GRACE_S:
            _overdue[id(self)] = self._finding
            if _last_resort is not None:
                _last_resort(self._finding)
        return True


def _may_take(number: int) -> bool:
    return threading.current_thread() is threading.main_thread() and signal.getsignal(number) is signal.SIG_DFL


class StallWatchdog:
    """Finds instants that follow each other within microseconds for all of `hang_s`, as when a timer renews itself.

    It is told of the last instant of each round. Messages that take 1 µs make short bursts in any run.
    """

    ROUND: Final = 101
    """Instants. A prime, so that each of a few services that take turns is seen."""
    _DENSE_US: Final = ROUND * 100
    _LONGEST_ROUND_S: Final = 1.0

    def __init__(self, hang_s: float, seed: int) -> None:
        self._hang_s, self._seed = hang_s, seed
        self._round_us, self._round_s = 0, time.monotonic()
        self._stalled_s = 0.0
        self._woken: Counter[str] = Counter()

    def round(self, now_us: int, woken: Iterable[str]) -> None:
        """Raises `HangError`."""
        now_s, span_us = time.monotonic(), now_us - self._round_us
        took_s, self._round_us, self._round_s = now_s - self._round_s, now_us, now_s
        if span_us >= self._DENSE_US:
            self._stalled_s = 0.0
            self._woken.clear()
            return
        self._stalled_s += min(took_s, self._LONGEST_ROUND_S)
        self._woken.update(list(woken) or [DIRECTOR])
        if self._stalled_s > self._hang_s and self._woken.total() > 1:
            most = max(self._woken.values())
            names = " and ".join(sorted(name for name, count in self._woken.items() if 3 * count > most))
            step_us = max(1, round(span_us / self.ROUND))
            raise HangError(
                f"service {names} keeps simulated time from moving {moment(now_us, self._seed)}: "
                f"for {self._hang_s:g} s it has been woken about every {step_us} microseconds"
            )
