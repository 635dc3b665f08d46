"""Sections: the track between joints. A signal needs a joint, so one is assumed wherever the file has none."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Final

from klarsignal.engineering.railml.network import Network
from klarsignal.engineering.railml.tracks import TrackDivider
from klarsignal.messages.track import Place, Stretch

_INSIDE_M: Final = 0.01
_SNAP_M: Final = 5.0
"""A signal this near a joint is taken to stand at it."""
_POINTS_M: Final = 50.0
"""How far an assumed section reaches along each leg of its points."""


class SectionBuilder:
    def __init__(self, network: Network, tracks: TrackDivider) -> None:
        self._network, self._tracks = network, tracks
        self._joints_m: defaultdict[str, set[float]] = defaultdict(set)
        self._across = {a: b for ends in tracks.junctions if len(ends) == 2 for a, b in (ends, ends[::-1])}
        self.crossings: list[tuple[Place, Place]] = []

    def inside(self, place: Place) -> Place:
        """Off points and off the plant's edge, by a centimetre."""
        piece = self._tracks.pieces[place.track]
        spare_m = min(_INSIDE_M, piece.length_m / 2)
        low_m = 0.0 if piece.end(False) in self._across else spare_m
        high_m = piece.length_m - (0.0 if piece.end(True) in self._across else spare_m)
        return Place(place.track, round(min(max(place.m, low_m), high_m), 3), place.up)

    def add_joint(self, place: Place) -> None:
        """One at the plant's edge divides nothing."""
        piece = self._tracks.pieces[place.track]
        ends = (piece.end(high) for high in (False, True))
        if not any(end.m == place.m and self._tracks.ends[end].startswith(("open ", "buffer ")) for end in ends):
            self._cut(self.inside(place))

    def _cut(self, place: Place) -> None:
        for each in self.twins(place):
            self._joints_m[each.track].add(each.m)

    def twins(self, place: Place) -> list[Place]:
        """At a plain join, the same place is also on the other track."""
        ahead, behind = self._across.get(place), self._across.get(place.turned())
        return [place, *([ahead.turned()] if ahead else []), *([behind] if behind else [])]

    def is_joint(self, place: Place) -> bool:
        return any(abs(m - place.m) < _INSIDE_M for m in self._joints_m[place.track])

    def at_a_joint(self, place: Place, name: str, quietly: bool) -> Place:
        """Where a signal stands, once a section begins there."""
        place = self.inside(place)
        m = min(sorted(self._joints_m[place.track]), key=lambda m: abs(m - place.m), default=math.inf)
        if abs(m - place.m) <= _SNAP_M:
            if m != place.m:
                self._network.assumed.append(f"signal {name} is moved {abs(m - place.m):.3g} m, to its joint")
            return Place(place.track, m, place.up)
        self._cut(place)
        if not quietly:
            self._network.assumed.append(f"a joint lies at signal {name}")
        return place

    def around_points(self) -> None:
        """For a file with no train detection. A leg that already has a joint nearby gets no other."""
        for ends in self._tracks.junctions:
            for end in ends if len(ends) > 2 else ():
                length_m = self._tracks.pieces[end.track].length_m
                reach_m = _POINTS_M if length_m > 3 * _POINTS_M else length_m / 2
                if length_m > 1 and all(abs(m - end.m) > 2 * reach_m for m in self._joints_m[end.track]):
                    self._cut(Place(end.track, round(end.m - reach_m if end.up else reach_m, 3), True))

    def sections(self) -> list[list[Stretch]]:
        """A joint with one section on both sides detects nothing, so the way round gets joints too."""
        sections = self._sections()
        for stretches in sections:
            if self._has_a_joint_inside(stretches):
                uncut = [each for each in stretches if each.length_m == self._tracks.pieces[each.track].length_m]
                for stretch in uncut or stretches:
                    middle = stretch.place(round(stretch.length_m / 2, 3))
                    if stretch.length_m > 1:
                        self._cut(middle)
                        self._network.assumed.append(f"a joint lies at {middle}, where a section would meet itself")
        return self._sections()

    def _has_a_joint_inside(self, stretches: list[Stretch]) -> bool:
        ends = {Place(s.track, m, up) for s in stretches for m, up in ((s.low_m, False), (s.high_m, True))}
        return any(end.m in self._joints_m[end.track] and self._across.get(end, end.turned()) in ends for end in ends)

    def _sections(self) -> list[list[Stretch]]:
        on = {
            name: [Stretch(name, *span) for span in pairwise(sorted({0.0, piece.length_m, *self._joints_m[name]}))]
            for name, piece in self._tracks.pieces.items()
        }
        section_of = {stretch: [stretch] for stretches in on.values() for stretch in stretches}
        together = [ends for ends in self._tracks.junctions if ends[0].m not in self._joints_m[ends[0].track]]
        for places in (*together, *self.crossings):
            found = [next(each for each in on[place.track] if place.m <= each.high_m) for place in places]
            whole, *others = sorted((section_of[each] for each in found), key=len, reverse=True)
            for other in others:
                if section_of[other[0]] is not whole:
                    whole += other
                    section_of |= dict.fromkeys(other, whole)
        return list({id(section): section for section in section_of.values()}.values())
