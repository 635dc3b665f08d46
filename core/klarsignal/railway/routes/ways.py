"""Walks along every branch: the ways from a signal to the next, and all track within a distance."""

from collections.abc import Callable, Iterator
from typing import Final

from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import BufferStop, Dwarf, OpenEnd, Signal
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.shunting import ends_route

LONGEST_SHUNTING_M: Final = 3000.0
"""A way from a dwarf that meets no end within this is not a shunting route."""
MOST_FORKS: Final = 4000
"""Facing points that one search may pass, counting each way by itself."""


class TooManyWaysError(ValueError):
    def __init__(self) -> None:
        super().__init__(f"the track forks more than the limit of {MOST_FORKS} times. Leave some of the points out.")


def ways_from(plant: Plant, start: Signal | Dwarf) -> Iterator[tuple[Path, str]]:
    """Each way to the next signal, a line or a track's end, and that end. Normal legs come first.

    From a dwarf, the next dwarf or limiting board ends it too (0625 9.1).
    """
    behind = plant.section_behind(start.place)
    unfinished: list[tuple[Place, tuple[Stretch, ...]]] = [(start.place, ())]
    forks = 0
    while unfinished:
        place, passed = unfinished.pop()
        stretch = plant.rest_of_track(place)
        alone = Path([stretch])
        ends = [
            (distance_m, 0, thing.id)
            for distance_m, thing, facing in survey.lineside(plant, alone)
            if facing and (passed or thing != start)
            if (ends_route(plant, thing) if isinstance(start, Dwarf) else isinstance(thing, Signal))
        ]
        ends += [
            (span.from_m, 1, span.section.line)
            for span in survey.sections(plant, alone)
            if span.section.line and span.section is not behind
        ]
        if isinstance(track_end := plant.end_ahead(stretch), OpenEnd | BufferStop):
            ends.append((stretch.length_m, 2, track_end.name))
        distance_m, _, end = min(ends, default=(stretch.length_m, 0, None))
        way = Path([*passed, stretch.part(0.0, max(0.0, distance_m))])
        if isinstance(start, Dwarf) and (way.length_m > LONGEST_SHUNTING_M or end in plant.lines):
            continue
        if end is not None:
            if _can_be_run(plant, way):
                yield way, end
        elif not any(stretch.overlap_m(earlier) for earlier in passed):
            forks = _counted(forks, plant.onward(stretch))
            unfinished += ((onward, (*passed, stretch)) for onward in reversed(plant.onward(stretch)))


def needed_lies(plant: Plant, way: Path) -> list[tuple[str, Lie]]:
    """How each movable object on a way must lie, and with it those that it is coupled to."""
    needed = [(points, lie) for _, points, lie in survey.points(plant, way)]
    needed += [
        (p.thing.id, Lie.REVERSE) for p in survey.lineside(plant, way) if p.thing is plant.derailers.get(p.thing.id)
    ]
    return [(each, lie) for name, lie in needed for each in plant.couplings.get(name, (name,))]


def _can_be_run(plant: Plant, way: Path) -> bool:
    needed = needed_lies(plant, way)
    lies = dict(needed)
    passed = [each.points for each in survey.points(plant, way)]
    slips = (plant.slips[stretch.track] for stretch in way.stretches if stretch.track in plant.slips)
    return (
        len(set(passed)) == len(passed)
        and all(lies[name] is lie for name, lie in needed)
        and all(slip.double or (lies.get(slip.near), lies.get(slip.far)) != (Lie.REVERSE, Lie.NORMAL) for slip in slips)
    )


def branches(
    plant: Plant, place: Place, length_m: float, stop: Callable[[Stretch], float | None] = lambda _: None
) -> Iterator[Path]:
    """Every way from a place, for that far. `stop` may end one sooner, by telling how far into a stretch."""
    unfinished: list[tuple[Place, tuple[Stretch, ...], float]] = [(place, (), length_m)]
    forks = 0
    while unfinished:
        place, passed, left_m = unfinished.pop()
        whole = plant.rest_of_track(place)
        stretch = whole.part(0.0, min(left_m, whole.length_m))
        stop_m = stop(stretch)
        goes_on = stop_m is None and left_m > whole.length_m + TOLERANCE_M and stretch not in passed
        onward = plant.onward(whole) if goes_on else ()
        forks = _counted(forks, onward)
        unfinished += ((each, (*passed, stretch), left_m - whole.length_m) for each in reversed(onward))
        if not onward:
            yield Path([*passed, stretch if stop_m is None else stretch.part(0.0, max(0.0, stop_m))])


def _counted(forks: int, onward: tuple[Place, ...]) -> int:
    if forks >= MOST_FORKS:
        raise TooManyWaysError
    return forks + (len(onward) > 1)


def fan(
    plant: Plant, place: Place, length_m: float, stop: Callable[[Stretch], float | None] = lambda _: None
) -> tuple[Stretch, ...]:
    """The track of all those ways."""
    return tuple(dict.fromkeys(stretch for way in branches(plant, place, length_m, stop) for stretch in way.stretches))


def sections_of(plant: Plant, stretches: tuple[Stretch, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(s.section.id for stretch in stretches for s in survey.sections(plant, Path([stretch]))))
