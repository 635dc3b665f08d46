"""Small services, a director and a deployment for testing the hosts. Worker processes import this too."""

import os
import time
from pathlib import Path

from msgspec import Struct

from klarsignal.messages.radio import Call, CallPhase, CallState, RadioData
from klarsignal.runtime.deployment import Deployment, Link, Placement
from klarsignal.runtime.drive import drive
from klarsignal.runtime.scheduler import Scheduler
from klarsignal.runtime.trace import FORMAT, RunInputs, TraceHead, Tracer
from klarsignal.service import Timer

TESTS = Path(__file__).parents[1]
HEAD = TraceHead(FORMAT, "1.0", "toys", RunInputs({"scenario": "trains: []"}, ("radio.loss=0.1",), 7))
ADDRESSES = ("rbc", "obu/1", "obu/2", "atc/1")


class Tick(Timer, frozen=True):
    n: int = 0


class Chatter:
    """Talks to its peers at random times, and records what it hears. A `Call` makes it misbehave."""

    class Config(Struct, frozen=True):
        address: str
        peers: tuple[str, ...]
        speed_mps: float = 60

    def __init__(self, config):
        self.config = config

    def start(self, ctx):
        ctx.publish(CallState("speed", CallPhase.IDLE, repr(self.config.speed_mps)))
        ctx.set_timer(Tick(), 10)

    def receive(self, ctx, sender, message):
        match message:
            case Call("raise"):
                raise ValueError("no such route")
            case Call("spin"):
                print("spinning", flush=True)
                while True:
                    pass
            case Call("print"):
                print("a stray line")
            case Call(folder):
                self.meet(Path(folder))
            case RadioData(_, payload):
                ctx.report(CallState(sender, CallPhase.UP, payload.hex()))

    def expire(self, ctx, timer):
        for peer in self.config.peers:
            ctx.send(peer, RadioData("1", bytes([int(256 * ctx.draw(self.config.address, peer, timer.n))])))
        if timer.n < 10:
            ctx.set_timer(Tick(timer.n + 1), ctx.now_us + 1 + int(3 * ctx.draw(self.config.address, timer.n)))

    def meet(self, folder):
        """Returns only when another process is here too."""
        (folder / str(os.getpid())).touch()
        while len(list(folder.iterdir())) < 2:
            time.sleep(0.005)


TOYS = dict.fromkeys(("rbc", "obu", "atc"), Chatter)
REPLACE = dict.fromkeys(TOYS, "runtime.toys:Chatter")


def deployment(*addresses):
    addresses = addresses or ADDRESSES
    return Deployment(
        tuple(
            Placement(a, a.partition("/")[0], Chatter.Config(a, tuple(b for b in addresses if b != a), 60))
            for a in addresses
        ),
        (Link("rbc", "obu/1", 2),),
    )


class Script:
    """A director that sends each (time, receiver, message), and keeps every event."""

    finished = False

    def __init__(self, *orders):
        self.orders, self.events = orders, []

    def start(self, ctx):
        for at_us, receiver, message in self.orders:
            ctx.send(receiver, message, at_us)

    def observe(self, ctx, event):
        self.events.append(event)

    def expire(self, ctx, timer):
        pass


def run(host, plan, *orders, seed=7, pace=None):
    """Returns the hash of the run."""
    tracer = Tracer(HEAD)
    drive(Scheduler(plan, seed, Script(*orders), [tracer]), host, pace)
    return tracer.sha256
