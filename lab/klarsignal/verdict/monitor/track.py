"""The monitor's own survey of the plant. The services have theirs, and a bug in one must not hide in the other.

Distances are from the start of the path that is asked about.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Final, NamedTuple

from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.messages.units import GRAVITY_MPS2
from klarsignal.railway.plant.model import LieOf, Plant
from klarsignal.railway.plant.objects import AtPoints, Lineside, Section, Signal, Steps
from klarsignal.railway.plant.path import TOLERANCE_M, Path

_REMEMBERED_PER_TRACK: Final = 128
_LEAST_BRAKING_MPS2: Final = 0.1


class Sighted(NamedTuple):
    distance_m: float
    thing: Lineside
    facing: bool


class SectionSpan(NamedTuple):
    from_m: float
    to_m: float
    section: Section


class Zone(NamedTuple):
    """A speed limit or a gradient, and where it holds."""

    from_m: float
    to_m: float
    value: float
    name: str


class Survey:
    """What lies along one path."""

    def __init__(self, plant: Plant, path: Path) -> None:
        self._plant, self._path = plant, path

    @cached_property
    def lineside(self) -> list[Sighted]:
        found = []
        for start_m, stretch in self._path:
            things = self._plant.lineside_on[stretch.track]
            for thing in things if stretch.up else things[::-1]:
                along_m = stretch.along_m(thing.place.m)
                if -TOLERANCE_M <= along_m <= stretch.length_m + TOLERANCE_M:
                    found.append(Sighted(start_m + along_m, thing, thing.place.up == stretch.up))
        return found

    @cached_property
    def signals(self) -> list[tuple[float, Signal]]:
        """The signals and marker boards that face a train on the path."""
        return [(at_m, thing) for at_m, thing, facing in self.lineside if facing and isinstance(thing, Signal)]

    @cached_property
    def sections(self) -> list[SectionSpan]:
        pieces = [
            SectionSpan(*shared, section)
            for start_m, stretch in self._path
            for piece, section in self._plant.sections_on[stretch.track]
            if (shared := _shared(start_m, stretch, piece.low_m, piece.high_m))
        ]
        spans: list[SectionSpan] = []
        for piece in sorted(pieces, key=lambda each: each.from_m):
            if spans and spans[-1].section is piece.section and piece.from_m - spans[-1].to_m < TOLERANCE_M:
                spans[-1] = spans[-1]._replace(to_m=piece.to_m)
            else:
                spans.append(piece)
        return spans

    @cached_property
    def points(self) -> list[tuple[float, str, Lie]]:
        """Each with the way that it has to lie."""
        found = []
        for (_, behind), (at_m, ahead) in pairwise(self._path):
            if isinstance(end := self._plant.end_ahead(behind), AtPoints):
                reverse = self._plant.points[end.points].reverse
                diverges = reverse.track == ahead.track and reverse.up == ahead.up
                found.append((at_m, end.points, end.leg or (Lie.REVERSE if diverges else Lie.NORMAL)))
        return found

    @cached_property
    def speed_limits(self) -> list[Zone]:
        """The tracks' own, which are also those of the points' legs, and the temporary restrictions."""
        zones: list[Zone] = []
        for start_m, stretch in self._path:
            track = self._plant.tracks[stretch.track]
            zones += _zones(start_m, stretch, track.speeds, f"track {track.id}")
            for name, restriction in self._plant.restrictions.items():
                over = restriction.stretch
                if over.track == track.id and (shared := _shared(start_m, stretch, over.low_m, over.high_m)):
                    zones.append(Zone(*shared, restriction.speed_mps, f"restriction {name}"))
        return zones

    @cached_property
    def gradients(self) -> list[Zone]:
        """Uphill is positive."""
        return [
            zone if stretch.up else zone._replace(value=-zone.value)
            for start_m, stretch in self._path
            for zone in _zones(start_m, stretch, self._plant.tracks[stretch.track].gradients, f"track {stretch.track}")
        ]


def along(plant: Plant, path: Path) -> Survey:
    """A plant never changes, and trains take the same few paths."""
    key = (Survey, path.stretches)
    survey: Survey | None = plant.surveyed.get(key)
    if survey is None:
        if len(plant.surveyed) > _REMEMBERED_PER_TRACK * len(plant.tracks):
            plant.surveyed.clear()
        survey = plant.surveyed[key] = Survey(plant, path)
    return survey


def signal_ahead(
    plant: Plant, place: Place, lie_of: LieOf | None = None, wanted: Callable[[Signal], bool] = lambda _: True
) -> tuple[Signal, Path] | None:
    """The first signal or marker board that faces a train leaving this place, and the way there."""
    behind: list[Stretch] = []
    for stretch in plant.walk(place, lie_of):
        for thing in plant.lineside_on[stretch.track][:: 1 if stretch.up else -1]:
            if isinstance(thing, Signal) and thing.place.up == stretch.up:
                along_m = stretch.along_m(thing.place.m)
                if along_m >= -TOLERANCE_M and wanted(thing):
                    return thing, Path([*behind, stretch.part(0.0, max(0.0, along_m))])
        behind.append(stretch)
    return None


def signal_after(plant: Plant, signal: Signal, lie_of: LieOf | None = None) -> tuple[Signal, Path] | None:
    return signal_ahead(plant, signal.place, lie_of, lambda other: other.id != signal.id)


def mean_slope(plant: Plant, path: Path, to_m: float) -> float:
    """Over the first metres of a path. Uphill is positive."""
    rise_m = sum(each.value * max(0.0, min(each.to_m, to_m) - each.from_m) for each in along(plant, path).gradients)
    return rise_m / min(to_m, path.length_m) if to_m > 0 and path.length_m else 0.0


def advance_m(plant: Plant, speed_mps: float, target_mps: float, slope: float) -> float:
    """The advance distance's running time, and its braking down to that speed."""
    rules = plant.distances
    braking_mps2 = max(_LEAST_BRAKING_MPS2, rules.advance_braking_mps2 + GRAVITY_MPS2 * slope)
    return speed_mps * rules.advance_lead_s + (speed_mps * speed_mps - target_mps * target_mps) / (2 * braking_mps2)


def _shared(start_m: float, stretch: Stretch, low_m: float, high_m: float) -> tuple[float, float] | None:
    """Where along the path a stretch of it runs over these metres of its track."""
    low_m, high_m = max(low_m, stretch.low_m), min(high_m, stretch.high_m)
    if high_m - low_m <= TOLERANCE_M:
        return None
    first_m = start_m + stretch.along_m(low_m if stretch.up else high_m)
    return first_m, first_m + high_m - low_m


def _zones(start_m: float, stretch: Stretch, steps: Steps, name: str) -> Iterator[Zone]:
    for (low_m, value), (high_m, _) in pairwise((*steps, (math.inf, 0.0))):
        if shared := _shared(start_m, stretch, low_m, high_m):
            yield Zone(*shared, value, name)
