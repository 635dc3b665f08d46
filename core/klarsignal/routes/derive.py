"""Finds every route: from each of the interlocking's signals, along each branch, to the next signal or the edge."""

from collections import Counter
from collections.abc import Iterator

from klarsignal.messages.routes import RouteKind
from klarsignal.messages.track import Place, Stretch
from klarsignal.plant import survey
from klarsignal.plant.boundaries import entries
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import BaliseGroup, BufferStop, OpenEnd, Role, Signal, SignalKind
from klarsignal.plant.path import Path
from klarsignal.routes.delays import boundary_release_delay_s, manual_release_delay_s
from klarsignal.routes.flank import flank_of
from klarsignal.routes.model import Part, Route


def derive_routes(plant: Plant) -> dict[str, Route]:
    """The routes by id: `START-END`, then `START-END/2` for a second way between the two. Normal legs come first."""
    routes: dict[str, Route] = {}
    ways: Counter[str] = Counter()
    dialogue_m = _dialogue_distances_m(plant)
    for start in plant.signals.values():
        if start.kind is SignalKind.BLOCK:
            continue
        for path, end in _ways(plant, start, start.place, ()):
            name = f"{start.id}-{end}"
            ways[name] += 1
            name += f"/{ways[name]}" if ways[name] > 1 else ""
            if route := _route(plant, name, start, end, path, dialogue_m.get(start.id)):
                routes[name] = route
    return routes


def _ways(plant: Plant, start: Signal, place: Place, passed: tuple[Stretch, ...]) -> Iterator[tuple[Path, str]]:
    stretch = plant.rest_of_track(place)
    alone = Path([stretch])
    ends = [
        (distance_m, thing.id)
        for distance_m, thing, facing in survey.lineside(plant, alone)
        if facing and isinstance(thing, Signal) and (passed or thing.id != start.id)
    ]
    ends += [
        (span.from_m, span.section.line)
        for span in survey.sections(plant, alone)
        if span.section.line and span.section is not plant.section_behind(start.place)
    ]
    if ends:
        distance_m, end = min(ends)
        yield Path([*passed, stretch.part(0.0, distance_m)]), end
    elif isinstance(track_end := plant.end_ahead(stretch), OpenEnd | BufferStop):
        yield Path([*passed, stretch]), track_end.name
    elif not any(stretch.overlap_m(earlier) for earlier in passed):
        for onward in plant.onward(stretch):
            yield from _ways(plant, start, onward, (*passed, stretch))


def _route(plant: Plant, name: str, start: Signal, end: str, path: Path, dialogue_m: float | None) -> Route | None:
    approach = plant.section_behind(start.place)
    spans = survey.sections(plant, path)
    if spans and spans[0].section is approach:
        del spans[0]
    all_points = list(survey.points(plant, path))
    in_route = {passed.points for passed in all_points}
    if not spans or len(in_route) < len(all_points):
        return None
    parts = []
    for index, span in enumerate(spans):
        first, last = index == 0, index == len(spans) - 1
        from_m, to_m = 0.0 if first else span.from_m, path.length_m if last else spans[index + 1].from_m
        positions = tuple(
            (p.points, p.lie) for p in all_points if (first or p.distance_m > from_m) and (last or p.distance_m <= to_m)
        )
        stretches = path.cut(from_m, to_m).stretches
        parts.append(Part(span.section.id, stretches, positions, flank_of(plant, positions, in_route)))
    onward = survey.sections(plant, plant.path(path.end, plant.distances.just_m + 1.0))
    beyond = next((span.section.id for span in onward if span.section is not spans[-1].section), None)
    protection = tuple(_fan(plant, path.end, plant.distances.protection_m)) if end in plant.signals else ()
    successors = tuple(
        thing.id
        for stretch in protection
        for _, thing, facing in survey.lineside(plant, Path([stretch]))
        if facing and isinstance(thing, Signal)
    )
    delay_s = manual_release_delay_s(path.length_m) if dialogue_m is None else boundary_release_delay_s(dialogue_m)
    approach_id = approach.id if approach else None
    line = _line_ahead(plant, end)
    return Route(
        name, RouteKind.TRAIN, start.id, end, tuple(parts), approach_id, beyond, protection, successors, line, delay_s
    )


def _fan(plant: Plant, place: Place, length_m: float) -> Iterator[Stretch]:
    """That far from a place, along every branch."""
    stretch = plant.rest_of_track(place)
    yield stretch.part(0.0, min(length_m, stretch.length_m))
    if length_m > stretch.length_m:
        for onward in plant.onward(stretch):
            yield from _fan(plant, onward, length_m - stretch.length_m)


def _line_ahead(plant: Plant, end: str) -> str | None:
    signal = plant.signals.get(end)
    if signal is None:
        return end if end in plant.lines else None
    if signal.kind is not SignalKind.EXIT_BLOCK:
        return None
    return next((end for _, end in _ways(plant, signal, signal.place, ()) if end in plant.lines), None)


def _dialogue_distances_m(plant: Plant) -> dict[str, float]:
    """For each first marker board: from the first group after which an MA can be sent, to the LTO (0632 9.3.1)."""
    by_lto = {entry.lto: entry.marker for entry in entries(plant)}
    distances_m = dict.fromkeys(by_lto.values(), 0.0)
    for group in plant.balises.values():
        if Role.ATAF in group.roles:
            found = survey.find(plant, group.place, BaliseGroup, lambda other: other.id in by_lto)
            if found:
                marker = by_lto[found[0].id]
                distances_m[marker] = max(distances_m[marker], found[1].length_m)
    return distances_m
