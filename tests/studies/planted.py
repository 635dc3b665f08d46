"""Services with a bug planted in them."""

import os
import threading
import weakref

from klarsignal.messages.radio import CallDown, CallUp, RadioData
from klarsignal.rbc import Rbc
from klarsignal.rbc.area import RbcArea
from klarsignal.rbc.claims import Claims


class TwoCallsOnly(Rbc):
    """It has no room for a third call."""

    calls = 0

    def receive(self, ctx, sender, message):
        self.calls += isinstance(message, CallUp)
        if self.calls > 2:
            raise IndexError("no room for a third call")
        super().receive(ctx, sender, message)


class BadMoment(Rbc):
    """It fails if a call goes down in one second in which h-line-2a, with no fault, sends nothing."""

    def receive(self, ctx, sender, message):
        if isinstance(message, CallDown) and 70.5e6 < ctx.now_us < 71.5e6:
            raise IndexError("a bad moment")
        super().receive(ctx, sender, message)


class DeafInAProcess(Rbc):
    """It breaks the rule that a service does the same wherever it runs."""

    def receive(self, ctx, sender, message):
        if os.environ.get("SOAK_TEST_PID") == str(os.getpid()):
            super().receive(ctx, sender, message)


class _NoClaims(Claims):
    def is_held(self, route):
        return False


class _NeverFailing(RbcArea):
    def is_failing(self, route):
        return False


class TakesItsWordAsHeard(Rbc):
    """It counts a shorter MA as heard once it is sent, and gives MAs over routes that are being released."""

    def __init__(self, config):
        super().__init__(config)
        self._area.claims.__class__, self._area.__class__ = _NoClaims, _NeverFailing


class WithALock(Rbc):
    """It cannot be copied."""

    def __init__(self, config):
        super().__init__(config)
        self._lock = threading.Lock()


class WithHiddenState(Rbc):
    """A copy of it knows nothing of the calls so far, and is deaf."""

    def receive(self, ctx, sender, message):
        if isinstance(message, CallUp):
            _CALLED.add(self)
        if self in _CALLED or not isinstance(message, RadioData):
            super().receive(ctx, sender, message)


_CALLED = weakref.WeakSet()
