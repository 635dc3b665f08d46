"""Virtual time. The scheduler has no I/O: a host asks it for the next instant, wakes the services, and hands back
their replies.

An instant's messages are traced first, in the order (sender, sequence number), then the records that it gave rise
to, in the same order. The order in which the services answer never shows.

The services that are there from the start are built at time 0, before anything can reach them.
"""

import heapq
from collections.abc import Mapping, Sequence
from typing import Protocol

from msgspec import DecodeError, Struct

from klarsignal.messages import wire
from klarsignal.messages.addresses import DIRECTOR, OUTSIDE, RUNTIME
from klarsignal.messages.base import Message, Record
from klarsignal.messages.control import LinkDown, LinkUp, SetLink, Start, Stop
from klarsignal.runtime.deployment import Deployment, Link
from klarsignal.runtime.errors import ServiceError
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


def _decode(sender: str, sent_us: int, payload: bytes) -> Message | Record:
    try:
        return wire.decode(payload)
    except DecodeError as error:
        raise ServiceError(sender, sent_us, f"it emitted something that is not valid on the wire: {error}") from error


class Scheduler:
    def __init__(
        self, deployment: Deployment, seed: int, director: Director, observers: Sequence[Observer] = ()
    ) -> None:
        self.now_us = 0
        self.events = 0
        self._director, self._observers = director, observers
        self._directors_port = Port(seed)
        self._placed = {placement.address for placement in deployment.placements}
        self._links = Links(deployment.links)
        self._running: set[str] = set()
        self._stopped_us: dict[str, int] = {}
        self._sequences: dict[str, int] = {}
        self._messages: list[tuple[int, str, int, str, int, bytes]] = []
        self._wake_us: dict[str, int | None] = {}
        self._wakes: list[tuple[int, str]] = []
        for placement in deployment.placements:
            if placement.at_start:
                entry = (0, RUNTIME, self._next_sequence(RUNTIME), placement.address, 0, wire.encode(Start()))
                heapq.heappush(self._messages, entry)
        director.start(self._directors_port)
        self._hear_director()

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
            body = _decode(sender, sent_us, payload)
            if sender == RUNTIME and isinstance(body, LinkDown) and not self._silent(body.peer, receiver, sent_us):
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
        self._hear_director()

    def inject(self, receiver: str, message: Message, at_us: int) -> None:
        """An input from outside. It is stamped later than the last instant run."""
        at_us = max(at_us, self.now_us + 1)
        entry = (at_us, OUTSIDE, self._next_sequence(OUTSIDE), receiver, at_us, wire.encode(message))
        heapq.heappush(self._messages, entry)

    def _arrives(self, sender: str, receiver: str, sent_us: int, body: object) -> bool:
        match body:
            case Start() if receiver in self._placed:
                if self._stopped_us.pop(receiver, None) is not None or receiver in self._running:
                    for link in self._links.supervised_at(receiver):
                        if link.sender == receiver:
                            self._tell_if_up(link)
                        else:
                            self._tell_if_down(link)
                self._running.add(receiver)
                return True
            case Stop() if receiver in self._running:
                self._running.remove(receiver)
                self._stopped_us[receiver] = self.now_us
                for link in self._links.supervised_at(receiver):
                    if link.sender == receiver:
                        self._tell_if_down(link)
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
                    self._tell_if_up(link)
                else:
                    self._tell_if_down(link)

    def _silent(self, sender: str, receiver: str, since_us: int) -> bool:
        """Whether the link has been cut, or its sender stopped, all the time since."""
        stopped_us = self._stopped_us.get(sender)
        return (stopped_us is not None and stopped_us <= since_us) or self._links.is_cut_since(
            sender, receiver, since_us
        )

    def _tell_if_up(self, link: Link) -> None:
        if not self._silent(link.sender, link.receiver, self.now_us):
            self._post(RUNTIME, link.receiver, 0, wire.encode(LinkUp(link.sender)))

    def _tell_if_down(self, link: Link) -> None:
        if self._silent(link.sender, link.receiver, self.now_us):
            self._post(RUNTIME, link.receiver, link.supervision_us or 0, wire.encode(LinkDown(link.sender)))

    def _hear_director(self) -> None:
        """The director observes its own records too, and may act on them."""
        while True:
            reply = self._directors_port.reply()
            self._take(DIRECTOR, reply)
            if not reply.sent:
                return

    def _take(self, sender: str, reply: Reply) -> None:
        for receiver, after_us, payload in reply.sent:
            if receiver:
                self._post(sender, receiver, after_us, payload)
            else:
                sequence = self._next_sequence(sender)
                record = _decode(sender, self.now_us, payload)
                self._trace(Event(self.now_us, sender, sequence, "", self.now_us, record, payload))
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
