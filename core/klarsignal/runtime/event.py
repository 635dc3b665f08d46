"""One line of a run's history."""

from collections.abc import Callable

from msgspec import Struct

from klarsignal.messages.base import Message, Record


class Event(Struct, frozen=True, gc=False):
    """A message at its arrival, or a record at its publication."""

    at_us: int
    sender: str
    sequence: int
    """Counts all that this sender has emitted."""
    receiver: str
    """Empty for a record."""
    sent_us: int
    body: Message | Record
    payload: bytes
    """`body` as its sender encoded it."""
    lost: bool = False
    """The link was cut, or nobody was at the address."""


Observer = Callable[[Event], None]
