"""What lies along a path. Distances are from the path's start."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from itertools import pairwise
from typing import NamedTuple, TypeVar

from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.railway.plant.model import LieOf, Plant
from klarsignal.railway.plant.objects import AtPoints, Lineside, Section, Signal, Steps, Track
from klarsignal.railway.plant.path import TOLERANCE_M, Path

Thing = TypeVar("Thing", bound=Lineside)
Found = TypeVar("Found")

_REMEMBERED_PER_TRACK = 128


class Passed(NamedTuple):
    distance_m: float
    thing: Lineside
    facing: bool
    """It is meant for this direction."""


class Span(NamedTuple):
    from_m: float
    to_m: float
    section: Section


class Restricted(NamedTuple):
    from_m: float
    to_m: float
    speed_mps: float
    number: int
    """Its place among the plant's temporary restrictions."""


class PointsPassed(NamedTuple):
    distance_m: float
    points: str
    lie: Lie


def _remembered(look: Callable[[Plant, Path], Iterable[Found]]) -> Callable[[Plant, Path], tuple[Found, ...]]:
    """A plant never changes, and the same paths are asked about again and again."""

    @wraps(look)
    def recall(plant: Plant, path: Path) -> tuple[Found, ...]:
        surveyed, key = plant.surveyed, (look, path.stretches)
        found: tuple[Found, ...] | None = surveyed.get(key)
        if found is None:
            if len(surveyed) >= _REMEMBERED_PER_TRACK * len(plant.tracks):
                surveyed.clear()
            found = surveyed[key] = tuple(look(plant, path))
        return found

    return recall


@_remembered
def lineside(plant: Plant, path: Path) -> Iterator[Passed]:
    for start_m, stretch in path:
        things = plant.lineside_on[stretch.track]
        for thing in things if stretch.up else reversed(things):
            if stretch.low_m - TOLERANCE_M <= thing.place.m <= stretch.high_m + TOLERANCE_M:
                yield Passed(start_m + stretch.along_m(thing.place.m), thing, thing.place.up == stretch.up)


@_remembered
def sections(plant: Plant, path: Path) -> list[Span]:
    spans: list[Span] = []
    for start_m, stretch in path:
        pieces = plant.sections_on[stretch.track]
        for piece, section in pieces if stretch.up else reversed(pieces):
            shared_m = stretch.overlap_m(piece)
            if shared_m > TOLERANCE_M:
                from_m = start_m + max(0.0, stretch.along_m(piece.low_m if stretch.up else piece.high_m))
                to_m = from_m + shared_m
                if spans and spans[-1].section is section and from_m - spans[-1].to_m < TOLERANCE_M:
                    from_m = spans.pop().from_m
                spans.append(Span(from_m, to_m, section))
    return spans


@_remembered
def points(plant: Plant, path: Path) -> Iterator[PointsPassed]:
    """The points on a path, each with the way that it has to lie."""
    for (_, before), (distance_m, after) in pairwise(path):
        end = plant.end_ahead(before)
        if isinstance(end, AtPoints):
            normal = plant.points[end.points].normal
            leaves_by = Lie.NORMAL if (after.track, after.up) == (normal.track, normal.up) else Lie.REVERSE
            yield PointsPassed(distance_m, end.points, end.leg or leaves_by)


@_remembered
def speeds(plant: Plant, path: Path) -> Steps:
    return _steps(plant, path, lambda track, up: track.speeds)


@_remembered
def restrictions(plant: Plant, path: Path) -> Iterator[Restricted]:
    for index, restriction in enumerate(plant.restrictions.values()):
        over = restriction.stretch
        for start_m, stretch in path:
            if (length_m := stretch.overlap_m(over)) > 0:
                from_m = start_m + max(0.0, stretch.along_m(over.low_m if stretch.up else over.high_m))
                yield Restricted(from_m, from_m + length_m, restriction.speed_mps, index)


@_remembered
def speed_limits(plant: Plant, path: Path) -> Steps:
    """The track's own speeds, lowered by the temporary restrictions."""
    lowered = (((r.from_m, r.speed_mps), (r.to_m, math.inf)) for r in restrictions(plant, path))
    steps = lowest(speeds(plant, path), *lowered)
    return tuple(step for index, step in enumerate(steps) if index == 0 or step[0] < path.length_m - TOLERANCE_M)


def lowest(*profiles: Steps) -> Steps:
    """At each distance, the least value of the profiles that have begun."""
    found: list[tuple[float, float]] = []
    for at_m in sorted({from_m for profile in profiles for from_m, _ in profile}):
        begun = ([value for from_m, value in profile if from_m <= at_m] for profile in profiles)
        value = min(values[-1] for values in begun if values)
        if not found or found[-1][1] != value:
            found.append((at_m, value))
    return tuple(found)


@_remembered
def gradients(plant: Plant, path: Path) -> Steps:
    """Uphill in the path's direction is positive."""
    return _steps(plant, path, lambda track, up: tuple((m, g if up else 0.0 - g) for m, g in track.gradients))


def mean_gradient(plant: Plant, path: Path) -> float:
    steps = (*gradients(plant, path), (path.length_m, 0.0))
    rise_m = 0.0
    for (from_m, gradient), (to_m, _) in pairwise(steps):
        rise_m += gradient * (to_m - from_m)
    return rise_m / path.length_m if path.length_m else 0.0


def speed_mps(plant: Plant, place: Place) -> float:
    """The line speed just ahead of a place."""
    return speeds(plant, plant.path(place, 1.0))[0][1]


def find(
    plant: Plant,
    place: Place,
    kind: type[Thing],
    wanted: Callable[[Thing], bool] = lambda _: True,
    lie_of: LieOf | None = None,
) -> tuple[Thing, Path] | None:
    """The first such object that faces a train leaving this place, and the way there."""
    passed: list[Stretch] = []
    for stretch in plant.walk(place, lie_of):
        for distance_m, thing, facing in lineside(plant, Path([stretch])):
            if facing and isinstance(thing, kind) and wanted(thing):
                return thing, Path([*passed, stretch.part(0.0, max(0.0, distance_m))])
        passed.append(stretch)
    return None


def next_signal(plant: Plant, signal: Signal, lie_of: LieOf | None = None) -> tuple[Signal, Path] | None:
    return find(plant, signal.place, Signal, lambda other: other.id != signal.id, lie_of)


def _steps(plant: Plant, path: Path, profile: Callable[[Track, bool], Steps]) -> Steps:
    found: list[tuple[float, float]] = []
    for start_m, stretch in path:
        track = plant.tracks[stretch.track]
        pieces = list(pairwise((*profile(track, stretch.up), (track.length_m, 0.0))))
        for (low_m, value), (high_m, _) in pieces if stretch.up else reversed(pieces):
            shared_m = min(high_m, stretch.high_m) - max(low_m, stretch.low_m)
            counts = shared_m > 0 or (shared_m == 0 and path.length_m == 0 and not found)
            if counts and (not found or found[-1][1] != value):
                found.append((start_m + max(0.0, stretch.along_m(low_m if stretch.up else high_m)), value))
    return tuple(found)
