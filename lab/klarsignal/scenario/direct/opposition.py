"""Keeps a train out of the plant while it would meet another with nowhere to pass."""

import math
from collections.abc import Callable
from typing import NamedTuple

from klarsignal.messages.track import Segment, Stretch
from klarsignal.messages.train import TrainState
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.scenario.compile.itinerary import Itinerary


class SingleTrack(NamedTuple):
    """What leads from an oncoming train's last passing place to where a newcomer would appear."""

    stretches: tuple[Stretch, ...]
    """In the oncoming train's direction."""
    from_m: float
    to_m: float
    """On its odometer."""


class Opposition:
    def __init__(self) -> None:
        self._motions: dict[str, Segment] = {}
        self._bound_for: dict[str, dict[str, Itinerary]] = {}
        """By track: the trains in the plant whose way leads over it."""

    def enter(self, train: Itinerary, now_us: int) -> None:
        if not train.entry.parked and train.entry.to is not None:
            self._motions[train.id] = Segment(now_us, 0.0, train.speed_mps, 0.0)
            for stretch in train.way:
                self._bound_for.setdefault(stretch.track, {})[train.id] = train

    def follow(self, state: TrainState) -> None:
        if state.id in self._motions:
            self._motions[state.id] = state.motion

    def leave(self, train: Itinerary) -> None:
        if self._motions.pop(train.id, None):
            for stretch in train.way:
                self._bound_for[stretch.track].pop(train.id, None)

    def bars(self, train: Itinerary, now_us: int, locked: Callable[[Stretch], bool]) -> bool:
        """Whether an oncoming train is past its last passing place, or has a route from there."""
        if train.entry.parked or train.entry.to is None:
            return False
        for other in self._bound_for.get(train.body[-1].track, {}).values():
            single, front_m = _between(train, other), self._motions[other.id].at(now_us).odometer_m
            if single and front_m < single.to_m and (front_m >= single.from_m or any(map(locked, single.stretches))):
                return True
        return False


def _between(newcomer: Itinerary, oncoming: Itinerary) -> SingleTrack | None:
    to_m = Path(oncoming.way).distance_m(Path(newcomer.body).end.turned())
    if to_m is None:
        return None
    shared: list[Stretch] = []
    for stretch in map(Stretch.turned, newcomer.way):
        if stretch.length_m > TOLERANCE_M and not any(runs_over(each, stretch) for each in oncoming.way):
            return SingleTrack(tuple(shared), to_m - math.fsum(each.length_m for each in shared), to_m)
        shared.append(stretch)
    return SingleTrack(tuple(shared), -math.inf, to_m)


def runs_over(one: Stretch, other: Stretch) -> bool:
    return one.up == other.up and one.overlap_m(other) > TOLERANCE_M
