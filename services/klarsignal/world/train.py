"""One train. Its motion is a chain of segments, and it is woken only when something can change."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from klarsignal.messages import addresses
from klarsignal.messages.field import Aspect
from klarsignal.messages.track import Segment, Stretch
from klarsignal.messages.train import (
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
from klarsignal.motion.roots import earliest, reaches_place_us, reaches_speed_us
from klarsignal.plant import survey
from klarsignal.plant.objects import AtcGroup, BaliseGroup, Board, BoardKind, BufferStop, Dwarf, Role, Signal
from klarsignal.plant.path import TOLERANCE_M, Path
from klarsignal.plant.shunting import ENDING_BOARDS
from klarsignal.service import Context, Timer
from klarsignal.world import driving
from klarsignal.world.body import Body, Joint, Mark, Passing, Slope, TrackEnd
from klarsignal.world.brakes import Brakes, traction
from klarsignal.world.config import TrainSetup
from klarsignal.world.driver import Driver, Sight, SignalInSight, stops_at_board
from klarsignal.world.field import Field
from klarsignal.world.lookout import HORIZON_M, KnownLimit, Light, Outlook, look_out, nearest_vehicle_m
from klarsignal.world.odometer import Odometer
from klarsignal.world.reading import Reading, means_stop
from klarsignal.world.working import ARRIVED_WITHIN_M, Working

_GLANCE_US = 2_000_000
_ON_SIGHT_MODES = (Mode.OS, Mode.SR)


class TrainDue(Timer, frozen=True):
    train: str


class Surroundings(NamedTuple):
    field: Field
    telegrams: dict[str, tuple[bytes, ...]]
    trains: "dict[str, Train]"


class Train:
    def __init__(self, name: str, setup: TrainSetup, around: Surroundings, now_us: int) -> None:
        self.id = name
        self.driver = Driver(setup.driver, setup.speed_mps)
        self.brakes = Brakes(setup.brakes)
        self.odometer = Odometer(setup.odometer_error)
        self.working = Working(name, setup)
        self.outlook = Outlook([], None)
        self._setup, self._stock, self._around, self._field = setup, setup.stock, around, around.field
        self._timer = TrainDue(name)
        self._obu, self._atc = addresses.obu(name), addresses.atc(name)
        self._body = Body(around.field.plant, setup.stock.length_m, setup.body)
        self._motion = Segment(now_us, 0.0, setup.speed_mps, 0.0)
        self._reported: Segment | None = None
        self._gradient = 0.0
        self._turns = 0
        self._driver_brakes = False
        self._wrecked = False
        self._speed_due: tuple[int | None, float] = (None, 0.0)
        self._mark_due: tuple[int | None, float] = (now_us, 0.0)
        self._glance_us: int | None = None
        self._look_again = True
        self._reading = Reading()
        self._heeded: list[Light] = []
        self._overrun: Target | None = None
        """A signal that the driver could not stop for. The train stays where it then stops, even with no ATC."""
        self._unannounced = setup.speed_mps == 0
        """It began at a stand, so nothing has told the driver or ATC what the first signal shows."""
        if not setup.etcs:
            self.driver.etcs = EtcsCab(Level.NTC, Mode.SN, radio=True)

    @property
    def has_left(self) -> bool:
        return not self._body.path

    def note_aspect(self, signal: str) -> None:
        """The points beyond the next signal may have moved, so that it now warns of another one."""
        self._look_again |= signal == self.outlook.signal and not self._setup.atc

    def watches(self, signal: str) -> bool:
        return signal == self.outlook.signal or any(light.signal.id == signal for light in self._heeded)

    def under(self, now_us: int) -> tuple[Stretch, ...]:
        return self._body.under(self._motion.at(now_us).odometer_m).stretches

    def update(self, ctx: Context) -> None:
        """Brings the train up to now, decides its acceleration, and sets the timer for what comes next."""
        now = self._advance(ctx)
        braking, due_us = (None, None) if self.has_left else self._drive(*self._attend(ctx, now))
        if self._motion is not self._reported:
            self._reported = self._motion
            if self._setup.etcs:
                ctx.send(self._obu, Odometry(self.odometer.measure(self._motion)))
            ctx.send(self._atc, Odometry(self._motion))
        path, from_m, on_sight = tuple(self._body.path), self._body.path_from_m, self.working.on_sight
        ctx.publish(
            TrainState(self.id, self._motion, self._stock.length_m, path, from_m, braking, self._turns, on_sight)
        )
        if due_us is None:
            ctx.cancel_timer(self._timer)
        else:
            ctx.set_timer(self._timer, due_us)

    def _attend(self, ctx: Context, now: Segment) -> tuple[Segment, Sight]:
        """The driver's work apart from driving."""
        working, cab = self.working, self.driver.etcs
        sight = self._sight(now)
        held_at = self.outlook.signal if self._is_held(now, sight) else None
        before = working.movement
        if working.attend(ctx, now, held_at, cab.mode if cab else None):
            self._look_again = self._unannounced = True
            self._overrun = None
            if working.movement.turn and before.end_m is not None:
                now = self._turn(ctx, now, before.end_m)
        if held_at or self._look_again or working.is_paused:
            sight = self._sight(now)
        if cab:
            working.answer(ctx, cab, cab.asks is not None and self._sees_vehicle_before_signal(sight))
        return now, sight

    def _sees_vehicle_before_signal(self, sight: Sight) -> bool:
        return any(t.purpose is Purpose.VEHICLE and t.odometer_m < self.outlook.signal_m for t in sight.targets)

    def _is_held(self, now: Segment, sight: Sight) -> bool:
        """Whether the train stands at its next signal with no authority to pass it."""
        signal_m, cab = self.outlook.signal_m, self.driver.etcs
        if now.speed_mps > 0 or signal_m - now.odometer_m > ARRIVED_WITHIN_M or self.working.passing or cab is None:
            return False
        if sight.signal:
            return sight.signal.at_stop
        shown = cab.targets if cab.ceiling_mps is not None else self.driver.atc.targets
        return any(target.speed_mps == 0 and abs(target.odometer_m - signal_m) < 50 for target in shown)

    def _turn(self, ctx: Context, now: Segment, pivot_m: float) -> Segment:
        old, length_m = self._body, self._stock.length_m
        front_m = 2 * pivot_m - now.odometer_m + length_m
        under = tuple(stretch.turned() for stretch in reversed(old.under(now.odometer_m).stretches))
        self._body = Body(self._field.plant, length_m, under, front_m)
        for at_m, mark in self._body.reach(front_m):
            self._pass(ctx, at_m, mark)
        for section in old.sections_held():
            self._field.count(ctx, section, -1)
        self.odometer.jump(now.odometer_m, front_m)
        self.driver.change_ends()
        self._reading = Reading()
        self._turns += 1
        self._motion = Segment(now.at_us, front_m, 0.0, 0.0)
        return self._motion

    def _advance(self, ctx: Context) -> Segment:
        """An event names the speed or the mark that it reached: working them out again could fall just short."""
        now = self._motion.at(ctx.now_us)
        due_us, speed_mps = self._speed_due
        if due_us is not None and due_us <= ctx.now_us:
            now = replace(now, speed_mps=speed_mps)
        due_us, mark_m = self._mark_due
        reached_m = max(now.odometer_m, mark_m) if due_us is not None and due_us <= ctx.now_us else now.odometer_m
        for at_m, mark in self._body.reach(reached_m):
            self._pass(ctx, at_m, mark)
        return Segment(ctx.now_us, self._body.path_to_m, 0.0, 0.0) if self._wrecked else now

    def _pass(self, ctx: Context, at_m: float, mark: Mark) -> None:
        field = self._field
        match mark:
            case Joint(section, change):
                field.count(ctx, section, change)
            case Slope(gradient):
                self._gradient = gradient
            case Passing(BaliseGroup() as group, facing) if self._setup.etcs and group.id not in self._setup.misses:
                telegrams = self._around.telegrams[group.id]
                ctx.send(
                    self._obu, BalisesRead(telegrams if facing else telegrams[::-1], self.odometer.reading_m(at_m))
                )
            case Passing(AtcGroup() as group, True):
                ctx.send(self._atc, AtcGroupRead(field.atc_telegrams[group.id], at_m))
            case Passing(Board(kind=BoardKind.RADIO_ORIENTATION) as board, True):
                lto = survey.find(field.plant, board.place, BaliseGroup, lambda g: Role.LTO in g.roles, field.way_taken)
                if lto:
                    self.driver.pass_orientation_board(at_m + lto[1].length_m)
            case Passing(Signal() | Dwarf() as signal, True) if signal.id == self.outlook.signal:
                aspect = field.aspects.get(signal.id, Aspect.STOP)
                self._note_overrun(at_m, signal, aspect)
                self.working.pass_signal(signal.id)
                self._unannounced = False
                self.working.on_sight |= aspect is Aspect.ON_SIGHT
                if isinstance(signal, Signal):
                    self._reading.pass_signal(signal, aspect)
                self._look_again = True
            case Passing(Board() as board, True) if board.kind in ENDING_BOARDS and board.id == self.outlook.signal:
                self.working.pass_signal(board.id)
                self._unannounced, self._look_again = False, True
            case TrackEnd(front=True):
                self._run_on()
            case TrackEnd(front=False):
                self._body.leave()

    def _note_overrun(self, at_m: float, signal: Signal | Dwarf, aspect: Aspect) -> None:
        cab = self.driver.etcs
        obeyed = cab and cab.mode is Mode.SN and self.outlook.has_lamps and signal.id != self.working.passing
        if obeyed and means_stop(signal, aspect):
            self._overrun = Target(at_m, 0.0, Purpose.SIGNAL)

    def _run_on(self) -> None:
        plant, last = self._field.plant, self._body.path[-1]
        walk = plant.walk(last.place(last.length_m), self._field.way_taken)
        next(walk)
        if onward := next(walk, None):
            self._body.enter(onward.place(0.0))
            self._look_again = True
        elif isinstance(plant.end_ahead(last), BufferStop):
            self._wrecked = True

    def _drive(self, now: Segment, sight: Sight) -> tuple[Braking | None, int | None]:
        driver, stock = self.driver, self._stock
        driver.look(now.at_us, sight)
        view, beyond_m = driver.mind(self._driver_brakes), now.odometer_m + TOLERANCE_M
        ceiling = view.ceiling
        if stock.max_speed_mps < ceiling.speed_mps:
            ceiling = Target(0.0, stock.max_speed_mps, Purpose.SPEED_LIMIT)
        known = [limit for limit in self.outlook.limits if limit.until_m > beyond_m] if view.lineside else []
        ahead = driving.waypoints(driver.settings, (*view.targets, *[limit.target for limit in known]))
        full_brake_mps2 = self.brakes.full_service_mps2(now.speed_mps, self._gradient)
        powers = driving.Powers(*traction(stock, now.speed_mps, self._gradient), full_brake_mps2, self._gradient)
        move = driving.choose(driver.settings, now, powers, ceiling, ahead, self._driver_brakes)
        if move.acceleration_mps2 > 0:
            move = driving.held_to(driver.settings, now, move, driver.may_speed_up_to_mps(now.odometer_m))
        self._driver_brakes = move.acceleration_mps2 < 0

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
        mark_m = self._next_mark_m(beyond_m, known)
        self._mark_due = (reaches_place_us(motion, mark_m) if mark_m < math.inf else None, mark_m)
        brakes_us = None
        if motion.acceleration_mps2 >= 0:
            planned_mps2 = driving.planned_braking_mps2(driver.settings, powers)
            brakes_us = driving.next_braking_us(motion.at(now.at_us), planned_mps2, ahead)
        by_train_us = (self._speed_due[0], self._mark_due[0], self.brakes.next_change_us(now.at_us))
        by_driver_us = (driver.next_reaction_us(), self.working.due_us, self._glance_us, brakes_us)
        return braking, earliest(*by_train_us, *by_driver_us)

    def _next_mark_m(self, beyond_m: float, known: list[KnownLimit]) -> float:
        """Where the train next passes something, or its driver comes to see or leave something."""
        watched_m = [self.outlook.seen_from_m]
        for limit in known:
            watched_m.append(limit.until_m)
        for light in self._heeded:
            watched_m += (light.at_m, light.seen_from_m)
        mark_m = self._body.next_mark_m
        for at_m in watched_m:
            if beyond_m < at_m < mark_m:
                mark_m = at_m
        return mark_m

    def _has_jumped(self, now: Segment) -> bool:
        """Whether the train is not where its segment has it: it has hit a buffer stop."""
        return self._wrecked and (self._motion.odometer_m, self._motion.speed_mps) != (now.odometer_m, 0.0)

    def _sight(self, now: Segment) -> Sight:
        field, body, working, cab = self._field, self._body, self.working, self.driver.etcs
        shunting, mode = working.movement.shunting, cab.mode if cab else None
        if self._look_again:
            self._look_again = False
            last = body.path[-1]
            path = Path(body.path) + field.plant.path(last.place(last.length_m), HORIZON_M, field.way_taken).stretches
            self.outlook = look_out(field.plant, path, body.path_from_m, now.odometer_m, self._stock.length_m, shunting)
        targets = [] if working.stop_m is None else [Target(working.stop_m, 0.0, Purpose.DESTINATION)]
        targets += [self._overrun] if self._overrun else []
        self._glance_us = None
        if shunting or working.on_sight or mode in _ON_SIGHT_MODES or (cab and cab.asks is not None):
            targets += self._vehicle_ahead(now)
        by_lineside = not self._setup.atc and mode is Mode.SN and not shunting
        self._heeded = self._reading.heeded(self.outlook.lights, by_lineside)
        obeyed = self._heeded and [light for light in self._heeded if light.signal.id != working.passing]
        targets += self._reading.targets(obeyed, now.odometer_m, field.aspects)
        ceiling = Target(0.0, self._reading.ceiling_mps, Purpose.SPEED_LIMIT) if by_lineside else None
        if self._setup.parked or working.is_paused:
            ceiling = Target(0.0, 0.0, Purpose.DESTINATION)
        elif working.on_sight:
            ceiling = Target(0.0, self._setup.driver.on_sight_mps, Purpose.ON_SIGHT)
        elif shunting and not self._setup.etcs:
            ceiling = Target(0.0, field.plant.national_values.v_nvshunt_mps, Purpose.SPEED_LIMIT)
        signal = self._signal_in_sight(now, cab)
        if cab and not self.outlook.has_lamps and now.odometer_m >= self.outlook.seen_from_m - TOLERANCE_M:
            targets += stops_at_board(cab, self.outlook.signal_m)
        is_to_be_seen = self.outlook.signal and (self.outlook.has_lamps or not self._setup.etcs)
        if self._unannounced and mode is Mode.SN and signal is None and is_to_be_seen:
            targets.append(Target(self.outlook.signal_m, 0.0, Purpose.SIGNAL))
        return Sight(signal, tuple(targets), ceiling)

    def _signal(self, name: str) -> Signal | Dwarf:
        return self._field.plant.signals.get(name) or self._field.plant.dwarfs[name]

    def _signal_in_sight(self, now: Segment, cab: EtcsCab | None) -> SignalInSight | None:
        """A marker board means stop to a driver who has no authority in the cab, as one who shunts never has."""
        _, signal, signal_m, seen_from_m, has_lamps, _ = self.outlook
        if signal is None or now.odometer_m < seen_from_m - TOLERANCE_M:
            return None
        if signal == self.working.passing:
            return SignalInSight(signal_m, False)
        if has_lamps:
            return SignalInSight(
                signal_m, means_stop(self._signal(signal), self._field.aspects.get(signal, Aspect.STOP))
            )
        unauthorised = cab and not cab.targets and (cab.mode is Mode.SR or self.working.on_sight)
        is_stop = unauthorised or not self._setup.etcs or self.working.movement.shunting
        return SignalInSight(signal_m, True) if is_stop else None

    def _vehicle_ahead(self, now: Segment) -> list[Target]:
        """A driver on sight glances ahead every few seconds, for as long as there is another train to see."""
        others = [train for train in self._around.trains.values() if train is not self]
        plant = self._field.plant
        front = Path(self._body.path).place(now.odometer_m - self._body.path_from_m)
        view = plant.path(front, plant.distances.sighting_m, self._field.way_taken)
        gap_m = nearest_vehicle_m(view, (stretch for train in others for stretch in train.under(now.at_us)))
        if others and (gap_m is not None or now.speed_mps > 0):
            self._glance_us = now.at_us + _GLANCE_US
        return [] if gap_m is None else [Target(round(now.odometer_m + gap_m, 1), 0.0, Purpose.VEHICLE)]
