"""A route, with all that must hold for it to lock and all that decides its release."""

from msgspec import Struct

from klarsignal.messages.routes import RouteKind
from klarsignal.messages.track import Lie, Stretch
from klarsignal.railway.plant.route_exceptions import Release

Positions = tuple[tuple[str, Lie], ...]


class RouteError(ValueError):
    """A plant's exception for a route cannot be followed. `key` is its place under `routes`."""

    def __init__(self, key: tuple[str, ...], text: str) -> None:
        super().__init__(text)
        self.key = key


class Protection(Struct, frozen=True):
    """What keeps vehicles from running into a route, from one side or from the front."""

    at: str
    """The points or the crossing where they would, or the route's end."""
    points: Positions = ()
    """Derailers too."""
    signals: tuple[str, ...] = ()
    area: tuple[Stretch, ...] = ()
    """The track between the route and those objects, directed towards the route."""
    sections: tuple[str, ...] = ()
    """The track circuits of that area."""
    open_at: tuple[str, ...] = ()
    """The plant's edges from which nothing does."""
    at_crossing: bool = False


class Delay(Struct, frozen=True):
    seconds: float
    working: str
    """The clause, and its formula with the figures put in."""


class Part(Struct, frozen=True):
    """The piece of a route between two passage controls. It releases as one (0632 chapter 7)."""

    sections: tuple[str, ...]
    from_m: float
    to_m: float
    stretches: tuple[Stretch, ...]
    points: Positions
    derailers: tuple[str, ...]
    signals: tuple[str, ...]
    """The signals and dwarfs that face a movement through it."""
    flanks: tuple[Protection, ...]
    ways: tuple[Release, ...]
    timed: Delay
    """Of a timed release (0632 9.2.4)."""

    @property
    def movables(self) -> Positions:
        return (*self.points, *((derailer, Lie.REVERSE) for derailer in self.derailers))


class ApproachSection(Struct, frozen=True):
    """One track circuit of an approach (0632 chapter 10)."""

    section: str
    signals: tuple[str, ...] = ()
    """The interlocking's signals between it and the route's start. One at stop switches it out."""


class Beyond(Struct, frozen=True):
    """What a route needs past its end."""

    front: Protection
    """Its area is the overlap."""
    from_trains: tuple[Stretch, ...] = ()
    """The protection distance to a train route, along every branch."""
    from_shunting: tuple[Stretch, ...] = ()
    """The same to a shunting route or a local-release area."""
    successors: tuple[str, ...] = ()
    """The signals and dwarfs at its end or within those distances: routes from these continue it."""
    beside: tuple[str, ...] = ()
    """The dwarfs at a train route's end, from which no shunting route may lock meanwhile (0632 7.2)."""


class ManualReleaseRule(Struct, frozen=True):
    """How a route releases by hand (0632 9.3)."""

    delay: Delay
    occupied: Delay
    """If it is or becomes occupied."""
    approach: tuple[ApproachSection, ...]
    """With none, it has no approach locking and always waits."""
    negotiated: bool
    """It is signalled in level 2 alone, so its train is asked first."""
    on_trial: bool = False
    """Its delay is being studied, so nothing else holds it: not even a train that may have it in its MA."""


class Route(Struct, frozen=True):
    id: str
    kind: RouteKind
    """`TRAIN` or `SHUNTING`. A train route can also be locked as a special or a simplified one."""
    start: str
    end: str
    """A signal, a dwarf, a board, a line, or the name of a track's end."""
    parts: tuple[Part, ...]
    section_before: str | None
    section_after: str | None
    runs_out: bool
    """Its last part leads off the track circuits, so there is no passage control at its end."""
    beyond: Beyond
    substitutes: tuple[Protection, ...]
    """What can take over from a movable object that protects its flank (0632 7.6). Each is `at` that object."""
    line: str | None
    """The line block that must be locked "out" (0632 7.6.5)."""
    manual: ManualReleaseRule
    extends: bool = False
    """It starts at a stop lamp (0632 7.3)."""
    standstill: tuple[float, float] | None = None
    end_point_m: float | None = None
    end_point_clear: str | None = None
    end_of_mission: bool = True
    dwarfs_hold_to_m: tuple[tuple[str, float], ...] = ()
    """The dwarfs in it whose aspect ends before it does (0625 9.1), and how far along."""

    def substitute(self, movable: str) -> Protection:
        return next(each for each in self.substitutes if each.at == movable)

    @property
    def length_m(self) -> float:
        return self.parts[-1].to_m

    @property
    def stretches(self) -> tuple[Stretch, ...]:
        return tuple(stretch for part in self.parts for stretch in part.stretches)

    @property
    def sections(self) -> tuple[str, ...]:
        return tuple(section for part in self.parts for section in part.sections)

    @property
    def flanks(self) -> tuple[Protection, ...]:
        return tuple(flank for part in self.parts for flank in part.flanks)


class LocalArea(Struct, frozen=True):
    """A local-release area, with all that must hold for it to lock."""

    id: str
    sections: tuple[str, ...]
    stretches: tuple[Stretch, ...]
    points: tuple[str, ...]
    """Those that it releases for local operation. Derailers too."""
    dwarfs: tuple[str, ...]
    """Those that lead into it, from its border or inside. They allow movement while it is locked (0625 9.1.4)."""
    guards: Positions
    """The derailers that it holds: off the rail inside it, and on within its protection distance."""
    protection: tuple[Stretch, ...]
