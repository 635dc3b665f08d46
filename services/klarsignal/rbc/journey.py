"""One train's way through the RBC's area: the routes that it has been given, as one path."""

from enum import Enum, auto
from typing import Final, NamedTuple

from klarsignal.messages.field import Aspect
from klarsignal.messages.routes import RouteKind, RoutePhase
from klarsignal.messages.units import SECOND
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Line, OpenEnd, Signal, SignalKind, System
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.routes.model import Route
from klarsignal.rbc.area import RbcArea, RunUp
from klarsignal.rbc.states import Happening, MaPhase, after
from klarsignal.semantics import clock
from klarsignal.semantics.position import Position

RUN_OUT_M: Final = 10_000.0
"""How far an MA reaches beyond the plant's edge: enough for any train to leave without braking."""
UNSIGNALLED_M: Final = 200.0
"""How far an MA reaches into a line with no block signals: so that ATC has taken over before it ends (0629-7.2a)."""
_HARDEST_START_MPS2: Final = 2.0
_CLOCK_MARGIN_S: Final = 1.0


class JourneyLeg(NamedTuple):
    route: Route
    start_m: float
    end_m: float
    on_sight: bool


class Fix(NamedTuple):
    """Where on the path the train last reported that it was."""

    lrbg: int
    nominal: bool
    lrbg_m: float
    front_m: float
    min_safe_m: float
    max_safe_m: float
    speed_mps: float
    stamp: int

    @property
    def reference_m(self) -> float:
        """What distances are given from: the group, or the train's front while the group lies ahead (3.6.3.2.5)."""
        return self.lrbg_m + min(0, round(self.front_m - self.lrbg_m))

    def fastest_mps(self, stamp: int) -> float:
        return self.speed_mps + _HARDEST_START_MPS2 * self._after_s(stamp)

    def _after_s(self, stamp: int) -> float:
        return max(0.0, clock.ticks_between(self.stamp, stamp) * clock.TICK_US / SECOND + _CLOCK_MARGIN_S)

    def furthest_m(self, stamp: int) -> float:
        """How far its front can have come when its clock shows this."""
        after_s = self._after_s(stamp)
        return self.max_safe_m + (self.speed_mps + _HARDEST_START_MPS2 * after_s / 2) * after_s


class Loss(Enum):
    """Why an MA was shortened."""

    RELEASED = auto()
    """A route ahead was taken back, or the line beyond the exit shows less."""
    DANGER_AHEAD = auto()
    """A route ahead is no longer clear or detected."""
    DANGER_HERE = auto()
    """The route that the train is on is failing."""


def end_of_m(plant: Plant, path: Path, end: str) -> float:
    """Where an MA along this path ends."""
    last = path.end
    at_edge = plant.rest_of_track(last).length_m < TOLERANCE_M and isinstance(plant.end_ahead(last), OpenEnd)
    return path.length_m + (RUN_OUT_M if at_edge and end not in plant.signals else 0.0)


class Journey:
    def __init__(self, train: str, area: RbcArea, position: Position, approach: RunUp, on_sight: bool) -> None:
        self.train = train
        self.path = approach.path
        self.first_signal, self.first_signal_m = approach.end, approach.path.length_m
        self.legs: list[JourneyLeg] = []
        self.fix = fix_of(position, approach.lrbg_m)
        self.started_m = self.fix.front_m
        self.is_announced = not position.by_radio
        """It began in another level, so the train comes under this MA only at the LTO."""
        self.on_sight = on_sight
        """Nobody knows that the track up to the first signal is clear. A vehicle there could get to the first route."""
        self._phase = MaPhase.OPEN
        self._area = area
        self._entered = 0
        """How many of the legs the train has run onto."""
        self._unconfirmed: dict[int, int] = {}
        """By leg that is in use, but that the train has not yet reported itself on: its clock at the latest then."""
        self.lost: dict[str, float] = {}
        """The routes that have been taken out of its MA, and where each began."""
        self._blocks = 0
        self._has_left = False
        self._first_leg = 0
        self._note_way()
        if route := area.route_under(train, self.path.place(self.fix.front_m), approach.end):
            length_m = Path(route.stretches).length_m
            self._take(JourneyLeg(route, self.first_signal_m - length_m, self.first_signal_m, False))
            self._entered = self._first_leg = 1
        ahead = self.path.cut(self.fix.front_m, self.first_signal_m)
        self._shared = [each.id for each in area.routes_over(ahead) if each is not route]
        """Routes up to the first signal that are locked for another train."""

    @property
    def halted(self) -> bool:
        return self._phase is MaPhase.HALTED

    @property
    def end(self) -> str:
        return "" if self.halted else self.legs[-1].route.end if self.legs else self.first_signal

    @property
    def end_m(self) -> float:
        return end_of_m(self._area.plant, self.path, self.end)

    @property
    def is_overrun(self) -> bool:
        beyond_m = self.fix.front_m - self.end_m
        return beyond_m > 0 or self._area.is_just_past(self.end, -beyond_m)

    @property
    def line(self) -> Line | None:
        """The one that the MA reaches into."""
        return self._area.plant.lines.get(self.end) if self._blocks else None

    @property
    def onward(self) -> list[JourneyLeg]:
        """The legs beyond the first signal."""
        return self.legs[self._first_leg :]

    @property
    def is_past_first_signal(self) -> bool:
        return self._entered > self._first_leg

    @property
    def is_last_signalled(self) -> bool:
        """No other train can have been signalled towards its first signal: it holds the route, or stands before it."""
        if self.onward:
            return self.onward[0] in self.held
        return not self.on_sight and self.fix.speed_mps == 0 and self.fix.front_m < self.first_signal_m

    @property
    def held(self) -> list[JourneyLeg]:
        """The legs that have not been released behind the train."""
        return [leg for leg in self.legs if self._area.given_to.get(leg.route.id) == self.train]

    @property
    def claimed(self) -> list[str]:
        """The routes in its MA that the train has yet to leave with its front."""
        shared = self._shared if not self.halted and self.fix.min_safe_m < self.first_signal_m else ()
        legs = (leg.route.id for leg in self.held if self.fix.min_safe_m < leg.end_m)
        return [*(route for route in shared if self._area.is_locked(route)), *legs]

    @property
    def passed(self) -> list[str]:
        shared = self._shared if self.fix.min_safe_m >= self.first_signal_m else ()
        return [*shared, *(leg.route.id for leg in self.legs if self.fix.min_safe_m >= leg.end_m)]

    def ahead(self, route: str) -> int | None:
        """Which leg a route is, if the train has yet to run onto it."""
        return next((i for i in range(self._entered, len(self.legs)) if self.legs[i].route.id == route), None)

    def locate(self, position: Position) -> bool:
        """Returns whether the report refers to a group on the path."""
        fix, place = self.fix, self._area.placing.reference(position)
        if (position.lrbg, position.nominal) == (fix.lrbg, fix.nominal):
            self.fix = fix_of(position, fix.lrbg_m)
            return True
        from_m = max(0.0, fix.reference_m)
        along_m = self.path.cut(from_m, self.path.length_m).distance_m(place) if place else None
        if along_m is not None:
            self.fix = fix_of(position, from_m + along_m)
            self._note_way()
        return along_m is not None

    def shorten(self, train_clock: int | None) -> Loss | None:
        """Gives up what the interlocking no longer holds for the train. `train_clock` is the most that it can show."""
        area = self._area
        self._shared = [route for route in self._shared if area.is_locked(route)]
        if not self.halted and self.fix.min_safe_m < self.first_signal_m and self._is_failing_before_first_signal():
            return self._halt(0)
        if self.onward and self._entered <= self._first_leg and self._is_behind_another():
            # After a restart, the train ahead can be the later to make itself known.
            self.cut(self._first_leg, self.onward[0].start_m)
            return Loss.RELEASED
        for index, leg in enumerate(self.legs):
            status = area.status.get(leg.route.id)
            phase = status.phase if status else None
            if index >= self._entered and phase is RoutePhase.IN_USE:
                self._entered = index + 1
                if train_clock is not None:
                    self._unconfirmed[index] = train_clock
            if index in self._unconfirmed and self._is_entered_by_another(index):
                self._entered = index
                self.cut(index, leg.start_m)
                return Loss.DANGER_AHEAD
            if index >= self._entered and phase is not RoutePhase.PROCEED:
                self.cut(index, leg.start_m)
                return Loss.DANGER_AHEAD if phase is RoutePhase.LOCKED else Loss.RELEASED
            is_mine = area.given_to.get(leg.route.id) == self.train and self.fix.min_safe_m < leg.end_m
            if is_mine and not self.halted and area.is_failing(leg.route.id):
                return self._halt(index)
        promised = self._blocks_promised()
        if promised is not None and promised < self._blocks:
            self._reach_into_line(promised)
            return Loss.RELEASED
        return None

    def extend(self) -> bool:
        """Takes the routes that follow, and the line beyond the last. Returns whether there was any."""
        area, before_m = self._area, self.path.length_m
        # A train that is still outside is through-signalled by what its MA holds beyond the first marker board.
        reach_m = max(self.fix.front_m, self.first_signal_m) + area.plant.rbc.longest_ma_m
        while self.path.length_m < reach_m and (self.onward or not self._is_behind_another()):
            route = area.free_route(self.train, self.end)
            if route is None or self.ahead(route.id) is not None:
                break
            start_m = self.path.length_m
            self.path += route.stretches
            self._take(JourneyLeg(route, start_m, self.path.length_m, area.status[route.id].kind is RouteKind.SPECIAL))
        promised = self._blocks_promised()
        if promised is not None and promised > self._blocks:
            self._reach_into_line(promised)
        return self.path.length_m > before_m

    def give_up(self) -> None:
        """Frees the routes that the train has not run onto."""
        self._free(self._entered)

    def cut(self, index: int, end_m: float) -> None:
        self._free(max(index, self._entered))
        self.lost.update((leg.route.id, leg.start_m) for leg in self.legs[index:])
        del self.legs[index:]
        self._unconfirmed = {leg: stamp for leg, stamp in self._unconfirmed.items() if leg < index}
        self._entered = min(self._entered, index)
        if end_m < self.fix.reference_m:
            self._phase = after(self._phase, Happening.CUT_BACK_TO_TRAIN)
        self.path, self._blocks = self.path.cut(0.0, max(end_m, self.fix.reference_m)), 0

    def _is_failing_before_first_signal(self) -> bool:
        """A route can be locked there after the MA was given, as when the dispatcher resumes one under the train."""
        area, own = self._area, {leg.route.id for leg in self.legs}
        ahead = self.path.cut(max(0.0, self.fix.min_safe_m), self.first_signal_m)
        since = (route.id for route in area.routes_over(ahead) if route.id not in own)
        return any(map(area.is_failing, (*self._shared, *since)))

    def _halt(self, index: int) -> Loss:
        self.cut(index, self.fix.front_m)
        self._phase = after(self._phase, Happening.CUT_BACK_TO_TRAIN)
        return Loss.DANGER_HERE

    def _is_entered_by_another(self, index: int) -> bool:
        """A route is in use once its first track circuit shows occupied, whatever by: a vehicle, or a fault."""
        start_m = self.legs[index].start_m
        if self.fix.min_safe_m >= start_m:
            del self._unconfirmed[index]
            return False
        return self.fix.furthest_m(self._unconfirmed[index]) < start_m

    def _take(self, leg: JourneyLeg) -> None:
        """A route is one train's, so that no train gets another's MA or through-signalling (0629-8.1B)."""
        self.legs.append(leg)
        self._area.given_to[leg.route.id] = self.train
        self._note_way()

    def _note_way(self) -> None:
        self._area.placing.note(self.train, self.path.cut(max(0.0, self.fix.reference_m), self.path.length_m))

    def _free(self, index: int) -> None:
        for leg in self.legs[index:]:
            if self._area.given_to.get(leg.route.id) == self.train:
                del self._area.given_to[leg.route.id]

    def _is_behind_another(self) -> bool:
        if not self.on_sight:
            return False
        nearing = self._area.nearing.get(self.first_signal, {})
        own_m = self.first_signal_m - self.fix.front_m
        return any(train != self.train and distance_m < own_m for train, distance_m in nearing.items())

    def _blocks_promised(self) -> int | None:
        """By the exit signal's aspect (0629-8.2c, 0629-10.2d). `None` unless it has yet to be passed, onto a line."""
        area = self._area
        if self.end not in area.plant.lines:
            return None
        start = area.plant.signals[self.legs[-1].route.start]
        aspect = area.exit_aspects.get(start.id)
        if self._entered == len(self.legs):
            # A neighbouring station's entry signal stands beyond the last route, so that is followed for longer.
            self._has_left |= aspect is Aspect.STOP and self._blocks >= 2
            if start.kind is not SignalKind.MARKER or self._has_left or aspect in (None, Aspect.STOP):
                return None
        if aspect is Aspect.EXPECT_PROCEED:
            return 2 + area.further_clear.get(start.id, 0)
        return 0 if aspect in (None, Aspect.STOP) else 1

    def _reach_into_line(self, blocks: int) -> None:
        plant = self._area.plant
        self.path, self._blocks = self.path.cut(0.0, self.legs[-1].end_m), blocks
        if blocks and plant.lines[self.end].system in (System.M, System.S):
            self.path += plant.path(self.path.end, UNSIGNALLED_M).stretches
            return
        passed = {self.legs[-1].route.start}
        for _ in range(blocks):
            found = survey.find(plant, self.path.end, Signal, lambda signal: signal.id not in passed)
            self.path += found[1].stretches if found else plant.walk(self.path.end)
            if found is None:
                break
            passed.add(found[0].id)


def fix_of(position: Position, lrbg_m: float) -> Fix:
    front_m = lrbg_m + position.ahead_m
    ends_m = (front_m, lrbg_m + position.min_safe_m, front_m + position.under_reading_m)
    return Fix(position.lrbg, position.nominal, lrbg_m, *ends_m, position.speed_mps, position.stamp)
