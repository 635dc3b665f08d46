"""The two kinds of thing that a service can emit. Both grow only by fields with defaults, and hold no sets."""

from msgspec import Struct


class Message(Struct, frozen=True, tag=True, gc=False):
    """Sent from one address to another. The class name is its tag on the wire."""


class Record(Struct, frozen=True, tag=True, gc=False):
    """The whole visible state of one object, published when it changes. It goes to the trace, never to a service."""

    id: str
