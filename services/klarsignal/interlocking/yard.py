"""What the interlocking believes: what its controllers and line blocks last told it, and what it has locked."""

from collections.abc import Iterator

from msgspec import Struct, field

from klarsignal.interlocking.config import InterlockingConfig
from klarsignal.interlocking.passage import Passage
from klarsignal.messages.field import Wire
from klarsignal.messages.routes import RoutePhase
from klarsignal.messages.track import Lie, Stretch
from klarsignal.routes.model import Part, Route


class Lock(Struct, eq=False):
    """A route from the moment that it is accepted. One that is still being set already keeps others out."""

    route: Route
    phase: RoutePhase = RoutePhase.SETTING
    released: int = 0
    """How many of its parts, from the start."""
    gave_proceed: bool = False
    passages: list[Passage] = field(default_factory=list)
    """At its start, and at the end of each part."""

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.route.parts[self.released :]

    @property
    def stretches(self) -> Iterator[Stretch]:
        return (stretch for part in self.parts for stretch in part.stretches)


class Yard:
    def __init__(self, config: InterlockingConfig) -> None:
        self.config = config
        self.locks: dict[str, Lock] = {}
        self.clear = dict.fromkeys(config.section_owners, False)
        self.detected: dict[str, Lie | None] = dict.fromkeys(config.points_owners)
        self.indications: set[tuple[str, Wire]] = set()
        """(line, wire) for each that is energised."""

    def others(self, route: Route) -> Iterator[Lock]:
        return (lock for lock in self.locks.values() if lock.route.id != route.id)

    def held(self, points: str) -> Iterator[tuple[Lock, Lie]]:
        """The routes that hold these points, in their path or for their flank (0632 7.6.1, 7.6.2)."""
        for lock in self.locks.values():
            for part in lock.parts:
                yield from ((lock, lie) for name, lie in (*part.points, *part.flank.points) if name == points)

    def forget(self, address: str) -> None:
        """A link is lost: all behind it counts as occupied, undetected and dead."""
        config = self.config
        self.clear.update((section, False) for section, owner in config.section_owners.items() if owner == address)
        self.detected.update((points, None) for points, owner in config.points_owners.items() if owner == address)
        self.indications = {(line, wire) for line, wire in self.indications if config.lines[line].address != address}
