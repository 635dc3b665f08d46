"""A service's side of the runtime: its context, its timers, and what it has emitted since it was woken."""

import heapq
import operator
from collections.abc import Hashable, Iterable, Iterator

from msgspec import Struct

from klarsignal.messages import wire
from klarsignal.messages.base import Message, Record
from klarsignal.messages.control import Start, Stop
from klarsignal.runtime.draws import KeyedDraws, draw
from klarsignal.runtime.errors import FROM_OUTSIDE, ServiceError, text_of
from klarsignal.service import Service, Timer

__all__ = ["HostedService", "Reply", "ServiceError", "ServicePort", "describe", "draw"]

_LIFE = frozenset((Start, Stop))


class Reply(Struct, array_like=True, gc=False):
    """All that one service did at one instant."""

    sent: list[tuple[str, int, bytes]]
    """(receiver, delay in µs, payload). A record has no receiver."""
    wake_us: int | None
    """When its next timer is due."""


def describe(inbox: Iterable[Message | Record]) -> str:
    """What woke a service, for the log."""
    return ",".join(type(message).__name__ for message in inbox) or "timer"


class ServicePort:
    """The `Context` that a service is handed."""

    def __init__(self, seed: int) -> None:
        self.now_us = 0
        self.draws = KeyedDraws(seed)
        self._sent: list[tuple[str, int, bytes]] = []
        self._published: dict[tuple[type[Record], str], Record] = {}
        self._timers: dict[Timer, int] = {}
        self._queue: list[tuple[int, int, Timer]] = []
        self._settings = 0
        self._timers_changed = False
        self.wake_us: int | None = None
        """As of the last reply."""

    def send(self, receiver: str, message: Message, after_us: int = 0) -> None:
        if not (receiver and isinstance(receiver, str)):
            raise ValueError(f"{receiver!r} is not an address")
        self._sent.append((receiver, operator.index(after_us) if after_us > 0 else 0, wire.encode(message)))

    def publish(self, record: Record) -> None:
        key = (type(record), record.id)
        if self._published.get(key) != record:
            self._published[key] = record
            self.report(record)

    def report(self, record: Record) -> None:
        self._sent.append(("", 0, wire.encode(record)))

    def set_timer(self, timer: Timer, at_us: int) -> None:
        self._settings += 1
        self._timers_changed = True
        self._timers[timer] = self._settings
        heapq.heappush(self._queue, (max(operator.index(at_us), self.now_us + 1), self._settings, timer))

    def cancel_timer(self, timer: Timer) -> None:
        if self._timers.pop(timer, None):
            self._timers_changed = True

    def draw(self, *key: Hashable) -> float:
        return self.draws.draw(key)

    def happens(self, chance: float, *key: Hashable) -> bool:
        return self.draws.happens(chance, key)

    def outlasts(self, chance: float, *key: Hashable) -> bool:
        return self.draws.outlasts(chance, key)

    def pending(self) -> list[tuple[int, Timer]]:
        """The timers that are set, in the order that they will expire."""
        return [(at_us, timer) for at_us, setting, timer in sorted(self._queue) if self._timers.get(timer) == setting]

    def future(self) -> object:
        """What it has published only spares the trace a repeat."""
        return self.pending()

    @property
    def is_blank(self) -> bool:
        """Nothing has been emitted since the last reply, and its time to wake still holds."""
        return not self._sent and not self._timers_changed

    def expired(self) -> Iterator[Timer]:
        """The timers that are due now, in the order that they were set."""
        while self._next_due_us() == self.now_us:
            timer = heapq.heappop(self._queue)[2]
            del self._timers[timer]
            self._timers_changed = True
            yield timer

    def forget(self) -> None:
        """Drops what belonged to a service that is gone. What it has already emitted still goes out."""
        self._published.clear()
        self._timers.clear()
        self._timers_changed = True

    def reply(self) -> Reply:
        sent, self._sent = self._sent, []
        if self._timers_changed:
            self.wake_us, self._timers_changed = self._next_due_us(), False
        return Reply(sent, self.wake_us)

    def _next_due_us(self) -> int | None:
        queue = self._queue
        while queue and self._timers.get(queue[0][2]) != queue[0][1]:
            heapq.heappop(queue)
        return queue[0][0] if queue else None


class HostedService:
    """Holds the service at one address, in whichever process hosts it."""

    def __init__(self, address: str, cls: type[Service], config: Struct, seed: int) -> None:
        self._address, self._cls, self._config = address, cls, config
        self.service: Service | None = None
        self.port = ServicePort(seed)

    def future(self) -> object:
        return self.service, self.port

    def wake(self, now_us: int, inbox: Iterable[tuple[str, Message]]) -> Reply:
        """Gives the service one instant's messages, then its expired timers."""
        port = self.port
        port.now_us = now_us
        try:
            for sender, message in inbox:
                if type(message) in _LIFE:
                    port.forget()
                    self.service = None
                    if isinstance(message, Start):
                        self.service = self._cls(self._config)
                        self.service.start(port)
                elif self.service is not None:
                    self.service.receive(port, sender, message)
            if port.wake_us == now_us and self.service is not None:
                for timer in port.expired():
                    self.service.expire(port, timer)
        except FROM_OUTSIDE:
            raise
        except BaseException as error:
            raise ServiceError(self._address, now_us, f"{type(error).__name__}: {text_of(error)}") from error
        return port.reply()
