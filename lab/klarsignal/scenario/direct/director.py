"""The director alone knows the scenario. It starts trains, gives the cues, and ends the run."""

from collections.abc import Callable
from enum import StrEnum
from itertools import pairwise
from typing import Any

from msgspec.structs import replace

from klarsignal.messages.control import Stop
from klarsignal.messages.field import LineState, Occupancy, SectionState, SignalState
from klarsignal.messages.radio import DropCall, Handover, Outage, RadioFault
from klarsignal.messages.routes import AcceptTrain, Assistance, Available, ColdStart, RouteHeld, RoutePhase, RouteState
from klarsignal.messages.train import Brake, DriverAction, DriverInput, Dwell, TrainState
from klarsignal.messages.units import micros
from klarsignal.railway.motion.roots import reaches_place_us
from klarsignal.railway.plant.path import Path
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.cues import Cue
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.compile.lineside import owner_of
from klarsignal.scenario.compile.load import Scenario
from klarsignal.scenario.direct.admission import AcceptanceLapses, Admission
from klarsignal.scenario.direct.far_ends import FarEnds
from klarsignal.scenario.direct.milestones import Reached
from klarsignal.service import Context, Timer
from klarsignal.service.sets import include

ARRIVED_WITHIN_M = 150.0
"""A train that stands this close to the end of its last route has arrived."""
_LONG_DELAY = 0.25
"""Of the idle time that ends a run."""


class Ending(StrEnum):
    DONE = "all trains done"
    TIME_LIMIT = "time limit"
    IDLE = "nothing moves, and nothing is scripted"


class TrainIsDue(Timer, frozen=True):
    train: str


class DepartureIsDue(Timer, frozen=True):
    """A train that waits for its timetable is not stuck."""

    at_us: int


class StandIsOver(Timer, frozen=True):
    """Nor is one that stands between two movements."""

    train: str
    movement: int


class DelayIsOver(Timer, frozen=True):
    """Nor is one whose radio is held up."""

    at_us: int


class PlaceIsMet(Timer, frozen=True):
    cue: int
    train: str


class CueIsDue(Timer, frozen=True):
    cue: int
    train: str | None
    ending: bool
    at_us: int


class RunEnds(Timer, frozen=True):
    ending: Ending


def has_arrived(train: Itinerary, state: TrainState) -> bool:
    """It has left the plant, or stands at its destination and is not tripped."""
    is_tripped = state.braking is not None and state.braking.brake is Brake.TRIP
    return not state.path or (
        _stands_at(train.destination_m, state) and _is_on_its_way(train, state) and not is_tripped
    )


def _ends_a_fault(timer: Timer) -> bool:
    return isinstance(timer, DelayIsOver) or (isinstance(timer, CueIsDue) and timer.ending)


def _is_on_its_way(train: Itinerary, state: TrainState) -> bool:
    front = Path(state.path).place(state.motion.odometer_m - state.path_from_m)
    return Path(train.way).cut(state.motion.odometer_m - 1, state.motion.odometer_m + 1).distance_m(front) is not None


def _stands_at(end_m: float | None, state: TrainState) -> bool:
    return state.motion.is_standing and end_m is not None and 0 <= end_m - state.motion.odometer_m <= ARRIVED_WITHIN_M


class Director:
    def __init__(self, scenario: Scenario, fold: Callable[[Event], list[Reached]]) -> None:
        """`fold` is told each event, and returns the milestones that it reaches."""
        self.ending: Ending | None = None
        self._far_ends = FarEnds()
        self.admission = Admission(scenario.trains)
        self._scenario, self._fold = scenario, fold
        self._cues = {cue.number: cue for cue in scenario.cues}
        self._under_way = set(scenario.trains)
        self._moving: set[str] = set()
        self._releasing: set[str] = set()
        self._is_locked_out = False
        """The interlocking waits out its cold start."""
        self._due: set[Timer] = set()
        self._stands: set[StandIsOver] = set()
        self._given: set[tuple[int, str | None]] = set()
        self._places: dict[PlaceIsMet, float] = {}
        self._followers: dict[type, Callable[[Context, Any], None]] = {
            TrainState: self._follow_train,
            RouteState: self._follow_route,
            Dwell: self._follow_dwell,
            RadioFault: self._follow_radio,
            Occupancy: self.admission.vacate,
            **dict.fromkeys((DriverAction, Assistance), self._follow_person),
            **dict.fromkeys((ColdStart, Available), self._follow_lockout),
            **dict.fromkeys((SectionState, SignalState, LineState, RouteHeld, AcceptTrain), self.admission.observe),
        }

    @property
    def finished(self) -> bool:
        return self.ending is not None

    def start(self, ctx: Context) -> None:
        scenario = self._scenario
        for train in scenario.trains.values():
            self._expect(ctx, TrainIsDue(train.id), micros(train.entry.starts_s))
            for at_us in sorted({at_us for movement in train.movements for at_us in movement.not_before_us if at_us}):
                self._expect(ctx, DepartureIsDue(at_us), at_us)
        for cue in scenario.cues:
            self._places.update((PlaceIsMet(cue.number, train), at_m) for train, at_m in cue.trigger.odometer_m)
            if cue.is_by_the_clock:
                self._schedule(ctx, cue, cue.trigger.train, 0)
        ctx.set_timer(RunEnds(Ending.TIME_LIMIT), micros(scenario.file.limits.time_s))
        self._mind_idleness(ctx)

    def take_up(self, ctx: Context) -> None:
        """In a branch, whose scenario may have more cues than the run began with. Each is by the clock, and later."""
        added = [cue for cue in self._scenario.cues if cue.number not in self._cues]
        for cue in added:
            assert cue.is_by_the_clock and max(cue.trigger.after_us, 1) > ctx.now_us
            self._cues[cue.number] = cue
            self._schedule(ctx, cue, cue.trigger.train, 0)
        if added:
            self._mind_idleness(ctx)

    def future(self) -> object:
        """Apart from its scenario and the folds. The timers say what is due."""
        trains = self._under_way, self._moving, self._stands, self._far_ends, self.admission
        return trains, self._releasing, self._is_locked_out, self._given, self._places, self.ending

    def observe(self, ctx: Context, event: Event) -> None:
        for progress, milestone in self._fold(event):
            for cue in self._scenario.cues:
                if cue.trigger.milestone is milestone and cue.trigger.train in (None, progress.train):
                    self._fire(ctx, cue, progress.train)
        if type(event.body) in FarEnds.FOLLOWS:
            self._far_ends.observe(ctx, event)
        elif isinstance(event.body, Stop):
            # No train is let onto track whose circuits have fallen silent.
            for section in self._scenario.plant.sections.values():
                if owner_of(section) == event.receiver:
                    self.admission.observe(ctx, SectionState(section.id, False))
        if follow := self._followers.get(type(event.body)):
            follow(ctx, event.body)

    def expire(self, ctx: Context, timer: Timer) -> None:
        if not isinstance(timer, TrainIsDue | DepartureIsDue | DelayIsOver):
            self._give_those_by_the_clock(ctx)
        is_due = timer in self._due
        self._due.discard(timer)
        match timer:
            case RunEnds(ending):
                self.ending = self.ending or ending
            case TrainIsDue(train):
                self.admission.call(ctx, self._scenario.trains[train])
            case AcceptanceLapses(train):
                self.admission.lapse(ctx, train)
            case PlaceIsMet(number, train):
                del self._places[timer]
                self._fire(ctx, self._cues[number], train)
            case CueIsDue() if is_due:
                self._give(ctx, timer)
        self._mind_idleness(ctx)

    def _fire(self, ctx: Context, cue: Cue, train: str | None) -> None:
        key = (cue.number, train if cue.each_train else None)
        if key not in self._given:
            self._given.add(key)
            self._schedule(ctx, cue, train, ctx.now_us)

    def _schedule(self, ctx: Context, cue: Cue, train: str | None, from_us: int) -> None:
        at_us = from_us + cue.trigger.after_us
        self._expect(ctx, CueIsDue(cue.number, train if cue.each_train else None, False, at_us), at_us)

    def _give_those_by_the_clock(self, ctx: Context) -> None:
        """They come first in their instant, in the script's order, also if a branch set their timers late."""
        due = [each for each in self._due if isinstance(each, CueIsDue) and each.at_us <= ctx.now_us]
        for each in sorted(due, key=lambda each: each.cue):
            if not each.ending and self._cues[each.cue].is_by_the_clock:
                self._due.remove(each)
                self._give(ctx, each)

    def _give(self, ctx: Context, due: CueIsDue) -> None:
        cue = self._cues[due.cue]
        message = cue.ending if due.ending and cue.ending else cue.message
        if cue.each_train and isinstance(message, Outage | Handover | DropCall):
            message = replace(message, train=due.train)
        ctx.send(cue.receiver, message)
        if not due.ending and cue.lasts_us is not None:
            at_us = ctx.now_us + cue.lasts_us
            self._expect(ctx, CueIsDue(due.cue, due.train, True, at_us), at_us)

    def _expect(self, ctx: Context, timer: Timer, at_us: int) -> None:
        self._due.add(timer)
        ctx.set_timer(timer, at_us)

    def _follow_route(self, ctx: Context, state: RouteState) -> None:
        self.admission.observe(ctx, state)
        include(self._releasing, state.id, state.phase is RoutePhase.RELEASING and not state.waits_for)
        self._mind_idleness(ctx)

    def _follow_dwell(self, ctx: Context, dwell: Dwell) -> None:
        self._expect(ctx, DepartureIsDue(dwell.until_us), max(ctx.now_us, dwell.until_us))

    def _follow_radio(self, ctx: Context, fault: RadioFault) -> None:
        """Short delays are left out, since a radio that varies by chance would never let a run end."""
        if fault.by_s and fault.by_s >= _LONG_DELAY * self._scenario.file.limits.idle_s:
            at_us = ctx.now_us + micros(fault.by_s)
            self._expect(ctx, DelayIsOver(at_us), at_us)
            self._mind_idleness(ctx)

    def _follow_person(self, ctx: Context, action: DriverAction | Assistance) -> None:
        """A slow start of mission or a recovery is progress, though nothing moves yet. Calling in vain is not."""
        if self._under_way and action != DriverAction(DriverInput.CALL_RBC):
            self._mind_idleness(ctx)

    def _follow_lockout(self, ctx: Context, message: ColdStart | Available) -> None:
        if self._is_locked_out != isinstance(message, ColdStart):
            self._is_locked_out = not self._is_locked_out
            self._mind_idleness(ctx)

    def _follow_train(self, ctx: Context, state: TrainState) -> None:
        for place, at_m in self._places.items():
            if place.train == state.id:
                due_us = reaches_place_us(state.motion, at_m)
                ctx.cancel_timer(place) if due_us is None else ctx.set_timer(place, due_us)
        include(self._moving, state.id, state.path and not state.motion.is_standing)
        include(self._under_way, state.id, not has_arrived(self._scenario.trains[state.id], state))
        self.admission.follow(ctx, state)
        self._mind_stand(ctx, state)
        self._mind_idleness(ctx)

    def _mind_stand(self, ctx: Context, state: TrainState) -> None:
        movements = self._scenario.trains[state.id].movements
        for index, (ended, following) in enumerate(pairwise(movements) if state.motion.is_standing else ()):
            stand = StandIsOver(state.id, index)
            if following.after_s and stand not in self._stands and _stands_at(ended.end_m, state):
                self._stands.add(stand)
                self._expect(ctx, stand, ctx.now_us + micros(following.after_s))

    def _mind_idleness(self, ctx: Context) -> None:
        """With trains only, the run ends as the last is done. Commands are first given time to take effect."""
        file = self._scenario.file
        ending = Ending.IDLE if self._under_way else Ending.DONE
        for each in (Ending.IDLE, Ending.DONE):
            ctx.cancel_timer(RunEnds(each))
        if self._moving or self._releasing or (self._is_locked_out and self._under_way):
            return
        # The end of a fault is waited for only while a train may be waiting for it.
        if any(self._under_way or not _ends_a_fault(timer) for timer in self._due):
            return
        at_once = ending is Ending.DONE and file.trains and not file.commands
        ctx.set_timer(RunEnds(ending), ctx.now_us + (0 if at_once else micros(file.limits.idle_s)))
