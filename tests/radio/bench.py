"""The radio alone in a cell, with scripted ends. Times are in seconds, at the radio's own edge."""

import heapq
from itertools import count

from klarsignal.messages import wire
from klarsignal.messages.control import Start
from klarsignal.messages.radio import Call, CallDown, CallUp, Outage, RadioData, RadioFault, RadioLoss
from klarsignal.messages.units import SECOND, micros
from klarsignal.radio import Radio, RadioSettings
from klarsignal.runtime.port import HostedService

TRAIN = "8421"
UNIT = f"obu/{TRAIN}"


def payload(number=0, message=3, size=10):
    return (bytes([message]) + number.to_bytes(4)).ljust(size, b"\0")


class Bench:
    def __init__(self, settings=None, *, seed=0, redial=False, **values):
        self._cell = HostedService("radio", Radio, settings or RadioSettings(**values), seed)
        self._redial = redial
        self._script, self._order = [], count()
        self.wake_us = None
        self.wakes = 0
        self.log = []
        self.tell(0, Start(), "runtime")

    def tell(self, at_s, message, sender="director"):
        heapq.heappush(self._script, (micros(at_s), next(self._order), sender, message))
        return self

    def call(self, at_s=0, train=TRAIN):
        return self.tell(at_s, Call(train), f"obu/{train}")

    def up(self, at_s, number=0, train=TRAIN, message=136, size=10):
        return self.tell(at_s, RadioData(train, payload(number, message, size)), f"obu/{train}")

    def down(self, at_s, number=0, train=TRAIN, message=3, size=10):
        return self.tell(at_s, RadioData(train, payload(number, message, size)), "rbc")

    def stream(self, messages, every_s, size=10):
        for number in range(messages):
            self.down(100 + number * every_s, number, size=size)
        return self

    def outage(self, from_s, to_s, name="tunnel", **scope):
        return self.tell(from_s, Outage(name, True, **scope)).tell(to_s, Outage(name, False, **scope))

    def run(self, until_s=1e6):
        script = self._script
        while due := [at for at in (script[0][0] if script else None, self.wake_us) if at is not None]:
            now_us = min(due)
            if now_us > micros(until_s):
                break
            inbox = []
            while script and script[0][0] == now_us:
                inbox.append(heapq.heappop(script)[2:])
            reply = self._cell.wake(now_us, inbox)
            self.wakes, self.wake_us = self.wakes + 1, reply.wake_us
            for receiver, after_us, data in reply.sent:
                body = wire.decode(data)
                self.log.append(((now_us + after_us) / SECOND, receiver, body))
                if self._redial and isinstance(body, CallDown) and receiver != "rbc":
                    self.call((now_us + 2) / SECOND, body.train)
        return self

    def arrivals(self, receiver=UNIT):
        """(time, number) of each message."""
        return [(at, int.from_bytes(body.payload[1:5])) for at, body in self._of(RadioData, receiver)]

    def ups(self, receiver=UNIT):
        return [at for at, _ in self._of(CallUp, receiver)]

    def downs(self, receiver=UNIT):
        return [at for at, _ in self._of(CallDown, receiver)]

    def losses(self):
        return [body.reason for _, body in self._of(RadioLoss, "")]

    def faults(self, kind=None):
        return [body for _, body in self._of(RadioFault, "") if kind in (None, body.fault)]

    def _of(self, cls, receiver):
        return [(at, body) for at, to, body in self.log if to == receiver and isinstance(body, cls)]
