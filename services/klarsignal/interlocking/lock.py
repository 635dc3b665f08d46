"""A route from the moment that it is accepted. One that is still being set already keeps others out."""

from collections.abc import Iterator

from klarsignal.interlocking.passage import PassageControl
from klarsignal.messages.routes import RouteKind, RoutePhase
from klarsignal.messages.track import Lie, Stretch
from klarsignal.railway.routes.model import Part, Protection, Route


class Lock:
    def __init__(self, route: Route, kind: RouteKind) -> None:
        self.route, self.kind = route, kind
        self.id = route.id
        self.phase = RoutePhase.SETTING
        self.parts: dict[int, Part] = dict(enumerate(route.parts))
        """Those that are still locked, by their number."""
        self.passages: list[PassageControl] = []
        """At the start of each part, and at the route's end."""
        self.occupied_at_locking: set[int] = set()
        self.gave_proceed = False
        self.acknowledged = False
        """The dispatcher's K15, or leave for proceed on sight. It lapses with the proceed (0625-7.3.9b)."""
        self.entered = False
        self.resumed = False
        """The dispatcher says that its train is inside it already."""
        self.untied = False
        """No MA ties a train to it, so occupations in sequence do not release it (0629-10.1f)."""
        self.held = False
        """The RBC says that a train may hold an authority over it."""
        self.overdue = False
        """The time for its release has come, and it waits until it is no longer held."""
        self.approach_locked = False
        self.exchanged: dict[str, bool] = {}
        """Flank objects that are being exchanged, and whether the substitute has taken over."""
        self.counting: set[int] = set()
        """The parts whose timed release is running."""
        self.halted_in: int | None = None
        """The part in whose stated area its train stands, while the rest is being taken out of its MA."""
        self.stands = False
        """Its train has reported a standstill near the end."""

    @property
    def is_simplified(self) -> bool:
        """Then it has neither flank nor front protection, and its track is not proved clear (0632-7.5a)."""
        return self.kind is RouteKind.SIMPLIFIED

    @property
    def has_start(self) -> bool:
        return 0 in self.parts

    @property
    def has_end(self) -> bool:
        """All beyond the end is freed with the last part (0632-9.2.5b)."""
        return len(self.route.parts) - 1 in self.parts

    @property
    def sections(self) -> Iterator[str]:
        return (section for part in self.parts.values() for section in part.sections)

    @property
    def stretches(self) -> Iterator[Stretch]:
        return (stretch for part in self.parts.values() for stretch in part.stretches)

    @property
    def signals(self) -> Iterator[str]:
        return (signal for part in self.parts.values() for signal in part.signals)

    @property
    def movables(self) -> Iterator[tuple[str, Lie]]:
        return (position for part in self.parts.values() for position in part.movables)

    @property
    def flanks(self) -> Iterator[Protection]:
        """A flank is freed with the part that needed it (0632-9.2.5a)."""
        for part in () if self.is_simplified else self.parts.values():
            for flank in part.flanks:
                yield flank
                yield from (self.route.substitute(name) for name, _ in flank.points if name in self.exchanged)

    @property
    def flank_movables(self) -> Iterator[tuple[str, Lie]]:
        """Without those from which another object has taken over (0632-9.2.5a)."""
        return ((name, lie) for flank in self.flanks for name, lie in flank.points if not self.exchanged.get(name))

    @property
    def front(self) -> Protection | None:
        return self.route.beyond.front if self.has_end and not self.is_simplified else None

    @property
    def protections(self) -> Iterator[Protection]:
        yield from self.flanks
        if self.front:
            yield self.front

    def protection_from(self, kind: RouteKind) -> tuple[Stretch, ...]:
        """Its protection distance, as far as a route of that kind must keep off."""
        beyond = self.route.beyond
        return () if not self.has_end else beyond.from_shunting if kind is RouteKind.SHUNTING else beyond.from_trains

    def is_continued_by(self, other: "Lock") -> bool:
        return other.route.start in self.route.beyond.successors
