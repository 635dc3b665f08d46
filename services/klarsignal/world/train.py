"""One train. Its motion is a chain of segments, and it is woken only when something can change."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from klarsignal.messages import addresses
from klarsignal.messages.track import Segment, Stretch
from klarsignal.messages.train import (
    AtcGroupMissed,
    AtcGroupRead,
    BalisesRead,
    Brake,
    Braking,
    EtcsCab,
    Level,
    Mode,
    Odometry,
    Purpose,
    Target,
    TrainState,
)
from klarsignal.railway.motion.roots import TOLERANCE_MPS, earliest, reaches_place_us, reaches_speed_us
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import (
    AtcGroup,
    BaliseGroup,
    Board,
    BoardKind,
    BufferStop,
    Dwarf,
    Role,
    Signal,
    SignalKind,
)
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.shunting import ENDING_BOARDS
from klarsignal.service import Context, Timer
from klarsignal.world import driving
from klarsignal.world.brakes import Brakes, traction
from klarsignal.world.calls import DriverCalls
from klarsignal.world.config import TrainSetup
from klarsignal.world.driver import Driver, Sight
from klarsignal.world.footprint import Footprint, Joint, Mark, Passing, Slope, TrackEnd
from klarsignal.world.odometer import Odometer
from klarsignal.world.sighting import DriverSighting
from klarsignal.world.trackside import Trackside
from klarsignal.world.working import ARRIVED_WITHIN_M, Working


class TrainDue(Timer, frozen=True):
    train: str


class Surroundings(NamedTuple):
    trackside: Trackside
    telegrams: dict[str, tuple[bytes, ...]]
    trains: "dict[str, MovingTrain]"
    misses: dict[tuple[str, str], bool]
    """By train and group. It was set by hand, and overrides the scenario."""
    odometer_errors: dict[str, float]
    """Likewise, by train."""


class MovingTrain:
    def __init__(self, name: str, setup: TrainSetup, around: Surroundings, now_us: int) -> None:
        self.id = name
        self.driver = Driver(setup.driver, setup.speed_mps)
        self.brakes = Brakes(setup.brakes)
        self.odometer = Odometer(around.odometer_errors.get(name, setup.odometer_error))
        self.working = Working(name, setup)
        self.sighting = DriverSighting(setup, around.trackside, self.working, self._others_under)
        self._setup, self._stock, self._around, self._trackside = setup, setup.stock, around, around.trackside
        self._timer, self._calls = TrainDue(name), DriverCalls(name, setup.driver.calls_after_s)
        self._obu, self._atc = addresses.obu(name), addresses.atc(name)
        self._footprint = Footprint(around.trackside.plant, setup.stock.length_m, setup.body)
        self._motion = Segment(now_us, 0.0, setup.speed_mps, 0.0)
        self._reported: Segment | None = None
        self._gradient = 0.0
        self._power_lead_s = driving.power_lead_s(setup.brakes)
        self._turns = 0
        self._driver_brakes = self._brakes_for_target = False
        self._releases_at_mps = -math.inf
        self._wrecked = False
        self._speed_due: tuple[int | None, float] = (None, 0.0)
        self._mark_due: tuple[int | None, float] = (now_us, 0.0)
        if not setup.etcs:
            self.driver.etcs = EtcsCab(Level.NTC, Mode.SN, radio=True)

    @property
    def has_left(self) -> bool:
        return not self._footprint.path

    def under(self, now_us: int) -> tuple[Stretch, ...]:
        return self._footprint.under(self._motion.at(now_us).odometer_m).stretches

    def set_odometer(self, now_us: int, error: float) -> None:
        """The cab still shows the same figures, but they now mean other places and speeds."""
        shift = self.odometer.change(error, self._motion.at(now_us).odometer_m)
        self.driver.etcs = self.driver.etcs and shift.true_cab(self.driver.etcs)
        self._reported = None

    def stop_for(self, now_us: int, dwell_s: float) -> None:
        """At the nearest place that the driver can reach with an ordinary braking."""
        now, settings = self._motion.at(now_us), self.driver.settings
        speed_mps = now.speed_mps + max(0.0, now.acceleration_mps2) * settings.reaction_s
        braking_m = speed_mps * speed_mps / (2 * driving.planned_braking_mps2(settings, self._powers(speed_mps)))
        reaction_m = speed_mps * settings.reaction_s
        self.working.add_stop(now.odometer_m + reaction_m + braking_m + settings.stops_short_m, dwell_s)

    def update(self, ctx: Context) -> None:
        """Brings the train up to now, decides its acceleration, and sets the timer for what comes next."""
        now = self._advance(ctx)
        braking, due_us = (None, None) if self.has_left else self._drive(*self._attend(ctx, now))
        due_us = None if self.has_left else earliest(due_us, self._call(ctx))
        if self._motion is not self._reported:
            self._reported = self._motion
            if self._setup.etcs:
                ctx.send(self._obu, Odometry(self.odometer.measure(self._motion)))
            ctx.send(self._atc, Odometry(self._motion))
        path, from_m, on_sight = tuple(self._footprint.path), self._footprint.path_from_m, self.working.on_sight
        ctx.publish(
            TrainState(self.id, self._motion, self._stock.length_m, path, from_m, braking, self._turns, on_sight)
        )
        if due_us is None:
            ctx.cancel_timer(self._timer)
        else:
            ctx.set_timer(self._timer, due_us)

    def _call(self, ctx: Context) -> int | None:
        """Returns when the driver next calls the dispatcher."""
        now, cab, working = self._motion.at(ctx.now_us), self.driver.etcs, self.working
        has_arrived = now.is_standing and working.movement.routes and working.is_there(now)
        self._calls.arrive(ctx, self._footprint.under(now.odometer_m).end if has_arrived else None)
        if cab is None or not now.is_standing or not working.wants_to_go_on(now):
            self._calls.rest()
            return None
        front = self._footprint.under(now.odometer_m).end
        if self._calls.stand(ctx, front, self.sighting.way_ahead.signal, cab):
            working.seek_radio(ctx, cab, self.driver, now)
            section = self._trackside.plant.section_behind(front)
            signal = self._trackside.plant.signals.get(self.sighting.way_ahead.signal or "")
            is_on_a_line = bool(section and section.line) or (signal is not None and signal.kind is SignalKind.BLOCK)
            # No RBC can place a train whose front has left the plant.
            is_on_a_line |= now.odometer_m > self._footprint.path_from_m + Path(self._footprint.path).length_m
            if self._setup.etcs and working.seek_leave(ctx, cab, now, self.sighting.way_ahead, is_on_a_line):
                self.sighting.begin_movement()
        return self._calls.due_us

    def _others_under(self, now_us: int) -> list[Iterable[Stretch]]:
        return [train.under(now_us) for train in self._around.trains.values() if train is not self]

    def _attend(self, ctx: Context, now: Segment) -> tuple[Segment, Sight]:
        """The driver's work apart from driving."""
        working, cab = self.working, self.driver.etcs
        working.dwell(ctx, now)
        if now.speed_mps == 0 and working.is_told_to_turn and self._may_turn(now):
            working.turn_here(now.odometer_m)
        sight = self.sighting.sight(now, self._footprint, self.driver.etcs)
        held_at = self.sighting.way_ahead.signal if self._is_held(now, sight) else None
        before = working.movement
        if working.attend(ctx, now, held_at, cab):
            self.sighting.begin_movement()
            if working.movement.turn and before.end_m is not None:
                now = self._turn(ctx, now, before.end_m)
        if held_at or self.sighting.is_stale or working.is_paused:
            sight = self.sighting.sight(now, self._footprint, self.driver.etcs)
        if cab:
            working.answer(ctx, cab, cab.asks is not None and self._sees_vehicle_before_signal(sight))
        return now, sight

    def _may_turn(self, now: Segment) -> bool:
        """Not on a line, where no signal would keep the train from setting off against the block."""
        plant, body, cab = self._trackside.plant, self._footprint.under(now.odometer_m), self.driver.etcs
        sections = (plant.section_behind(body.end), plant.section_ahead(body.place(0.0)))
        return cab is not None and cab.mode is not Mode.TR and not any(each and each.line for each in sections)

    def _sees_vehicle_before_signal(self, sight: Sight) -> bool:
        return any(
            t.purpose is Purpose.VEHICLE and t.odometer_m < self.sighting.way_ahead.signal_m for t in sight.targets
        )

    def _is_held(self, now: Segment, sight: Sight) -> bool:
        """Whether the train stands at its next signal with no authority to pass it."""
        signal_m, cab = self.sighting.way_ahead.signal_m, self.driver.etcs
        if now.speed_mps > 0 or signal_m - now.odometer_m > ARRIVED_WITHIN_M or self.working.passing or cab is None:
            return False
        if sight.signal:
            return sight.signal.at_stop
        shown = cab.targets if cab.ceiling_mps is not None else self.driver.atc.targets
        return any(target.speed_mps == 0 and abs(target.odometer_m - signal_m) < 50 for target in shown)

    def _turn(self, ctx: Context, now: Segment, pivot_m: float) -> Segment:
        old, length_m = self._footprint, self._stock.length_m
        front_m = 2 * pivot_m - now.odometer_m + length_m
        under = tuple(stretch.turned() for stretch in reversed(old.under(now.odometer_m).stretches))
        self._footprint = Footprint(self._trackside.plant, length_m, under, front_m)
        for at_m, mark in self._footprint.reach(front_m):
            self._pass(ctx, at_m, mark)
        for section in old.sections_held():
            self._trackside.count(ctx, section, -1)
        self.odometer.jump(now.odometer_m, front_m)
        self.driver.change_ends()
        self.sighting.change_ends()
        self._turns += 1
        self._motion = Segment(now.at_us, front_m, 0.0, 0.0)
        return self._motion

    def _advance(self, ctx: Context) -> Segment:
        """An event names the speed or the mark that it reached: working them out again could fall just short."""
        now = self._motion.at(ctx.now_us)
        due_us, speed_mps = self._speed_due
        if due_us is not None and due_us <= ctx.now_us:
            now = replace(now, speed_mps=speed_mps)
        elif now.acceleration_mps2 < 0 and now.speed_mps < TOLERANCE_MPS:
            now = replace(now, speed_mps=0.0)  # A mark where it stops can fall due a microsecond before the stand.
        due_us, mark_m = self._mark_due
        reached_m = max(now.odometer_m, mark_m) if due_us is not None and due_us <= ctx.now_us else now.odometer_m
        for at_m, mark in self._footprint.reach(reached_m):
            self._pass(ctx, at_m, mark)
        return Segment(ctx.now_us, self._footprint.path_to_m, 0.0, 0.0) if self._wrecked else now

    def _pass(self, ctx: Context, at_m: float, mark: Mark) -> None:
        trackside, next_signal = self._trackside, self.sighting.way_ahead.signal
        match mark:
            case Joint(section, change):
                trackside.count(ctx, section, change)
            case Slope(gradient):
                self._gradient = gradient
            case Passing(BaliseGroup() as group, facing) if self._setup.etcs and not self._misses(group):
                telegrams = self._around.telegrams[group.id]
                ctx.send(
                    self._obu, BalisesRead(telegrams if facing else telegrams[::-1], self.odometer.reading_m(at_m))
                )
            case Passing(AtcGroup() as group, True) if self._misses(group):
                ctx.report(AtcGroupMissed(self.id, group.id, trackside.atc_telegrams[group.id]))
            case Passing(AtcGroup() as group, True):
                ctx.send(self._atc, AtcGroupRead(trackside.atc_telegrams[group.id], at_m))
                self.sighting.doubts_atc &= group.signal is None
            case Passing(Board(kind=BoardKind.RADIO_ORIENTATION) as board, True):
                lto = survey.find(
                    trackside.plant, board.place, BaliseGroup, lambda g: Role.LTO in g.roles, trackside.way_taken
                )
                if lto:
                    self.driver.pass_orientation_board(at_m + lto[1].length_m)
            case Passing(Signal() | Dwarf() as signal, True) if signal.id == next_signal:
                self.sighting.pass_signal(at_m, signal, self.driver.etcs)
            case Passing(Board() as board, True) if board.kind in ENDING_BOARDS and board.id == next_signal:
                self.sighting.pass_end(board.id)
            case TrackEnd(front=True):
                self._run_on()
            case TrackEnd(front=False):
                self._footprint.leave()

    def _misses(self, group: BaliseGroup | AtcGroup) -> bool:
        """A name that both kinds of group have means the balise group."""
        if isinstance(group, AtcGroup) and group.id in self._around.telegrams:
            return False
        return self._around.misses.get((self.id, group.id), group.id in self._setup.misses)

    def _run_on(self) -> None:
        plant, last = self._trackside.plant, self._footprint.path[-1]
        walk = plant.walk(last.place(last.length_m), self._trackside.way_taken)
        next(walk)
        if onward := next(walk, None):
            self._footprint.enter(onward.place(0.0))
            self.sighting.is_stale = True
        elif isinstance(plant.end_ahead(last), BufferStop):
            self._wrecked = True

    def _drive(self, now: Segment, sight: Sight) -> tuple[Braking | None, int | None]:
        driver, stock = self.driver, self._stock
        driver.look(now.at_us, sight)
        view, beyond_m = driver.mind(self._brakes_for_target), now.odometer_m + TOLERANCE_M
        ceiling = view.ceiling
        if stock.max_speed_mps < ceiling.speed_mps:
            ceiling = Target(0.0, stock.max_speed_mps, Purpose.SPEED_LIMIT)
        known = self.sighting.limits(now.odometer_m, driver.goes_by_cab)
        lead_s = 0.0 if view.lineside else self._power_lead_s
        ahead = driving.waypoints(driver.settings, (*view.targets, *[limit.target for limit in known]), lead_s)
        powers = self._powers(now.speed_mps)
        goes_on_braking = self._driver_brakes and now.speed_mps > self._releases_at_mps
        move = driving.choose(driver.settings, now, powers, ceiling, ahead, goes_on_braking)
        if move.acceleration_mps2 > 0:
            up_to_mps = driver.may_speed_up_to_mps(now.odometer_m) if self.working.dwells_until_us is None else 0.0
            move = driving.held_to(driver.settings, now, move, up_to_mps)
        self._driver_brakes = move.acceleration_mps2 < 0
        self._brakes_for_target = self._driver_brakes and move.target in view.targets
        self._releases_at_mps = driving.releases_at_mps(driver.settings, move.target)
        is_before_entry = sight.hand_over and move.target and move.target.meant_m < sight.hand_over.lto_m
        if driver.goes_by_cab and not is_before_entry:
            self._releases_at_mps = -math.inf

        braking = self.brakes.braking
        if braking or self._wrecked:
            forced_mps2, until_mps = self.brakes.deceleration(now.at_us, now.speed_mps, self._gradient)
            if -forced_mps2 <= move.acceleration_mps2:
                move = driving.Move(0.0 - forced_mps2, until_mps)
        elif self._driver_brakes:
            braking = Braking("driver", Brake.SERVICE, move.target)
        if abs(move.acceleration_mps2 - self._motion.acceleration_mps2) > 1e-6 or self._has_jumped(now):
            self._motion = replace(now, acceleration_mps2=move.acceleration_mps2)

        motion = self._motion
        self._speed_due = (reaches_speed_us(motion, move.until_mps), move.until_mps)
        mark_m = self.sighting.next_change_m(
            beyond_m, known, min(self._footprint.next_mark_m, driver.eases_from_m(beyond_m))
        )
        self._mark_due = (reaches_place_us(motion, mark_m) if mark_m < math.inf else None, mark_m)
        brakes_us = None
        if motion.acceleration_mps2 >= 0:
            planned_mps2 = driving.planned_braking_mps2(driver.settings, powers)
            brakes_us = driving.next_braking_us(motion.at(now.at_us), planned_mps2, ahead)
        by_train_us = (self._speed_due[0], self._mark_due[0], self.brakes.next_change_us(now.at_us))
        by_driver_us = (driver.next_reaction_us(), self.working.due_us, self.sighting.glance_us, brakes_us)
        return braking, earliest(*by_train_us, *by_driver_us, self.working.dwells_until_us)

    def _powers(self, speed_mps: float) -> driving.Powers:
        full_brake_mps2 = self.brakes.full_service_mps2(speed_mps, self._gradient)
        return driving.Powers(*traction(self._stock, speed_mps, self._gradient), full_brake_mps2, self._gradient)

    def _has_jumped(self, now: Segment) -> bool:
        """Whether the train is not where its segment has it: it has hit a buffer stop."""
        return self._wrecked and (self._motion.odometer_m, self._motion.speed_mps) != (now.odometer_m, 0.0)
