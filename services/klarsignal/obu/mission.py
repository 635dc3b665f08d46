"""The procedures of chapter 5 that the driver leads: start and end of mission, shunting, and the way out of a trip."""

import math
from typing import NamedTuple

from klarsignal.messages.routes import Assistance, Help
from klarsignal.messages.train import DriverInput, Level, Mode
from klarsignal.obu.acceptance import Situation
from klarsignal.obu.kernel import Kernel, Question
from klarsignal.obu.location import LocationEstimate, Locator
from klarsignal.obu.modes import Cause
from klarsignal.obu.reports import Reports
from klarsignal.obu.session import Phase, UnitSession
from klarsignal.semantics.codes import Nid, RequestReason
from klarsignal.semantics.orders import LevelOrder
from klarsignal.service import Context

_AFTER_A_TRIP = {Level.NTC: Cause.TRIP_ACKNOWLEDGED_IN_NTC, Level.L0: Cause.TRIP_ACKNOWLEDGED_IN_0}


class TrackWindow(NamedTuple):
    from_m: float
    to_m: float


class Mission:
    def __init__(
        self, kernel: Kernel, session: UnitSession, reports: Reports, locator: Locator, length_m: float
    ) -> None:
        self.trip_recognised = False
        """The RBC has heard that the trip is over, so what it says from now on may be used (5.11.2)."""
        self.track_ahead: TrackWindow | None = None
        """Where the driver is asked whether the track ahead is free (3.15.5)."""
        self._kernel, self._session, self._reports, self._locator = kernel, session, reports, locator
        self._length_m = length_m
        self._desk_open = True
        self._started = False

    def situation(self) -> Situation:
        kernel, announced = self._kernel, self._kernel.transition.announced
        known = (self._session.data_acknowledged, self._desk_open, self.trip_recognised)
        return Situation(kernel.level, kernel.mode, announced.level if announced else None, *known)

    def begin(self, ctx: Context) -> None:
        self._desk_open, self._started = True, False
        if self._kernel.level.by_radio:
            self._session.open(ctx, start_of_mission=True)

    def hear(self, ctx: Context, action: DriverInput) -> None:
        kernel, estimate = self._kernel, LocationEstimate(self._locator, ctx.now_us)
        standing = estimate.now.speed_mps == 0
        match action:
            case DriverInput.ACKNOWLEDGE:
                kernel.acknowledge()
            case DriverInput.ACKNOWLEDGE_TRIP if standing and kernel.mode is Mode.TR:
                kernel.change(_AFTER_A_TRIP.get(kernel.level, Cause.TRIP_ACKNOWLEDGED))
                self.trip_recognised, self._started = not kernel.level.by_radio, False
            case DriverInput.TRACK_AHEAD_FREE if self.track_ahead:
                self.track_ahead = None
                self._session.report(ctx, Nid.TRACK_AHEAD_FREE)
            case DriverInput.OVERRIDE:
                kernel.override(estimate)
            case DriverInput.CALL_RBC if self._session.phase is Phase.NONE or self._session.is_calling_in_vain:
                self._session.call_by_hand(ctx)
                ctx.publish(Assistance(self._session.train, Help.CALL_RBC))
            case DriverInput.START:
                self._start(ctx)
            case DriverInput.SHUNT if standing:
                self._shunt(ctx)
            case DriverInput.CLOSE_DESK if standing:
                self._desk_open = False
                kernel.change(Cause.DESK_CLOSED)
                self._end(ctx)
            case DriverInput.OPEN_DESK | DriverInput.OPEN_OTHER_DESK if standing:
                if action is DriverInput.OPEN_OTHER_DESK:
                    self._locator.turn(estimate.now.odometer_m, self._length_m)
                self.begin(ctx)

    def select(self, ctx: Context, level: Level) -> None:
        now = self._locator.motion.at(ctx.now_us)
        if now.speed_mps == 0:
            self._kernel.transition.order(LevelOrder(level, None), now.odometer_m, self._kernel.level)
            if level.by_radio:
                self._session.open(ctx)  # 5.10.3.15.2

    def authorise_staff(self, until_m: float) -> None:
        kernel = self._kernel
        if kernel.mode in (Mode.SB, Mode.PT, Mode.SR):
            kernel.staff_until_m = until_m
            if kernel.mode is not Mode.SR:
                kernel.questions[Question.STAFF_RESPONSIBLE] = None

    def answer_shunting(self, ctx: Context, granted: bool) -> None:
        if self._session.answered(ctx, Nid.SH_REQUEST) and granted:
            self._kernel.change(Cause.SHUNTING)
            self._end(ctx)

    def asks(self, estimate: LocationEstimate) -> DriverInput | None:
        kernel, session, window = self._kernel, self._session, self.track_ahead
        self._started &= session.data_acknowledged or not kernel.level.by_radio
        if kernel.mode is Mode.TR:
            return DriverInput.ACKNOWLEDGE_TRIP if estimate.now.speed_mps == 0 else None
        if kernel.questions:
            return DriverInput.ACKNOWLEDGE
        if window and (estimate.front_passed(window.to_m) or kernel.mode not in (Mode.SR, Mode.OS, Mode.SB, Mode.PT)):
            self.track_ahead = None
        elif window and estimate.front_passed(window.from_m):
            return DriverInput.TRACK_AHEAD_FREE
        ready = session.data_acknowledged or not kernel.level.by_radio
        is_stopped = kernel.level.by_radio and bool(kernel.description.emergencies)
        at_rest = kernel.mode is Mode.SB or (kernel.mode is Mode.PT and self.trip_recognised and not is_stopped)
        return DriverInput.START if self._desk_open and at_rest and ready and not self._started else None

    def _start(self, ctx: Context) -> None:
        kernel = self._kernel
        self._started = True
        if kernel.level.by_radio:
            self._reports.request(ctx, RequestReason.START)
        elif kernel.level is Level.L1:
            self.authorise_staff(math.inf)
        else:
            kernel.change(Cause.LEVEL_NTC if kernel.level is Level.NTC else Cause.LEVEL_0)

    def _shunt(self, ctx: Context) -> None:
        """Only a train under an RBC has to ask, so shunting can run in level 0 (0629-6.4)."""
        self._started = True
        if self._kernel.level.by_radio:
            self._session.ask(ctx, Nid.SH_REQUEST)
        else:
            self._kernel.change(Cause.SHUNTING)

    def _end(self, ctx: Context) -> None:
        """The RBC answers by ordering the session to end (5.5.3)."""
        self.track_ahead = None
        self._reports.stop_requesting(ctx)
        self._session.end_mission(ctx)
