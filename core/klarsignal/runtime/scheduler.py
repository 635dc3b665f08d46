"""Virtual time. The scheduler has no I/O: a host asks it for the next instant, wakes the services, and hands back
their replies.

An instant's messages are traced first, in the order (sender, sequence number), then the records that it gave rise
to, in the same order. The order in which the services answer never shows.
"""

import heapq
from collections.abc import Mapping, Sequence
from typing import Protocol

from msgspec import Struct

from klarsignal.messages import wire
from klarsignal.messages.addresses import DIRECTOR, OUTSIDE, RUNTIME
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown, LinkUp, SetLink, Start, Stop
from klarsignal.runtime.deployment import Deployment
from klarsignal.runtime.event import Event, Observer
from klarsignal.runtime.links import Links
from klarsignal.runtime.port import Port, Reply
from klarsignal.service import Context, Timer


class Director(Protocol):
    """Reads each event beside the scheduler, acts by ordinary messages, and ends the run."""

    @property
    def finished(self) -> bool: ...

    def start(self, ctx: Context) -> None: ...

    def observe(self, ctx: Context, event: Event) -> None: ...

    def expire(self, ctx: Context, timer: Timer) -> None: ...


class Instant(Struct):
    now_us: int
    inboxes: dict[str, list[Event]]
    """The services to wake. They may run at once. An empty inbox is a timer."""


class Scheduler:
    def __init__(
        self, deployment: Deployment, seed: int, director: Director, observers: Sequence[Observer] = ()
    ) -> None:
        self.now_us = 0
        self.events = 0
        self._director, self._observers = director, observers
        self._directors_port = Port(seed)
        self._links = Links(deployment.links)
        self._running: set[str] = set()
        self._sequences: dict[str, int] = {}
        self._messages: list[tuple[int, str, int, str, int, bytes]] = []
        self._wake_us: dict[str, int | None] = {}
        self._wakes: list[tuple[int, str]] = []
        for placement in deployment.placements:
            if placement.at_start:
                self._post(RUNTIME, placement.address, 0, wire.encode(Start()))
        director.start(self._directors_port)
        self._take(DIRECTOR, self._directors_port.reply())

    def due_us(self) -> int | None:
        """When the next instant is. `None` when the run is over."""
        if self._director.finished:
            return None
        wakes = self._wakes
        while wakes and self._wake_us[wakes[0][1]] != wakes[0][0]:
            heapq.heappop(wakes)
        if self._messages:
            return min(self._messages[0][0], wakes[0][0]) if wakes else self._messages[0][0]
        return wakes[0][0] if wakes else None

    def begin(self, now_us: int) -> Instant:
        """Opens the instant that `due_us` gave, and traces its messages."""
        self.now_us = self._directors_port.now_us = now_us
        inboxes: dict[str, list[Event]] = {}
        messages, wakes = self._messages, self._wakes
        while messages and messages[0][0] == now_us:
            _, sender, sequence, receiver, sent_us, payload = heapq.heappop(messages)
            body = wire.decode(payload)
            if isinstance(body, LinkDown) and not self._links.is_cut_since(body.peer, receiver, sent_us):
                continue
            arrives = self._arrives(sender, receiver, sent_us, body)
            event = Event(now_us, sender, sequence, receiver, sent_us, body, payload, not arrives)
            self._trace(event)
            if arrives and receiver not in (RUNTIME, DIRECTOR, OUTSIDE):
                inboxes.setdefault(receiver, []).append(event)
        while wakes and wakes[0][0] == now_us:
            address = heapq.heappop(wakes)[1]
            if self._wake_us[address] == now_us and address != DIRECTOR:
                inboxes.setdefault(address, [])
        return Instant(now_us, inboxes)

    def complete(self, replies: Mapping[str, Reply]) -> None:
        """Closes the instant with the reply of every service that it woke."""
        for address in sorted(replies):
            self._take(address, replies[address])
        for timer in self._directors_port.expired():
            self._director.expire(self._directors_port, timer)
        self._take(DIRECTOR, self._directors_port.reply())

    def inject(self, receiver: str, message: Message, at_us: int) -> None:
        """An input from outside. It is stamped later than the last instant run."""
        at_us = max(at_us, self.now_us + 1)
        entry = (at_us, OUTSIDE, self._next_sequence(OUTSIDE), receiver, at_us, wire.encode(message))
        heapq.heappush(self._messages, entry)

    def _arrives(self, sender: str, receiver: str, sent_us: int, body: object) -> bool:
        match body:
            case Start():
                if receiver in self._running:
                    for peer in self._links.supervisors(receiver):
                        self._post(RUNTIME, peer, 0, wire.encode(LinkUp(receiver)))
                self._running.add(receiver)
                return True
            case Stop() if receiver in self._running:
                self._running.remove(receiver)
                return True
            case SetLink() if receiver == RUNTIME:
                self._set_link(body)
                return True
        if receiver in self._running:
            return not self._links.drops(sender, receiver, sent_us)
        return receiver in (DIRECTOR, OUTSIDE)

    def _set_link(self, order: SetLink) -> None:
        if self._links.set(order.one, order.other, order.up, self.now_us):
            for link in self._links.supervised(order.one, order.other):
                if order.up:
                    self._post(RUNTIME, link.receiver, 0, wire.encode(LinkUp(link.sender)))
                else:
                    self._post(RUNTIME, link.receiver, link.supervision_us or 0, wire.encode(LinkDown(link.sender)))

    def _take(self, sender: str, reply: Reply) -> None:
        for receiver, after_us, payload in reply.sent:
            if receiver:
                self._post(sender, receiver, after_us, payload)
            else:
                sequence = self._next_sequence(sender)
                self._trace(Event(self.now_us, sender, sequence, "", self.now_us, wire.decode(payload), payload))
        if reply.wake_us is not None and reply.wake_us != self._wake_us.get(sender):
            heapq.heappush(self._wakes, (reply.wake_us, sender))
        self._wake_us[sender] = reply.wake_us

    def _post(self, sender: str, receiver: str, after_us: int, payload: bytes) -> None:
        at_us = self.now_us + max(1, after_us + self._links.latency_us(sender, receiver))
        heapq.heappush(self._messages, (at_us, sender, self._next_sequence(sender), receiver, self.now_us, payload))

    def _next_sequence(self, sender: str) -> int:
        sequence = self._sequences[sender] = self._sequences.get(sender, 0) + 1
        return sequence

    def _trace(self, event: Event) -> None:
        self.events += 1
        for observe in self._observers:
            observe(event)
        self._director.observe(self._directors_port, event)
