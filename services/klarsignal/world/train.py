"""One train. Its motion is a chain of segments, and it is woken only when something can change."""

import math

from msgspec.structs import replace

from klarsignal.messages import addresses
from klarsignal.messages.field import Aspect
from klarsignal.messages.track import Segment
from klarsignal.messages.train import (
    AtcGroupRead,
    BalisesRead,
    Brake,
    Braking,
    DriverAction,
    DriverInput,
    EtcsCab,
    Odometry,
    Purpose,
    Target,
    TrainState,
)
from klarsignal.messages.units import micros
from klarsignal.motion.roots import earliest, reaches_place_us, reaches_speed_us
from klarsignal.plant import survey
from klarsignal.plant.objects import AtcGroup, BaliseGroup, Board, BufferStop, Role, Signal
from klarsignal.plant.path import TOLERANCE_M, Path
from klarsignal.service import Context, Timer
from klarsignal.world import driving
from klarsignal.world.body import Body, Joint, Mark, Passing, Slope, TrackEnd
from klarsignal.world.brakes import Brakes, on_slope_mps2, traction
from klarsignal.world.config import TrainSetup
from klarsignal.world.driver import Driver, SignalInSight
from klarsignal.world.field import Field
from klarsignal.world.lookout import HORIZON_M, Outlook, look_out


class TrainDue(Timer, frozen=True):
    train: str


class Train:
    def __init__(self, name: str, setup: TrainSetup, field: Field, now_us: int) -> None:
        self.id = name
        self.driver = Driver(setup.driver, setup.speed_mps)
        self.brakes = Brakes(setup.stock)
        self.outlook = Outlook([], None)
        self._stock, self._field = setup.stock, field
        self._obu, self._atc = addresses.obu(name), addresses.atc(name)
        self._body = Body(field.plant, setup.stock.length_m, setup.body)
        self._motion = Segment(now_us, 0.0, setup.speed_mps, 0.0)
        self._reported: Segment | None = None
        self._gradient = 0.0
        self._driver_brakes = False
        self._wrecked = False
        self._speed_due: tuple[int | None, float] = (None, 0.0)
        self._mark_due: tuple[int | None, float] = (now_us, 0.0)
        self._look_again = True

    @property
    def has_left(self) -> bool:
        return not self._body.path

    def show(self, ctx: Context, cab: EtcsCab) -> None:
        driver = self.driver
        if cab.asks and (driver.etcs is None or driver.etcs.asks is not cab.asks):
            after_s = 0.0 if cab.asks is DriverInput.START else driver.settings.acknowledges_after_s
            ctx.send(self._obu, DriverAction(cab.asks), micros(after_s))
        driver.etcs = cab

    def update(self, ctx: Context) -> None:
        """Brings the train up to now, decides its acceleration, and sets the timer for what comes next."""
        now = self._advance(ctx)
        due_us = None
        braking = None
        if not self.has_left:
            braking, due_us = self._drive(now)
        if self._motion is not self._reported:
            self._reported = self._motion
            ctx.send(self._obu, Odometry(self._motion))
            ctx.send(self._atc, Odometry(self._motion))
        body = self._body
        ctx.publish(
            TrainState(self.id, self._motion, self._stock.length_m, tuple(body.path), body.path_from_m, braking)
        )
        if due_us is None:
            ctx.cancel_timer(TrainDue(self.id))
        else:
            ctx.set_timer(TrainDue(self.id), due_us)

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
            case Passing(BaliseGroup() as group, facing):
                telegrams = field.config.telegrams[group.id]
                ctx.send(self._obu, BalisesRead(telegrams if facing else telegrams[::-1], at_m))
            case Passing(AtcGroup() as group, True):
                ctx.send(self._atc, AtcGroupRead(field.atc_telegrams[group.id], at_m))
            case Passing(Board() as board, True):
                lto = survey.find(field.plant, board.place, BaliseGroup, lambda g: Role.LTO in g.roles, field.way_taken)
                if lto:
                    self.driver.pass_orientation_board(at_m + lto[1].length_m)
            case Passing(Signal(), True):
                self._look_again = True
            case TrackEnd(front=True):
                self._run_on()
            case TrackEnd(front=False):
                self._body.leave()

    def _run_on(self) -> None:
        plant, last = self._field.plant, self._body.path[-1]
        walk = plant.walk(last.place(last.length_m), self._field.way_taken)
        next(walk)
        if onward := next(walk, None):
            self._body.enter(onward.place(0.0))
            self._look_again = True
        elif isinstance(plant.end_ahead(last), BufferStop):
            self._wrecked = True

    def _drive(self, now: Segment) -> tuple[Braking | None, int | None]:
        driver, stock = self.driver, self._stock
        driver.look(now.at_us, self._signal_in_sight(now))
        ceiling, targets, lineside = driver.mind(self._driver_brakes)
        ceiling = min(ceiling, Target(0.0, stock.max_speed_mps, Purpose.SPEED_LIMIT), key=lambda t: t.speed_mps)
        known = [limit for limit in self.outlook.limits if lineside and limit.until_m > now.odometer_m + TOLERANCE_M]
        ahead = list(driving.waypoints(driver.settings, (*targets, *(limit.target for limit in known))))
        full_brake_mps2 = on_slope_mps2(stock.service_brake_mps2, self._gradient)
        powers = driving.Powers(*traction(stock, now.speed_mps, self._gradient), full_brake_mps2)
        move = driving.choose(driver.settings, now, powers, ceiling, ahead, self._driver_brakes)
        self._driver_brakes = move.acceleration_mps2 < 0

        braking = self.brakes.braking
        if braking or self._wrecked:
            forced_mps2 = self.brakes.deceleration_mps2(now.at_us, self._gradient) if now.speed_mps > 0 else 0.0
            if -forced_mps2 <= move.acceleration_mps2:
                move = driving.Move(0.0 - forced_mps2, 0.0)
        elif self._driver_brakes:
            braking = Braking("driver", Brake.SERVICE, move.target)
        if abs(move.acceleration_mps2 - self._motion.acceleration_mps2) > 1e-6 or self._has_jumped(now):
            self._motion = replace(now, acceleration_mps2=move.acceleration_mps2)

        motion = self._motion
        self._speed_due = (reaches_speed_us(motion, move.until_mps), move.until_mps)
        watch_m = [self.outlook.signal_m - self._field.plant.distances.sighting_m, *(limit.until_m for limit in known)]
        mark_m = min((m for m in watch_m if m > now.odometer_m + TOLERANCE_M), default=math.inf)
        mark_m = min(mark_m, math.inf if self._body.next_mark_m is None else self._body.next_mark_m)
        self._mark_due = (reaches_place_us(motion, mark_m) if mark_m < math.inf else None, mark_m)
        due_us = earliest(
            self._speed_due[0], self._mark_due[0], driver.next_reaction_us(), self.brakes.next_change_us(now.at_us)
        )
        if motion.acceleration_mps2 >= 0:
            planned_mps2 = driving.planned_braking_mps2(driver.settings, powers)
            due_us = earliest(due_us, driving.next_braking_us(motion.at(now.at_us), planned_mps2, ahead))
        return braking, due_us

    def _has_jumped(self, now: Segment) -> bool:
        """Whether the train is not where its segment has it: it has hit a buffer stop."""
        return self._wrecked and (self._motion.odometer_m, self._motion.speed_mps) != (now.odometer_m, 0.0)

    def _signal_in_sight(self, now: Segment) -> SignalInSight | None:
        field, body = self._field, self._body
        if self._look_again:
            self._look_again = False
            last = body.path[-1]
            path = Path(body.path) + field.plant.path(last.place(last.length_m), HORIZON_M, field.way_taken).stretches
            self.outlook = look_out(field.plant, path, body.path_from_m, now.odometer_m, self._stock.length_m)
        _, signal, signal_m = self.outlook
        if signal is None or signal_m - now.odometer_m > field.plant.distances.sighting_m + TOLERANCE_M:
            return None
        return SignalInSight(signal_m, field.aspects.get(signal, Aspect.STOP))
