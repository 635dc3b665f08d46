"""A token that goes round a ring, and a service that only wakes, on our own runtime."""

import time

from msgspec import Struct

from klarsignal.launch.kinds import kinds_with
from klarsignal.messages.radio import Call
from klarsignal.runtime.deployment import Deployment, Placement
from klarsignal.runtime.drive import drive
from klarsignal.runtime.inline import InlineHost
from klarsignal.runtime.scheduler import Scheduler
from klarsignal.service import Timer

NODES = 6


class Tick(Timer, frozen=True):
    pass


class Node:
    """With no `next` it only wakes itself."""

    class Config(Struct, frozen=True):
        next: str | None
        is_first: bool

    def __init__(self, config):
        self._config = config

    def start(self, ctx):
        if self._config.next is None:
            ctx.set_timer(Tick(), 1)
        elif self._config.is_first:
            ctx.send(self._config.next, Call("token"))

    def receive(self, ctx, sender, message):
        ctx.send(self._config.next, message)

    def expire(self, ctx, timer):
        ctx.set_timer(timer, ctx.now_us + 1)


class Stopwatch:
    """A director that ends the run. A hop takes one simulated microsecond."""

    finished = False

    def __init__(self, hops):
        self._hops = hops

    def start(self, ctx):
        ctx.set_timer(Tick(), self._hops)

    def observe(self, ctx, event):
        pass

    def expire(self, ctx, timer):
        self.finished = True


def hop_s(hops, nodes=NODES, processes=False):
    names = [f"node{n}" for n in range(nodes)]
    nexts = [*names[1:], names[0]] if nodes > 1 else [None]
    plan = Deployment(tuple(Placement(a, a, Node.Config(b, a == names[0])) for a, b in zip(names, nexts, strict=True)))
    classes = dict.fromkeys(names, "rings:Node")
    if not processes:
        return _timed(plan, InlineHost(plan, kinds_with(classes), 0), hops)
    from klarsignal.launch.processes import ProcessHost

    with ProcessHost(plan, 0, replace=classes) as host:
        return _timed(plan, host, hops)


def _timed(plan, host, hops):
    scheduler, started_s = Scheduler(plan, 0, Stopwatch(hops)), time.perf_counter()
    drive(scheduler, host)
    assert scheduler.now_us == hops
    return (time.perf_counter() - started_s) / hops
