"""RBCs that hang or fail, each in its own way. They behave until the first call comes, and in seeds that they spare."""

import asyncio
import contextlib
import os
import sys
import time

from klarsignal.messages.radio import CallUp
from klarsignal.rbc import Rbc
from klarsignal.runtime.port import draw
from klarsignal.service import Timer

BAD_SEED = 5


class _Unruly(Rbc):
    def receive(self, ctx, sender, message):
        if isinstance(message, CallUp) and ctx.draw("seed") == draw(BAD_SEED, ("seed",)):
            self.misbehave(ctx)
        super().receive(ctx, sender, message)


class Spins(_Unruly):
    def misbehave(self, ctx):
        while True:
            with contextlib.suppress(Exception):
                sum(range(1000))


class Sleeps(_Unruly):
    def misbehave(self, ctx):
        time.sleep(1000)


class CatchesEverything(_Unruly):
    def misbehave(self, ctx):
        while True:
            with contextlib.suppress(BaseException):
                time.sleep(1000)


class Soon(Timer, frozen=True):
    left: int


class Fidgets(_Unruly):
    """Its timers are 1 µs apart."""

    times = 10**12

    def misbehave(self, ctx):
        ctx.set_timer(Soon(self.times), ctx.now_us + 1)

    def expire(self, ctx, timer):
        if not isinstance(timer, Soon):
            super().expire(ctx, timer)
        elif timer.left:
            ctx.set_timer(Soon(timer.left - 1), ctx.now_us + 1)


class FidgetsAWhile(Fidgets):
    times = 3000


class Exits(_Unruly):
    def misbehave(self, ctx):
        sys.exit(1)


class IsCancelled(_Unruly):
    def misbehave(self, ctx):
        raise asyncio.CancelledError("too late")


class Garbles(_Unruly):
    def misbehave(self, ctx):
        raise ValueError("no file \udce5")


class MuteError(OSError):
    def __str__(self):
        raise TypeError


class SaysNothing(_Unruly):
    def misbehave(self, ctx):
        raise MuteError


class EndsItsProcess(_Unruly):
    def misbehave(self, ctx):
        os._exit(1)


class Prints(_Unruly):
    def misbehave(self, ctx):
        print("a stray line", flush=True)


class SlowToImport:
    """Work for a pool that takes long to unpickle, as it does in a worker that has imported nothing yet."""

    def __reduce__(self):
        return _imported, ()


def _imported():
    time.sleep(2.5)
    return lambda job, seeds: job
