"""An interlocking by itself, with a lineside that obeys it and track circuits that a test works by hand."""

import heapq
import itertools

from interlocking.plants import plant_of
from klarsignal.interlocking import Interlocking
from klarsignal.messages import wire
from klarsignal.messages.control import Start
from klarsignal.messages.field import PointsDetected, Relay, SectionDetected, ShowAspect, ThrowPoints, Wire
from klarsignal.messages.routes import Command, CommandReply, RouteState, RouteStatus, TrainReport, Verb
from klarsignal.railway.routes.derive import derive_routes
from klarsignal.runtime.port import HostedService
from klarsignal.scenario.compile.lineside import Owners, interlocking_config


class Box:
    def __init__(self, plant, *overrides):
        self.plant = plant_of(plant, *overrides)
        self.routes = derive_routes(self.plant)
        self.lies = {name: each.lie for name, each in self.plant.movables.items()}
        self.stuck = set()
        self.sent = []
        self._cell = HostedService(
            "interlocking", Interlocking, interlocking_config(self.plant, Owners(self.plant), self.routes), 0
        )
        self._now_us, self._wake_us, self._due, self._order = 0, None, [], itertools.count()
        self.restart()

    def restart(self):
        self.tell(Start())
        for section in self.plant.sections:
            self.tell(SectionDetected(section, True))
        for name, lie in self.lies.items():
            self.tell(PointsDetected(name, lie))

    def tell(self, message, sender="test"):
        self._wake([(sender, message)])
        return self.after(0)

    def after(self, seconds):
        until_us = self._now_us + round(seconds * 1e6) + 10
        while times := [
            t for t in (self._wake_us, *(due[0] for due in self._due[:1])) if t is not None and t <= until_us
        ]:
            self._now_us = min(times)
            self._wake([heapq.heappop(self._due)[2:]] if self._due and self._due[0][0] == self._now_us else [])
        self._now_us = until_us
        return self

    def command(self, verb, target):
        """The clauses of the obstacles. With none, it was accepted."""
        self.tell(Command(Verb(verb), target))
        return {obstacle.clause.removeprefix("0632 ") for obstacle in self.last(CommandReply).obstacles}

    def do(self, verb, target):
        assert not self.command(verb, target), self.last(CommandReply).obstacles
        return self.after(6) if verb.startswith(("set", "throw", "exchange")) else self

    def lock(self, *routes):
        for route in routes:
            self.do("set_route", route)
            assert self.phase(route) in ("locked", "proceed"), self.last(RouteState, id=route)
        return self

    def occupy(self, *sections):
        for section in sections:
            self.tell(SectionDetected(section, False))
        return self

    def clear(self, *sections):
        for section in sections:
            self.tell(SectionDetected(section, True))
        return self

    def run(self, *sections):
        """A short train that is on the first of these runs to the last."""
        self.occupy(sections[0])
        for behind, ahead in itertools.pairwise(sections):
            self.occupy(ahead).clear(behind)
        return self

    def report(self, route, front_m, standing=True, rear_m=0.0, on_sight=False):
        return self.tell(TrainReport("1", route, float(front_m), float(rear_m), standing, on_sight))

    def all(self, kind, **fields):
        return [m for m in self.sent if isinstance(m, kind) and all(getattr(m, k) == v for k, v in fields.items())]

    def last(self, kind, **fields):
        return next(reversed(self.all(kind, **fields)), None)

    def phase(self, route):
        status = self.last(RouteStatus, route=route)
        return status.phase if status else "free"

    def held(self, route):
        """The sections that are still locked."""
        return list(self.last(RouteStatus, route=route).sections)

    def waits_for(self, route):
        return {obstacle.clause.removeprefix("0632 ") for obstacle in self.last(RouteState, id=route).waits_for}

    def aspect(self, signal):
        return self.last(ShowAspect, signal=signal).aspect

    def is_up(self, wire_name):
        return self.last(Relay, wire=Wire(wire_name)).energised

    def frees_after(self, route, seconds):
        """Whether it is still locked just before that time from now, and free just after."""
        return self.after(seconds - 0.1).phase(route) != "free" and self.after(0.2).phase(route) == "free"

    def _wake(self, inbox):
        reply = self._cell.wake(self._now_us, inbox)
        self._wake_us = reply.wake_us
        for receiver, _, payload in reply.sent:
            message = wire.decode(payload)
            self.sent.append(message)
            match message:
                case ThrowPoints(points, lie) if points not in self.stuck:
                    self.lies[points] = lie
                    self._answer(0, receiver, PointsDetected(points, None))
                    self._answer(5, receiver, PointsDetected(points, lie))
                case Relay(Wire.WANT_OUT, energised):
                    self._answer(0, receiver, Relay(Wire.LOCKED_OUT, energised))

    def _answer(self, after_s, sender, message):
        heapq.heappush(self._due, (self._now_us + after_s * 1_000_000 + 1, next(self._order), sender, message))
