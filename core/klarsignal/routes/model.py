"""A route, with all that must hold for it to lock."""

from msgspec import Struct

from klarsignal.messages.routes import RouteKind
from klarsignal.messages.track import Lie, Stretch

Positions = tuple[tuple[str, Lie], ...]


class Flank(Struct, frozen=True):
    """What keeps vehicles from running into a route from the side."""

    points: Positions = ()
    signals: tuple[str, ...] = ()
    area: tuple[Stretch, ...] = ()
    """The track between the route and those objects, directed towards the route."""
    open_at: tuple[str, ...] = ()
    """The plant's edges from which nothing does."""


class Part(Struct, frozen=True):
    """The piece of a route in one track circuit. It releases as one (0632 chapter 7)."""

    section: str
    stretches: tuple[Stretch, ...]
    points: Positions
    flank: Flank


class Route(Struct, frozen=True):
    id: str
    kind: RouteKind
    start: str
    end: str
    """A signal, a line, or the name of a track's end."""
    parts: tuple[Part, ...]
    approach: str | None
    """The track circuit before its start."""
    beyond: str | None
    """The track circuit after its last part."""
    protection: tuple[Stretch, ...]
    """Its protection distance, along every branch."""
    successors: tuple[str, ...]
    """Its end signal, and those after it within the protection distance: routes from these continue it."""
    line: str | None
    """The line block that must be locked "out" (0632 7.6.5)."""
    release_delay_s: float

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        return tuple(stretch for part in self.parts for stretch in part.stretches)

    @property
    def positions(self) -> Positions:
        """Every set of points that it needs, in its path or for its flank."""
        return tuple(position for part in self.parts for position in (*part.points, *part.flank.points))
