"""Services with a bug planted in them."""

import os

from klarsignal.messages.radio import CallUp
from klarsignal.rbc import Rbc


class TwoCallsOnly(Rbc):
    """It has no room for a third call."""

    calls = 0

    def receive(self, ctx, sender, message):
        self.calls += isinstance(message, CallUp)
        if self.calls > 2:
            raise IndexError("no room for a third call")
        super().receive(ctx, sender, message)


class DeafInAProcess(Rbc):
    """It breaks the rule that a service does the same wherever it runs."""

    def receive(self, ctx, sender, message):
        if os.environ.get("SOAK_TEST_PID") == str(os.getpid()):
            super().receive(ctx, sender, message)
