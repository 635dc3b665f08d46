"""Flank protection: on each branch, the nearest points, derailer, signal or buffer stop.

This is our assumption for TDOK 2013:0623.
"""

from collections.abc import Iterable, Iterator

from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AtPoints, Derailer, Dwarf, OpenEnd, Signal, SignalKind
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.route_exceptions import Guards
from klarsignal.railway.routes.model import Protection
from klarsignal.railway.routes.ways import fan, needed_lies, sections_of


class FlankSearch:
    """For one route. An object that the route needs the other way cannot protect it, so the search goes past it."""

    def __init__(self, plant: Plant, way: Path) -> None:
        self._plant = plant
        self._lies = dict(needed_lies(plant, way))
        self._in_route = {passed.points for passed in survey.points(plant, way)}
        self._past: dict[str, tuple[Place, ...]] = {}
        """For each movable object that protects: where the search would have gone on without it."""

    def at_points(self, points: str, lie: Lie) -> Protection:
        return self._search(points, [self._plant.points[points].leg(lie.other)])

    def at_crossing(self, crossing: str, other_track: Place) -> Protection:
        return self._search(crossing, [other_track, other_track.turned()], at_crossing=True)

    def substitutes(self) -> tuple[Protection, ...]:
        """What lies past each movable object that has been found so far."""
        found = [self._search(name, places, without=name) for name, places in list(self._past.items())]
        return tuple(protection for protection in found if not protection.open_at)

    def _search(self, at: str, starts: Iterable[Place], at_crossing: bool = False, without: str = "") -> Protection:
        plant = self._plant
        points: list[tuple[str, Lie]] = []
        signals: list[str] = []
        area: list[Stretch] = []
        open_at: list[str] = []
        unsearched = list(starts)
        seen = set(unsearched)
        while unsearched:
            stretch = plant.rest_of_track(unsearched.pop(0))
            nearest = next((p for p in survey.lineside(plant, Path([stretch])) if self._guards(p, without)), None)
            area.append((stretch.part(0.0, max(0.0, nearest.distance_m)) if nearest else stretch).turned())
            end = plant.end_ahead(stretch)
            if nearest and isinstance(nearest.thing, Derailer):
                points.append(self._take(nearest.thing.id, Lie.NORMAL, (stretch.place(nearest.distance_m),)))
            elif nearest:
                signals.append(nearest.thing.id)
            elif isinstance(end, OpenEnd):
                open_at.append(end.name)
            elif isinstance(end, AtPoints) and end.points in self._in_route:
                continue
            elif isinstance(end, AtPoints) and end.leg and self._can_lie(end.points, end.leg.other, without):
                points.append(self._take(end.points, end.leg.other, plant.onward(stretch)))
            else:
                unsearched += [place for place in plant.onward(stretch) if place not in seen]
                seen.update(unsearched)
        sections = sections_of(plant, tuple(area))
        return Protection(at, tuple(points), tuple(signals), tuple(area), sections, tuple(open_at), at_crossing)

    def _guards(self, passed: survey.Passed, without: str) -> bool:
        thing = passed.thing
        if isinstance(thing, Derailer):
            return self._can_lie(thing.id, Lie.NORMAL, without)
        is_ours = isinstance(thing, Dwarf) or (isinstance(thing, Signal) and thing.kind is not SignalKind.BLOCK)
        return is_ours and not passed.facing

    def _can_lie(self, name: str, lie: Lie, without: str) -> bool:
        return without not in self._plant.couplings.get(name, (name,)) and self._lies.get(name, lie) is lie

    def _take(self, name: str, lie: Lie, past: tuple[Place, ...]) -> tuple[str, Lie]:
        self._lies.update(dict.fromkeys(self._plant.couplings.get(name, (name,)), lie))
        self._past[name] = past
        return name, lie


def as_given(plant: Plant, derived: Protection, guards: Guards) -> Protection:
    """The plant's own choice of objects. Where it names no area, the derived one stays."""
    area = derived.area
    if guards.sections:
        named = [stretch for section in guards.sections for stretch in plant.sections[section].stretches]
        area = tuple(dict.fromkeys(_directed(plant, named, derived.area)))
    sections = guards.sections or derived.sections
    return Protection(derived.at, tuple(guards.points.items()), guards.signals, area, sections, (), derived.at_crossing)


def _directed(plant: Plant, named: list[Stretch], derived: tuple[Stretch, ...]) -> Iterator[Stretch]:
    """The named track that lies in the derived area or further out, directed towards the route."""
    reach_m = sum(stretch.length_m for stretch in named)
    further = (each.turned() for stretch in derived for each in fan(plant, stretch.place(0.0).turned(), reach_m))
    for stretch in (*derived, *further):
        for each in named:
            if stretch.overlap_m(each) > TOLERANCE_M:
                yield Stretch(each.track, max(each.low_m, stretch.low_m), min(each.high_m, stretch.high_m), stretch.up)
