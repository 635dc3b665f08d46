"""Each train's speed against its limits, and what it passed, by the distance that its front has run."""

import copy
import math
from bisect import bisect_right
from typing import Final, NamedTuple

from klarsignal.messages.addresses import id_of
from klarsignal.messages.train import AtcCab, Braking, EtcsCab, InterventionLimits, Odometry, TrainState
from klarsignal.messages.units import KMH, SECOND
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AtcGroup, BaliseGroup, Board, Lineside, Signal
from klarsignal.railway.plant.path import Path
from klarsignal.runtime.event import Event
from klarsignal.views.report.limits import Cabs
from klarsignal.views.report.packed import Packed

_STEP_US: Final = SECOND
_LIFTED_BY_MPS: Final = 5 * KMH


class Sample(NamedTuple):
    time_s: float
    odometer_m: float
    speed_mps: float
    permitted_mps: float
    intervention_mps: float
    line_mps: float


class _Figures(NamedTuple):
    samples: list[Sample]
    lifted: list[list[tuple[float, float]]]
    passed_m: list[float]


class SpeedHistory:
    def __init__(self, plant: Plant, cabs: Cabs) -> None:
        self.samples: list[Sample] = []
        self.passed: list[tuple[float, Lineside]] = []
        self.modes: list[tuple[float, str]] = []
        self.brakings: list[tuple[Sample, Braking]] = []
        """Those that ATC or the on-board unit began."""
        self.lifted: list[list[tuple[float, float]]] = []
        """What remained of each permitted curve that was lifted while it held the train."""
        self._plant, self._cabs = plant, cabs
        self._state: TrainState | None = None
        self._speeds: list[tuple[float, float]] = []
        self._ahead: list[tuple[float, Lineside]] = []
        self._until_us = 0
        self._packed: tuple[Packed[_Figures], tuple[Lineside, ...]] | None = None

    def pack(self) -> None:
        """For a train that has left."""
        if self._packed is None:
            figures = Packed(list[_Figures], [_Figures(self.samples, self.lifted, [at_m for at_m, _ in self.passed])])
            figures.pack()
            self._packed = figures, tuple(thing for _, thing in self.passed)
            self.samples, self.lifted, self.passed, self._speeds = [], [], [], []

    def unpacked(self) -> "SpeedHistory":
        whole = copy.copy(self)
        if self._packed:
            ((whole.samples, whole.lifted, passed_m),), things = self._packed
            whole.passed = list(zip(passed_m, things, strict=True))
        return whole

    def odometer_m(self, time_s: float) -> float:
        index = min(max(1, bisect_right(self.samples, time_s, key=lambda each: each.time_s)), len(self.samples) - 1)
        before, after = self.samples[index - 1], self.samples[index]
        share = (time_s - before.time_s) / (after.time_s - before.time_s) if after.time_s > before.time_s else 0.0
        return before.odometer_m + min(1.0, max(0.0, share)) * (after.odometer_m - before.odometer_m)

    def advance(self, now_us: int) -> None:
        """Up to now, under the cabs and the motion that have held since the last call."""
        state, from_us, self._until_us = self._state, self._until_us, max(now_us, self._until_us)
        if state is None or not state.path or now_us <= from_us:
            return
        for at_us in (*range(from_us, now_us, now_us if state.motion.is_standing else _STEP_US), now_us):
            self._keep(self._sample(state, at_us))
        while self._ahead and self._ahead[0][0] <= self.samples[-1].odometer_m:
            self.passed.append(self._ahead.pop(0))

    def move(self, now_us: int, state: TrainState) -> None:
        before, self._state = self._state, state
        if not state.path:
            return
        front_m = state.motion.at(now_us).odometer_m
        if before is None or (before.path, before.path_from_m) != (state.path, state.path_from_m):
            path, from_m = Path(state.path), state.path_from_m
            self._speeds = [(from_m + at_m, speed_mps) for at_m, speed_mps in survey.speeds(self._plant, path)]
            self._ahead = [
                (from_m + at_m, thing)
                for at_m, thing, facing in survey.lineside(self._plant, path)
                if isinstance(thing, BaliseGroup | Signal | AtcGroup | Board)
                if facing or (isinstance(thing, BaliseGroup) and not thing.roles)
                if from_m + at_m > front_m
            ]
        braking, earlier = state.braking, before.braking if before else None
        is_new = braking and (earlier is None or (earlier.by, earlier.brake) != (braking.by, braking.brake))
        if braking and is_new and braking.by != "driver":
            self.brakings.append((self._sample(state, now_us), braking))

    def show(self, now_us: int, cab: EtcsCab | AtcCab) -> None:
        """Before the cabs are shown it."""
        if self._state is None or not self._state.path:
            return
        front_m = self._state.motion.at(now_us).odometer_m
        if isinstance(cab, EtcsCab):
            shown = f"Level {cab.level}, {cab.mode}"
            if not self.modes or self.modes[-1][1] != shown:
                self.modes.append((front_m, shown))
        unit = self._cabs.etcs if isinstance(cab, EtcsCab) else self._cabs.atc
        reading_m, permitted = unit.reading_m(now_us), unit.permitted
        for curve in permitted.curves:
            (end_m, end_mps), here_mps = curve.points[0], curve.speed_mps(reading_m)
            stays = any(t.odometer_m < end_m + 50 and t.speed_mps <= end_mps for t in cab.targets)
            if not stays and curve.floor_mps + _LIFTED_BY_MPS < here_mps < permitted.ceiling_mps:
                ahead_m = [(end_m - reading_m) * step / 40 for step in range(41)]
                self.lifted.append([(front_m + each, curve.speed_mps(reading_m + each)) for each in ahead_m])

    def beyond(self) -> list[tuple[float, Lineside]]:
        """What lay ahead on its last track."""
        return self._ahead

    def _sample(self, state: TrainState, at_us: int) -> Sample:
        now = state.motion.at(at_us)
        line_mps = self._speeds[max(0, bisect_right(self._speeds, (now.odometer_m, math.inf)) - 1)][1]
        return Sample(at_us / SECOND, now.odometer_m, now.speed_mps, *self._cabs.speeds_mps(at_us), line_mps)

    def _keep(self, sample: Sample) -> None:
        """Of a stretch where no speed changes, only the ends."""
        samples = self.samples
        if len(samples) > 1 and samples[-2][2:] == samples[-1][2:] == sample[2:]:
            samples.pop()
        samples.append(sample)


class SpeedHistories:
    def __init__(self, plant: Plant, cabs: dict[str, Cabs]) -> None:
        """`cabs` are a scene's, which must be shown each event afterwards."""
        self._of = {train: SpeedHistory(plant, each) for train, each in cabs.items()}

    def of(self, train: str, end_us: int = 0) -> SpeedHistory:
        """Up to the train's last event, or to `end_us` if that is later."""
        self._of[train].advance(end_us)
        return self._of[train].unpacked()

    def observe(self, event: Event) -> None:
        match event.body:
            case TrainState(train) as state:
                self._of[train].advance(event.at_us)
                self._of[train].move(event.at_us, state)
                if not state.path:
                    self._of[train].pack()
            case EtcsCab() | AtcCab() as cab if history := self._of.get(id_of(event.sender)):
                history.advance(event.at_us)
                history.show(event.at_us, cab)
            case InterventionLimits(unit) if history := self._of.get(id_of(unit)):
                history.advance(event.at_us)
            case Odometry():
                self._of[id_of(event.receiver)].advance(event.at_us)
