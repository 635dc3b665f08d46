"""Messages to and from the runtime: the life of a service, and of a link."""

from klarsignal.messages.base import Message


class Start(Message, frozen=True):
    """Builds the receiver from its config. A service that is already running loses its state: a restart."""


class Stop(Message, frozen=True):
    """Drops the receiver."""


class SetLink(Message, frozen=True):
    """Cuts or mends the link between two addresses."""

    one: str
    other: str
    up: bool


class LinkDown(Message, frozen=True):
    """Nothing has come from the peer for the link's supervision time."""

    peer: str


class LinkUp(Message, frozen=True):
    """The peer is there again and knows nothing: send it your whole state."""

    peer: str
