"""Divides a route into parts, and gives each its objects, its flanks and its ways of release (0632 7, 9.2)."""

from collections.abc import Iterator
from typing import Final

from klarsignal.messages.routes import RouteKind
from klarsignal.messages.track import Place
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Derailer, Dwarf, Signal
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.route_exceptions import Release, RouteException
from klarsignal.railway.routes.delays import timed_release_delay
from klarsignal.railway.routes.flank import FlankSearch, as_given
from klarsignal.railway.routes.model import Delay, Part, Protection, RouteError
from klarsignal.railway.routes.ways import branches

_ALWAYS: Final = (Release.PASSAGE, Release.UNENTERED, Release.TURNED_BACK)


class Division:
    def __init__(self, plant: Plant, name: str, kind: RouteKind, way: Path, given: RouteException) -> None:
        self._plant, self._name, self._kind, self._way, self._given = plant, name, kind, way, given
        self._points = list(survey.points(plant, way))
        self._things = list(survey.lineside(plant, way))
        self._of_the_next = self._dwarfs_just_before(way.end)
        self.search = FlankSearch(plant, way)
        self._flanks = list(self._find_flanks())

    def parts(self, spans: list[survey.Span], in_level_2: bool) -> tuple[Part, ...]:
        """A route locks as a whole and releases by these (0632-7b)."""
        given, sections = self._given, [span.section.id for span in spans]
        self._check("parts", given.parts, sections, "section")
        self._check("flank", tuple(given.flank), [flank.at for _, flank in self._flanks], "points or crossing")
        firsts = [i for i, section in enumerate(sections) if i == 0 or not given.parts or section in given.parts]
        self._check("release", tuple(given.release), [sections[i] for i in firsts], "part that begins with section")
        parts = []
        for first, after in zip(firsts, [*firsts[1:], len(spans)], strict=True):
            from_m = spans[first].from_m if first else 0.0
            to_m = spans[after].from_m if after < len(spans) else self._way.length_m
            ways = self._ways(sections[first], after == len(spans), in_level_2)
            parts.append(self._part(tuple(sections[first:after]), from_m, to_m, ways))
        return tuple(parts)

    def _part(self, sections: tuple[str, ...], from_m: float, to_m: float, ways: tuple[Release, ...]) -> Part:
        length_m = self._way.length_m

        def holds(at_m: float) -> bool:
            """Points exactly at a joint stay locked with the later part."""
            return from_m - TOLERANCE_M <= at_m and (at_m < to_m - TOLERANCE_M or to_m == length_m)

        things = [passed for passed in self._things if holds(passed.distance_m)]
        at_once = self._given.last_part_at_once and to_m == length_m
        if at_once:
            self._check_at_once(from_m)
        return Part(
            sections,
            from_m,
            to_m,
            self._way.cut(from_m, to_m).stretches,
            tuple((points, lie) for at_m, points, lie in self._points if holds(at_m)),
            tuple(thing.id for _, thing, _ in things if isinstance(thing, Derailer)),
            tuple(
                thing.id
                for at_m, thing, facing in things
                if facing and isinstance(thing, Signal | Dwarf) and at_m < length_m - TOLERANCE_M
                if thing.id not in self._of_the_next
            )
            + (() if from_m else self._dwarfs_just_before(self._way.place(0.0))),
            tuple(flank for at_m, flank in self._flanks if holds(at_m)),
            ways,
            Delay(0.0, "9.2.4: last part, 0 s") if at_once else timed_release_delay(self._kind, length_m - from_m),
        )

    def _dwarfs_just_before(self, place: Place) -> tuple[str, ...]:
        """Those of a signal that stands here. They clear with the train route from it (0625-7.3.11.15)."""
        plant = self._plant
        behind = [p for p in survey.lineside(plant, plant.path(place.turned(), plant.distances.just_m)) if not p.facing]
        at_signal = any(isinstance(p.thing, Signal) and p.distance_m < TOLERANCE_M for p in behind)
        if self._kind is not RouteKind.TRAIN or not at_signal:
            return ()
        return tuple(p.thing.id for p in behind if isinstance(p.thing, Dwarf) and p.distance_m >= TOLERANCE_M)

    def _find_flanks(self) -> Iterator[tuple[float, Protection]]:
        found = [(at_m, self.search.at_points(points, lie)) for at_m, points, lie in self._points]
        found += (
            (at_m, self.search.at_crossing(name, there)) for at_m, name, there in _crossings(self._plant, self._way)
        )
        for at_m, flank in found:
            guards = self._given.flank.get(flank.at)
            yield at_m, as_given(self._plant, flank, guards) if guards else flank

    def _ways(self, section: str, last: bool, in_level_2: bool) -> tuple[Release, ...]:
        """The plant may choose each part's ways of release (0632-9.2c)."""
        ways = self._given.release.get(section)
        if ways is None:
            if in_level_2:
                return (*_ALWAYS, Release.STANDSTILL, Release.POSITION)
            return (*_ALWAYS, Release.TIMED) if last or self._kind is RouteKind.SHUNTING else _ALWAYS
        key = (self._name, "release", section)
        if in_level_2 and Release.TIMED in ways:
            raise RouteError(key, 'a train route in level 2 may not release by time (0632 9.2.1). Remove "timed".')
        if Release.STANDSTILL in ways and self._given.standstill is None:
            raise RouteError(key, f'route {self._name} has no area for a standstill. Give it under "standstill".')
        if not ways:
            raise RouteError(key, "a part needs at least one way of release (0632 9.2). Name one.")
        return ways

    def _check_at_once(self, from_m: float) -> None:
        """A train that enters the last part may still cover points before the route's start (0632-9.2.4c)."""
        plant, length_m = self._plant, self._plant.distances.train_length_m
        ways = [self._way.cut(max(0.0, from_m - length_m), self._way.length_m)]
        if from_m < length_m:
            ways += branches(plant, self._way.place(0.0).turned(), length_m - from_m)
        if any(any(survey.points(plant, way)) or any(_crossings(plant, way)) for way in ways):
            text = (
                f"route {self._name} has points or a crossing in its last part or within {length_m:.0f} m "
                "before it, so that part needs its delay (0632 9.2.4). Remove this key."
            )
            raise RouteError((self._name, "last_part_at_once"), text)

    def _check(self, key: str, named: tuple[str, ...], known: list[str], what: str) -> None:
        for name in named:
            if name not in known:
                text = f'route {self._name} has no {what} "{name}". It has: {", ".join(known) or "none"}.'
                raise RouteError((self._name, key), text)


def _crossings(plant: Plant, way: Path) -> Iterator[tuple[float, str, Place]]:
    """Each on a way: how far along, its id, and its place on the other track."""
    for start_m, stretch in way:
        for crossing, here, there in plant.crossings_on[stretch.track]:
            if stretch.low_m <= here.m <= stretch.high_m:
                yield start_m + stretch.along_m(here.m), crossing, there
