"""Where a train is: the tracks under it, and the marks that its front and rear will pass on them."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from klarsignal.messages.track import Place, Stretch
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Lineside
from klarsignal.railway.plant.path import TOLERANCE_M, Path


class Joint(NamedTuple):
    section: str
    change: int
    """+1 for the front running onto it, -1 for the rear leaving it."""


class Slope(NamedTuple):
    gradient: float


class Passing(NamedTuple):
    thing: Lineside
    facing: bool


class TrackEnd(NamedTuple):
    front: bool


Mark = Joint | Slope | Passing | TrackEnd
_ORDER = (Joint, Slope, Passing, TrackEnd)
"""Among marks at one place."""


class Footprint:
    def __init__(self, plant: Plant, length_m: float, under: tuple[Stretch, ...], front_m: float = 0.0) -> None:
        self._plant, self._length_m = plant, length_m
        self._marks: list[tuple[float, int, int, Mark]] = []
        self._made = 0
        self._placed_m = front_m
        self.path: list[Stretch] = []
        """Whole tracks, from the rear's to the front's."""
        first = under[0]
        self.path_from_m = front_m - Path(under).length_m - self._whole(first).along_m(first.place(0.0).m)
        self.path_to_m = self.path_from_m
        for stretch in under:
            self.enter(self._whole(stretch).place(0.0), stretch is under[-1])

    def under(self, front_m: float) -> Path:
        along_m = front_m - self.path_from_m
        return Path(self.path).cut(along_m - self._length_m, along_m)

    def sections_held(self) -> list[str]:
        """One entry for each count that the train has on a track circuit."""
        pending = Counter[str]()
        for *_, mark in self._marks:
            if isinstance(mark, Joint):
                pending[mark.section] -= mark.change
        return list(pending.elements())

    def enter(self, place: Place, last: bool = True) -> None:
        """The front runs onto a track at one of its ends."""
        plant, start_m = self._plant, self.path_to_m
        stretch = plant.rest_of_track(place)
        track = Path([stretch])
        self.path.append(stretch)
        self.path_to_m += stretch.length_m
        for span in survey.sections(plant, track):
            if start_m + span.to_m + self._length_m > self._placed_m:
                # A train that is placed with its front on a joint has yet to shunt the track circuit beyond it.
                is_on_it = abs(start_m + span.from_m - self._placed_m) < TOLERANCE_M
                self._mark(
                    self._placed_m + TOLERANCE_M if is_on_it else start_m + span.from_m, Joint(span.section.id, +1)
                )
                self._mark(start_m + span.to_m + self._length_m, Joint(span.section.id, -1))
        for from_m, gradient in survey.gradients(plant, track):
            self._mark(start_m + from_m, Slope(gradient))
        for distance_m, thing, facing in survey.lineside(plant, track):
            if start_m + distance_m > self._placed_m + TOLERANCE_M:
                self._mark(start_m + distance_m, Passing(thing, facing))
        if last:
            self._mark(self.path_to_m, TrackEnd(front=True))
        self._mark(self.path_to_m + self._length_m, TrackEnd(front=False))

    def leave(self) -> None:
        """The rear runs off the oldest track."""
        self.path_from_m += self.path.pop(0).length_m

    @property
    def next_mark_m(self) -> float:
        return self._marks[0][0] if self._marks else math.inf

    def reach(self, odometer_m: float) -> Iterator[tuple[float, Mark]]:
        """The marks up to here, also those of tracks that are entered meanwhile."""
        while self._marks and self._marks[0][0] <= odometer_m:
            at_m, _, _, mark = heapq.heappop(self._marks)
            yield at_m, mark

    def _mark(self, odometer_m: float, mark: Mark) -> None:
        self._made += 1
        heapq.heappush(self._marks, (odometer_m, _ORDER.index(type(mark)), self._made, mark))

    def _whole(self, stretch: Stretch) -> Stretch:
        return Stretch(stretch.track, 0.0, self._plant.tracks[stretch.track].length_m, stretch.up)
