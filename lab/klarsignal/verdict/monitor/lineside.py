"""Judges a train that runs by the lineside: its authority ends at the first main signal at stop."""

from typing import Final, NamedTuple

from klarsignal.messages.field import AtcKind, AtcTelegram
from klarsignal.messages.routes import RouteKind
from klarsignal.messages.train import Level, Mode
from klarsignal.messages.units import micros
from klarsignal.railway.motion.roots import earliest, reaches_place_us
from klarsignal.railway.plant.objects import AtcGroup, Signal
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.hazards import Hazards, Rule
from klarsignal.verdict.monitor.reactions import DangerPoint, Duty, Reactions
from klarsignal.verdict.monitor.truth import Truth, Vehicle

_MOST_BLOCKS: Final = 8


class Passing(NamedTuple):
    """Of a main signal."""

    odometer_m: float
    speed_mps: float
    at_us: int


class LinesideWatch:
    """One train's."""

    def __init__(self, truth: Truth, hazards: Hazards, reactions: Reactions, train: Vehicle) -> None:
        self._truth, self._reactions = truth, reactions
        self._danger = DangerPoint(hazards)
        self._passed_m = train.state.motion.odometer_m
        self._warned_of: tuple[str, int] | None = None
        """The signal ahead, if it was at stop as the train passed the one before, and since when."""
        self._behind: list[Passing] = []
        """The last signals that it has passed, since it began to go by them."""

    def reads(self, now_us: int, train: Vehicle, telegram: AtcTelegram) -> None:
        if telegram.kind is AtcKind.HSI and telegram.speed_mps == 0:
            self._owe_trip(now_us, train)

    def turns(self, train: Vehicle) -> None:
        self._passed_m, self._warned_of, self._danger.at_m = train.state.motion.odometer_m, None, None
        self._behind = []

    def judge(self, now_us: int, train: Vehicle) -> int | None:
        """Returns when the train reaches the next signal or signal's group."""
        now, from_m = train.state.motion.at(now_us), train.state.path_from_m
        passed_m, self._passed_m = self._passed_m, now.odometer_m + TOLERANCE_M
        if not _goes_by_signals(train):
            self._warned_of = self._danger.at_m = None
            self._behind.clear()
            return None
        next_us = None
        for at_m, thing, facing in track.along(self._truth.plant, train.path).lineside:
            is_group = isinstance(thing, AtcGroup) and thing.kind is AtcKind.HSI
            if not facing or from_m + at_m <= passed_m or not (is_group or isinstance(thing, Signal)):
                continue
            if from_m + at_m > self._passed_m:
                next_us = reaches_place_us(now, from_m + at_m)
                break
            if isinstance(thing, AtcGroup):
                self._pass_group(now_us, train, thing)
            elif isinstance(thing, Signal) and thing.is_main:
                self._pass_signal(train, thing, Passing(from_m + at_m, now.speed_mps, now_us))
        return earliest(next_us, self._danger.judge(now_us, train))

    def _pass_group(self, now_us: int, train: Vehicle, group: AtcGroup) -> None:
        """By the lamps, not by the telegram: the coder may be wrong, or the antenna may miss it."""
        plant = self._truth.plant
        is_ours = group.signal is not None and plant.signals[group.signal].is_main
        if group.signal is None or (is_ours and self._has_long_been_at_stop(now_us, group.signal)):
            self._owe_trip(now_us, train)

    def _pass_signal(self, train: Vehicle, signal: Signal, passing: Passing) -> None:
        truth, (at_m, _, now_us) = self._truth, passing
        is_warned = self._warned_of == (signal.id, truth.at_stop_us(signal.id))
        if is_warned and self._was_in_time(train, signal, at_m) and not self._may_shunt_past(signal):
            self._danger.at_m, self._danger.of = at_m + truth.plant.distances.overlap_m, f"signal {signal.id}"
        self._behind = [*self._behind[-_MOST_BLOCKS:], passing]
        found, self._warned_of = track.signal_after(truth.plant, signal, truth.lie_of), None
        if found and found[0].is_main and self._has_long_been_at_stop(now_us, found[0].id):
            self._warned_of = (found[0].id, truth.at_stop_us(found[0].id) or 0)

    def _was_in_time(self, train: Vehicle, signal: Signal, at_m: float) -> bool:
        """Where blocks are too short to stop in, it must have been at stop as the train passed one further out, too."""
        truth, plant = self._truth, self._truth.plant
        for passing in reversed(self._behind) if truth.at_stop_us(signal.id) else ():
            if not self._has_long_been_at_stop(passing.at_us, signal.id):
                return False
            far_m = at_m - passing.odometer_m
            back = plant.path(signal.place.turned(), far_m, lambda points: train.went.get(points) or truth.lies[points])
            if track.advance_m(plant, passing.speed_mps, 0.0, -track.mean_slope(plant, back, far_m)) <= far_m:
                break
        return True

    def _has_long_been_at_stop(self, now_us: int, signal: str) -> bool:
        """For so long that its coders and its distant have had to follow."""
        since_us = self._truth.at_stop_us(signal)
        return since_us is not None and now_us - since_us >= micros(self._truth.plant.equipment.reaction_s)

    def _may_shunt_past(self, signal: Signal) -> bool:
        """A shunter with no ETCS shows no mode."""
        truth = self._truth
        section = truth.plant.section_protected_by(signal)
        locks = (lock for each in (section.stretches if section else ()) for lock, _ in truth.locks_over(each))
        return bool(section and section.id in truth.in_areas) or any(each.kind is RouteKind.SHUNTING for each in locks)

    def _owe_trip(self, now_us: int, train: Vehicle) -> None:
        if train.data.has_atc and _goes_by_signals(train):
            self._reactions.trip(now_us, Duty(Rule.SIGNAL_PASSED, "has passed a signal's ATC group at stop"))


def _goes_by_signals(train: Vehicle) -> bool:
    return train.level is Level.NTC and train.mode in (None, Mode.SN) and not train.state.on_sight
