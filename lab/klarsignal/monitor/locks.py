"""Judges the interlocking's locks by the monitor's own walk of the track, over the points as they really lie."""

from klarsignal.messages.routes import RouteState
from klarsignal.messages.track import Place
from klarsignal.monitor.hazards import Hazards, Rule
from klarsignal.monitor.truth import Truth
from klarsignal.plant import survey
from klarsignal.plant.objects import AtPoints, OpenEnd, Signal
from klarsignal.plant.path import Path


class Locks:
    def __init__(self, truth: Truth, hazards: Hazards) -> None:
        self._truth, self._hazards = truth, hazards
        self._watchers: dict[str, dict[str, None]] = {track: {} for track in truth.plant.tracks}
        """By track: the routes whose flank or protection distance it has been part of."""

    def locked(self, now_us: int, state: RouteState) -> None:
        self._judge(now_us, state)
        for stretch in state.locked:
            self.changed(now_us, stretch.track)

    def changed(self, now_us: int, track: str) -> None:
        watchers, self._watchers[track] = self._watchers[track], {}
        for route in watchers:
            if state := self._truth.locks.get(route):
                self._judge(now_us, state)

    def _judge(self, now_us: int, state: RouteState) -> None:
        plant = self._truth.plant
        path = Path(state.locked)
        for _, points, lie in survey.points(plant, path):
            if threat := self._threat(state, plant.points[points].leg(lie.other)):
                text = f"route {state.id} has an open flank at points {points}: {threat}"
                self._hazards.add(Rule.OPEN_FLANK, now_us, (state.id, points), text)
        self._check_protection_distance(now_us, state, path.end)

    def _threat(self, state: RouteState, leg: Place) -> str | None:
        """Searches outwards from a leg, along every way by which a vehicle could come to it."""
        truth, plant = self._truth, self._truth.plant
        branches, seen = [leg], {leg}
        while branches:
            whole = plant.rest_of_track(branches.pop())
            self._watchers[whole.track][state.id] = None
            signals = (p for p in survey.lineside(plant, Path([whole])) if isinstance(p.thing, Signal) and not p.facing)
            guard = next(signals, None)
            stretch = whole.part(0.0, guard.distance_m) if guard else whole
            for other, piece in truth.locks_over(stretch):
                if other.id != state.id and piece.up != stretch.up:
                    return f"route {other.id} leads towards them"
            end = plant.end_ahead(whole)
            if guard or (isinstance(end, AtPoints) and end.leg and truth.lies[end.points] is end.leg.other):
                continue
            if isinstance(end, OpenEnd):
                return f"nothing stops a vehicle from {end.name}"
            branches += [place for place in plant.onward(whole) if place not in seen]
            seen.update(branches)
        return None

    def _check_protection_distance(self, now_us: int, state: RouteState, end: Place) -> None:
        truth, plant = self._truth, self._truth.plant
        beyond = plant.path(end, plant.distances.protection_m, truth.lie_of)
        signals = [p for p in survey.lineside(plant, beyond) if p.facing and isinstance(p.thing, Signal)]
        if not signals or signals[0].distance_m > 1.0:
            return
        continuing = {passed.thing.id for passed in signals}
        for stretch in beyond.stretches:
            self._watchers[stretch.track][state.id] = None
            for other, _ in truth.locks_over(stretch):
                if other.id != state.id and other.start not in continuing:
                    text = f"route {other.id} is locked inside the protection distance of route {state.id}"
                    self._hazards.add(Rule.PROTECTION_DISTANCE, now_us, (state.id, other.id), text)
