"""The interface that a service is written against.

A service is a pure state machine. It is handed a context with each call, and acts only through it: no sockets,
clock, files, logging or random state of its own.
"""

from collections.abc import Hashable
from typing import Any, ClassVar, Protocol

from msgspec import Struct

from klarsignal.messages.base import Message, Record

__all__ = ["Context", "Service", "Timer"]


class Timer(Struct, frozen=True, gc=False):
    """Subclass it for each thing to wait for. A timer is its own key: two equal ones are the same timer."""


class Context(Protocol):
    @property
    def now_us(self) -> int:
        """Simulated time."""

    def send(self, receiver: str, message: Message, after_us: int = 0) -> None:
        """The message leaves after `after_us`, then takes the link's latency: at least 1 µs in all."""

    def publish(self, record: Record) -> None:
        """Puts a record in the trace, unless it equals the last one of its type and id."""

    def report(self, record: Record) -> None:
        """Puts a record in the trace even if it repeats the last: for something that happened, not a state."""

    def set_timer(self, timer: Timer, at_us: int) -> None:
        """Replaces an equal timer. It expires no sooner than 1 µs from now, after that instant's messages."""

    def cancel_timer(self, timer: Timer) -> None:
        """Does nothing if the timer is not set."""

    def draw(self, *key: Hashable) -> float:
        """A number in [0, 1) that depends only on the run's seed and the key, made of strings and integers."""

    def happens(self, chance: float, *key: Hashable) -> bool:
        """Whether that draw is below `chance`. `rate` can then make it happen, however small the chance."""

    def outlasts(self, chance: float, *key: Hashable) -> bool:
        """The same for the highest draws: whether a time that is drawn by that key is among its longest."""


class Service(Protocol):
    Config: ClassVar[type[Struct]]
    """The frozen struct that the service is built from."""

    def __init__(self, config: Any) -> None: ...

    def start(self, ctx: Context) -> None:
        """Called once, before anything else."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None: ...

    def expire(self, ctx: Context, timer: Timer) -> None: ...
