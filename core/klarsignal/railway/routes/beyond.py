"""Overlap, front protection and protection distance. All are our assumptions for TDOK 2013:0624."""

import re
from collections.abc import Container, Iterator

from klarsignal.messages.routes import RouteKind
from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Area, AtPoints, Derailer, Dwarf, Signal, SignalKind, System
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.route_exceptions import RouteException
from klarsignal.railway.plant.shunting import ending
from klarsignal.railway.routes.flank import as_given
from klarsignal.railway.routes.model import Beyond, LocalArea, Protection
from klarsignal.railway.routes.ways import fan, sections_of


def beyond_of(plant: Plant, kind: RouteKind, end: str, place: Place, given: RouteException) -> Beyond:
    if ending(plant, end) is None:
        return Beyond(Protection(end))
    distances, shunting = plant.distances, kind is RouteKind.SHUNTING
    overlap_m = (0.0 if shunting else distances.overlap_m) if given.overlap_m is None else given.overlap_m
    trains_m = distances.shunting_protection_m if shunting else distances.protection_m
    trains_m = trains_m if given.protection_m is None else given.protection_m
    from_trains = fan(plant, place, max(trains_m, overlap_m))
    from_shunting = fan(plant, place, max(min(trains_m, distances.shunting_protection_m), overlap_m))
    front = _front(plant, end, place, overlap_m)
    at_end = [
        *_signals(plant, fan(plant, place, distances.just_m), facing=True),
        *_signals(plant, fan(plant, place.turned(), distances.just_m), facing=False),
    ]
    return Beyond(
        as_given(plant, front, given.front) if given.front else front,
        from_trains,
        from_shunting,
        tuple(dict.fromkeys((end, *at_end, *_signals(plant, from_trains, facing=True)))),
        () if shunting or given.meets_shunting else tuple(dict.fromkeys(n for n in at_end if n in plant.dwarfs)),
    )


def danger_distance_m(plant: Plant, route: str | None = None) -> float:
    """From an MA's end in this train route to its danger point: the overlap, as far as that is protected."""
    given, distances = plant.route_exceptions.get(route or "", RouteException()), plant.distances
    return min(
        distances.overlap_m if given.overlap_m is None else given.overlap_m,
        distances.protection_m if given.protection_m is None else given.protection_m,
    )


def least_danger_distance_m(plant: Plant, *ends: str) -> float:
    """The same where the route is not known, only the signals that it may end at."""
    named = re.compile("|".join(rf".+-{re.escape(end)}(\W.*)?" for end in ends))
    return min(danger_distance_m(plant, route) for route in (None, *filter(named.fullmatch, plant.route_exceptions)))


def trailing_points_in(plant: Plant, stretches: tuple[Stretch, ...]) -> bool:
    entered = {stretch.place(0.0) for stretch in stretches}
    return any(
        isinstance(end := plant.end_ahead(stretch), AtPoints) and end.leg and plant.points[end.points].tip in entered
        for stretch in stretches
    )


def local_area(plant: Plant, area: Area) -> LocalArea:
    """Its protection distance runs out from each border, as far as a derailer at most.

    A derailer inside it is held off the rail, unless it is local or guards against a permanent area (0625 9.1.4).
    """
    stretches = tuple(stretch for section in area.sections for stretch in plant.sections[section].stretches)
    things = [passed.thing for stretch in stretches for passed in survey.lineside(plant, Path([stretch]))]
    derailers = [thing for thing in things if isinstance(thing, Derailer)]
    released = [each.id for each in derailers if each.local or _faces_a_permanent_area(plant, each)]
    held = [(each.id, Lie.REVERSE) for each in derailers if each.id not in released]
    not_on = {name for each in derailers for name in plant.couplings.get(each.id, (each.id,))}

    def inside(place: Place) -> bool:
        section = plant.section_ahead(place)
        return section is not None and section.id in area.sections

    ends = [Place(s.track, m, up) for s in stretches for m, up in ((s.low_m, False), (s.high_m, True))]
    protection: list[Stretch] = []
    for border in (end for end in ends if not inside(end) and plant.section_ahead(end)):
        protection += _to_derailers(plant, border, plant.distances.shunting_protection_m, held, not_on)
    return LocalArea(
        area.id,
        area.sections,
        stretches,
        (*area.points, *released),
        tuple(name for name in plant.dwarfs if _leads_into(plant, name, area)),
        tuple(dict.fromkeys(held)),
        tuple(protection),
    )


def _faces_a_permanent_area(plant: Plant, derailer: Derailer) -> bool:
    """Where its section ends, track begins that is always worked on the spot: with no section, or of system S."""
    own = plant.section_ahead(derailer.place)
    for place in (derailer.place, derailer.place.turned()):
        way = Path(plant.walk(place))
        end_m = next(span.to_m for span in survey.sections(plant, way) if span.section is own)
        passes_points = any(at_m <= end_m for at_m, _, _ in survey.points(plant, way))
        if not passes_points and end_m < way.length_m - TOLERANCE_M:
            beyond = plant.section_ahead(way.place(end_m))
            if beyond is None or (beyond.line and plant.lines[beyond.line].system is System.S):
                return True
    return False


def _leads_into(plant: Plant, dwarf: str, area: Area) -> bool:
    section = plant.section_protected_by(plant.dwarfs[dwarf])
    return section is not None and section.id in area.sections


def _front(plant: Plant, end: str, place: Place, overlap_m: float) -> Protection:
    """The opposing signals and the derailers within the overlap."""
    derailers: list[tuple[str, Lie]] = []
    overlap = _to_derailers(plant, place, overlap_m, derailers)
    signals = tuple(dict.fromkeys(_signals(plant, overlap, facing=False)))
    area = tuple(stretch.turned() for stretch in overlap)
    return Protection(end, tuple(dict.fromkeys(derailers)), signals, area, sections_of(plant, overlap))


def _to_derailers(
    plant: Plant, place: Place, length_m: float, met: list[tuple[str, Lie]], not_on: Container[str] = ()
) -> tuple[Stretch, ...]:
    def stop(stretch: Stretch) -> float | None:
        for distance_m, thing, _ in survey.lineside(plant, Path([stretch])):
            if isinstance(thing, Derailer) and thing.id not in not_on:
                met.append((thing.id, Lie.NORMAL))
                return distance_m
        return None

    return fan(plant, place, length_m, stop)


def _signals(plant: Plant, stretches: tuple[Stretch, ...], facing: bool) -> Iterator[str]:
    for stretch in stretches:
        for _, thing, faces in survey.lineside(plant, Path([stretch])):
            is_ours = isinstance(thing, Dwarf) or (isinstance(thing, Signal) and thing.kind is not SignalKind.BLOCK)
            if is_ours and faces == facing:
                yield thing.id
