"""What a run is made of: services with their configs, and the links between them."""

from collections.abc import Mapping

from msgspec import Struct

from klarsignal.service import Service

Kinds = Mapping[str, type[Service]]
"""The class for each kind of service. It is handed to a host: a trace or a peer never names code to import."""


class Placement(Struct, frozen=True):
    address: str
    kind: str
    config: Struct
    at_start: bool = True
    """Otherwise the service is made when the director sends it `Start`."""


class Link(Struct, frozen=True):
    """One direction between two addresses. Where none is listed, a message takes 1 µs."""

    sender: str
    receiver: str
    latency_us: int
    """Includes the sender's processing time."""
    supervision_us: int | None = None
    """How long the receiver takes to notice a cut. `None` is a link that it does not supervise."""


class Deployment(Struct, frozen=True):
    placements: tuple[Placement, ...]
    links: tuple[Link, ...] = ()
