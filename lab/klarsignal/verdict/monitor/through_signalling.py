"""Judges through-signalling: when it is raised, and how fast it lets a train come to the first marker board.

The relay interface, the lamps and the ATC coders can each give it, so each is judged for itself.
"""

import math
from collections.abc import Iterator
from typing import Final

from klarsignal.messages.routes import RouteKind, RoutePhase, RouteState
from klarsignal.messages.units import KMH, micros
from klarsignal.railway.plant.objects import OpenEnd, Signal, SignalKind, System
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.grounds import Flaw
from klarsignal.verdict.monitor.hazards import Hazards, Rule
from klarsignal.verdict.monitor.promises import PromiseKey, Promises
from klarsignal.verdict.monitor.truth import LaidAuthority, Truth

ANY_ROUTE: Final = ""
"""What is watched by a promise that any route's change can touch."""
_SLACK_M: Final = 2.0


class RoutesAllow:
    """The routes from a marker board let a train pass it at this speed."""

    rule, watches = Rule.FALSE_THROUGH_SIGNAL, tuple[str, ...]((ANY_ROUTE,))

    def __init__(self, truth: Truth, marker: Signal, speed_mps: float) -> None:
        self.claim = f"{marker.id} is through-signalled{_at(speed_mps)}"
        self._truth, self._marker, self._speed_mps = truth, marker, speed_mps

    def flaws(self, now_us: int) -> Iterator[Flaw]:
        truth, plant = self._truth, self._truth.plant
        path, end, passed = Path(()), self._marker.id, set()
        while end not in passed and (route := next(filter(_is_signalled, truth.routes_from(end)), None)):
            passed.add(end)
            path += route.locked
            found = track.signal_ahead(plant, path.end, truth.lie_of)
            end = found[0].id if found and found[1].length_m < TOLERANCE_M else ""
        since_us = max((truth.withdrawn_us.get(each, 0) for each in (*passed, end)), default=0) or None
        if not path.stretches:
            yield Flaw("no train route from it gives a proceed", 0.0, since_us)
            return
        goes_on = not end and (isinstance(plant.end_ahead(path.end), OpenEnd) or truth.is_on_a_line(path.end))
        if why := _too_fast(truth, self._marker, self._speed_mps, path, math.inf if goes_on else path.length_m):
            yield Flaw(why, 0.0, since_us)


class ThroughSignalling:
    def __init__(self, truth: Truth, hazards: Hazards, promises: Promises) -> None:
        self._truth, self._hazards, self._promises = truth, hazards, promises
        self._claimed_mps: dict[PromiseKey, float] = {}
        self._offers: dict[str, dict[int, tuple[str, Path, float]]] = {}
        """By train and stamp: the marker board that an MA reaches past, the way on, and its length in mode FS."""
        self._taken: dict[str, tuple[Path, float]] = {}
        """By marker board: the longest of these that the dialogue has come far enough with."""

    def offer(self, train: str, stamp: int, laid: LaidAuthority, front_m: float) -> None:
        """The RBC has sent this MA to a train that is still outside its area."""
        permission, signals = laid.permission, track.along(self._truth.plant, laid.path).signals
        at_m, marker = next(((m, s) for m, s in signals if m > front_m and s.kind is SignalKind.MARKER), (0.0, None))
        end_m = min((permission.end_m, *(area.from_m for area in permission.on_sight)))
        if marker and end_m > at_m:
            offers = self._offers.setdefault(train, {})
            offers[stamp] = (marker.id, laid.path.cut(at_m, end_m), end_m - at_m)
            if self._truth.plant.rbc.through_signal_on == "request":
                self.acknowledged(train, stamp)

    def acknowledged(self, train: str, stamp: int) -> None:
        if offer := self._offers.get(train, {}).pop(stamp, None):
            marker, path, length_m = offer
            if marker not in self._taken or length_m >= self._taken[marker][1]:
                self._taken[marker] = (path, length_m)
            # An earlier MA that gives no more has been overtaken, and its acknowledgement will prove nothing.
            offers = self._offers[train]
            for each in [s for s, offer in offers.items() if s < stamp and offer[0] == marker and offer[2] <= length_m]:
                del offers[each]

    def forget(self, train: str) -> None:
        self._offers.pop(train, None)

    def route_changes(self, state: RouteState) -> None:
        """The next train needs a dialogue of its own."""
        if state.phase in (RoutePhase.IN_USE, RoutePhase.RELEASING) and not any(
            map(_is_signalled, self._truth.routes_from(state.start))
        ):
            self._taken.pop(state.start, None)

    def claim(self, now_us: int, key: PromiseKey, marker: Signal, speed_mps: float) -> None:
        is_raised, self._claimed_mps[key] = speed_mps > self._claimed_mps.get(key, -1.0), speed_mps
        self._promises.make(now_us, key, RoutesAllow(self._truth, marker, speed_mps))
        if is_raised and (why := self._too_early(now_us, marker, speed_mps)):
            text = f"{marker.id} is through-signalled{_at(speed_mps)}, but {why}"
            self._hazards.add(Rule.FALSE_THROUGH_SIGNAL, now_us, (marker.id,), text)

    def drop(self, key: PromiseKey) -> None:
        self._claimed_mps.pop(key, None)
        self._promises.withdraw(key)

    def _too_early(self, now_us: int, marker: Signal, speed_mps: float) -> str | None:
        """0629 6.1 and 8.1. There is no dialogue by the alternative solution (6.2), or from E1 (chapter 10)."""
        truth, plant = self._truth, self._truth.plant
        behind = plant.section_behind(marker.place)
        is_from_e1 = behind is not None and behind.line is not None and plant.lines[behind.line].system is System.E1
        is_in_flight = now_us < truth.withdrawn_us.get(marker.id, -math.inf) + micros(plant.equipment.reaction_s)
        if plant.rbc.through_signal_on == "route" or is_from_e1 or (is_in_flight and marker.id not in self._taken):
            return None
        if marker.id not in self._taken:
            did = "been sent" if plant.rbc.through_signal_on == "request" else "acknowledged"
            return f"no train has {did} an MA past it in full supervision"
        return _too_fast(truth, marker, speed_mps, *self._taken[marker.id])


def _is_signalled(route: RouteState) -> bool:
    return route.phase is RoutePhase.PROCEED and route.kind is RouteKind.TRAIN


def _at(speed_mps: float) -> str:
    return " at line speed" if speed_mps == math.inf else f" at {speed_mps / KMH:.0f} km/h" if speed_mps else ""


def _too_fast(truth: Truth, marker: Signal, speed_mps: float, ahead: Path, end_m: float) -> str | None:
    """From the marker board, the advance distance's running time and braking must meet all that lies ahead."""
    plant = truth.plant
    behind = track.along(plant, plant.path(marker.place.turned(), 1.0)).speed_limits
    speed_mps = min((speed_mps, *(zone.value for zone in behind)))
    survey = track.along(plant, ahead)
    targets = [(zone.from_m, zone.value, zone.name) for zone in survey.speed_limits]
    for at_m, target_mps, name in (*targets, (end_m, 0.0, "the end of the authority")):
        if target_mps < speed_mps - 1e-6 and at_m < math.inf:
            needs_m = track.advance_m(plant, speed_mps, target_mps, track.mean_slope(plant, ahead, at_m))
            if needs_m > at_m + _SLACK_M:
                return f"{name} lies {at_m:.0f} m beyond it, and a train needs {needs_m:.0f} m to brake for that"
    return None
