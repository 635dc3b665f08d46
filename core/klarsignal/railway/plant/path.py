"""A way through the plant, measured from its own start."""

from collections.abc import Iterable, Iterator
from typing import Final

from klarsignal.messages.track import Place, Stretch

TOLERANCE_M: Final = 0.001
"""Positions are equal if they differ by less."""


class Path:
    """Stretches that follow one another. One of no length is kept: it tells which way some points were passed."""

    __slots__ = ("_measured", "length_m", "stretches")

    def __init__(self, stretches: Iterable[Stretch]) -> None:
        joined: list[Stretch] = []
        for stretch in stretches:
            if joined and joined[-1].track == stretch.track and _continues(joined[-1], stretch):
                last = joined.pop()
                stretch = Stretch(last.track, min(last.low_m, stretch.low_m), max(last.high_m, stretch.high_m), last.up)
            joined.append(stretch)
        measured, length_m = [], 0.0
        for stretch in joined:
            measured.append((length_m, stretch))
            length_m += stretch.high_m - stretch.low_m
        self.stretches, self._measured, self.length_m = tuple(joined), measured, length_m

    def __iter__(self) -> Iterator[tuple[float, Stretch]]:
        """Each stretch, after how far along the path it starts."""
        return iter(self._measured)

    def __add__(self, onward: Iterable[Stretch]) -> "Path":
        return Path((*self.stretches, *onward))

    @property
    def end(self) -> Place:
        last = self.stretches[-1]
        return Place(last.track, last.high_m if last.up else last.low_m, last.up)

    def distance_m(self, place: Place, either_way: bool = False) -> float | None:
        """How far along the path the place is first passed in its own direction, if it is."""
        for start_m, stretch in self:
            if stretch.track == place.track and (either_way or stretch.up == place.up):
                along_m = stretch.along_m(place.m)
                if -TOLERANCE_M <= along_m <= stretch.length_m + TOLERANCE_M:
                    return start_m + along_m
        return None

    def place(self, distance_m: float) -> Place:
        """The place that far along, held within the path's ends."""
        for start_m, stretch in self:
            if distance_m <= start_m + stretch.length_m:
                return stretch.place(max(0.0, distance_m - start_m))
        return self.end

    def cut(self, from_m: float, to_m: float) -> "Path":
        return Path(
            stretch.part(max(0.0, from_m - start_m), min(stretch.length_m, to_m - start_m))
            for start_m, stretch in self
            if from_m <= to_m and start_m <= to_m and from_m <= start_m + stretch.length_m
        )


def _continues(first: Stretch, second: Stretch) -> bool:
    gap_m = second.low_m - first.high_m if first.up else first.low_m - second.high_m
    return first.up == second.up and abs(gap_m) < 1e-6
