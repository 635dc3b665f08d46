"""Finds every route: from each of the interlocking's signals and dwarfs, along each branch, to the next."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Final

from msgspec.structs import replace

from klarsignal.messages.routes import RouteKind
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import BufferStop, Dwarf, Signal, SignalKind, System
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.route_exceptions import RouteException
from klarsignal.railway.plant.shunting import ends_route
from klarsignal.railway.routes.approach import ManualReleases
from klarsignal.railway.routes.beyond import beyond_of, trailing_points_in
from klarsignal.railway.routes.model import Beyond, Route, RouteError
from klarsignal.railway.routes.parts import Division
from klarsignal.railway.routes.ways import ways_from

END_POINT_M: Final = 30.0
"""The normal distance of 0632 9.2.6."""
_AS_DERIVED: Final = RouteException()


def derive_routes(plant: Plant) -> dict[str, Route]:
    """The routes by id. Raises `RouteError` if the plant has an exception that cannot be followed."""
    releases = ManualReleases(plant)
    routes: dict[str, Route] = {}
    for name, start, end, way in named_ways(plant):
        given = plant.route_exceptions.get(name, _AS_DERIVED)
        if not given.omit and (route := _route(plant, name, start, end, way, given, releases)):
            routes[name] = route
    for name, route in routes.items():
        if plant.route_exceptions.get(name, _AS_DERIVED).last_part_at_once:
            _check_nothing_locks_beyond(route, routes)
    return routes


def named_ways(plant: Plant) -> Iterator[tuple[str, Signal | Dwarf, str, Path]]:
    """A route's id is `START-END`, then `START-END/2` for a second way between the two."""
    count: Counter[str] = Counter()
    starts: list[Signal | Dwarf] = [s for s in plant.signals.values() if s.kind is not SignalKind.BLOCK]
    for start in (*starts, *plant.dwarfs.values()):
        for way, end in ways_from(plant, start):
            name = f"{start.id}-{end}"
            count[name] += 1
            yield name + (f"/{count[name]}" if count[name] > 1 else ""), start, end, way


def _route(
    plant: Plant,
    name: str,
    start: Signal | Dwarf,
    end: str,
    way: Path,
    given: RouteException,
    releases: ManualReleases,
) -> Route | None:
    before = plant.section_behind(start.place)
    spans = list(survey.sections(plant, way))
    if spans and spans[0].section is before:
        del spans[0]
    if not spans:
        return None
    kind = RouteKind.SHUNTING if isinstance(start, Dwarf) else RouteKind.TRAIN
    in_level_2 = releases.in_level_2(start)
    division = Division(plant, name, kind, way, given)
    parts = division.parts(spans, in_level_2)
    if isinstance(start, Signal) and start.holds:  # 0625-7.3.11.16
        parts = (replace(parts[0], points=(*start.holds, *parts[0].points)), *parts[1:])
    onward = plant.path(way.end, plant.distances.just_m + 1.0)
    after = next((s.section.id for s in survey.sections(plant, onward) if s.section is not spans[-1].section), None)
    at_buffer_stop = onward.length_m < plant.distances.just_m and isinstance(plant.end_ahead(onward.end), BufferStop)
    detected_to_end = spans[-1].to_m > way.length_m - TOLERANCE_M
    beyond = beyond_of(plant, kind, end, way.end, given)
    line_ahead = _line_ahead(plant, end) if kind is RouteKind.TRAIN else None
    return Route(
        name,
        kind,
        start.id,
        end,
        parts,
        section_before=before.id if before else None,
        section_after=after if detected_to_end else None,
        runs_out=not detected_to_end or (after is None and not at_buffer_stop),
        beyond=beyond,
        substitutes=() if given.flank else division.search.substitutes(),
        line=line_ahead or _line_alongside(plant, start, way, kind),
        manual=releases.of(name, start, parts, given),
        extends=isinstance(start, Signal) and start.kind is SignalKind.STOP_LAMP,
        standstill=given.standstill and (min(given.standstill), max(given.standstill)),
        end_point_m=_end_point_m(plant, beyond, given) if in_level_2 else None,
        end_point_clear=given.end_point_clear,
        end_of_mission=given.end_of_mission,
        dwarfs_hold_to_m=_dwarfs_hold_to_m(plant, way),
    )


def _dwarfs_hold_to_m(plant: Plant, way: Path) -> tuple[tuple[str, float], ...]:
    last_m = way.length_m - plant.distances.just_m
    ends = (p for p in survey.lineside(plant, way) if p.facing and p.distance_m < last_m and ends_route(plant, p.thing))
    return tuple((one.thing.id, other.distance_m) for one, other in pairwise(ends) if isinstance(one.thing, Dwarf))


def _end_point_m(plant: Plant, beyond: Beyond, given: RouteException) -> float | None:
    """By default where trailing points lie within the protection distance, which would bar a meet (0632-9.2.6a)."""
    if given.end_point is None:
        return END_POINT_M if trailing_points_in(plant, beyond.from_trains) else None
    return None if given.end_point == "off" else given.end_point


def _line_alongside(plant: Plant, start: Signal | Dwarf, way: Path, kind: RouteKind) -> str | None:
    """The line whose incoming trains have their protection distance where this route runs (0629-6.2c).

    No train comes in while the line is locked "out", so the route needs that too.
    """
    rules = plant.distances
    reach_m = rules.shunting_protection_m if kind is RouteKind.SHUNTING else rules.protection_m
    for line in plant.lines.values():
        zone = plant.path(line.edge, reach_m)
        at_edge_m = way.distance_m(line.edge)
        continues = zone.distance_m(start.place) is not None or (at_edge_m is not None and at_edge_m <= rules.just_m)
        meets = any(one.overlap_m(other) > TOLERANCE_M for one in zone.stretches for other in way.stretches)
        if meets and not continues and line.system is not System.S:
            return line.id
    return None


def _line_ahead(plant: Plant, end: str) -> str | None:
    signal = plant.signals.get(end)
    if signal is None:
        return end if end in plant.lines else None
    if signal.kind is not SignalKind.EXIT_BLOCK:
        return None
    return next((end for _, end in ways_from(plant, signal) if end in plant.lines), None)


def _check_nothing_locks_beyond(route: Route, routes: dict[str, Route]) -> None:
    """A last part with no delay needs its protection distance to itself (0632-9.2.4c)."""
    for other in routes.values():
        if other.start in route.beyond.successors or set(other.sections) & set(route.parts[-1].sections):
            continue
        if any(one.overlap_m(each) > TOLERANCE_M for one in other.stretches for each in route.beyond.from_trains):
            text = (
                f"route {other.id} can lock inside the protection distance of route {route.id}, "
                "so the last part needs its delay (0632 9.2.4). Remove this key."
            )
            raise RouteError((route.id, "last_part_at_once"), text)
