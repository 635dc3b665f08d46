from enum import Enum, auto
from typing import ClassVar

from msgspec import Struct

from klarsignal.atc.config import AtcConfig
from klarsignal.atc.supervision import Restrictions
from klarsignal.messages.addresses import WORLD, atc
from klarsignal.messages.base import Message
from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Segment
from klarsignal.messages.train import (
    AtcCab,
    AtcGroupRead,
    Brake,
    BrakeOrder,
    DriverAction,
    DriverInput,
    InterventionLimits,
    Level,
    LevelReport,
    Mode,
    Odometry,
    Purpose,
    Target,
)
from klarsignal.messages.units import micros
from klarsignal.railway.motion.roots import TOLERANCE_MPS, earliest, reaches_speed_us
from klarsignal.service import Context, Timer

_RELEASED = BrakeOrder(Brake.NONE)


class Antenna(Enum):
    OFF = auto()
    STARTING = auto()
    ON = auto()
    SWITCHING_OFF = auto()


class Started(Timer, frozen=True):
    pass


class SwitchedOff(Timer, frozen=True):
    pass


class LimitDue(Timer, frozen=True):
    """The train may have met a limit."""


class Atc:
    """Supervises in level NTC. It reads groups from hot standby on, and needs time both to start and to switch off."""

    Config: ClassVar[type[Struct]] = AtcConfig

    def __init__(self, config: AtcConfig) -> None:
        self._config = config
        self._supervises = config.level is Level.NTC
        self._antenna = Antenna.ON if self._supervises else Antenna.OFF
        self._restrictions = Restrictions(config, config.line_mps)
        self._motion: Segment | None = None
        self._order = _RELEASED
        self._trip: BrakeOrder | None = None
        self._cab = AtcCab()

    def start(self, ctx: Context) -> None:
        pass

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case Odometry(motion):
                self._motion = motion
            case AtcGroupRead(telegram, odometer_m) if self._antenna in (Antenna.ON, Antenna.SWITCHING_OFF):
                if telegram.kind is AtcKind.GMO:  # 0629-7.1l
                    self._forget()
                else:
                    self._restrictions.read(telegram, odometer_m)
            case DriverAction(DriverInput.OVERRIDE) if self._motion:
                now = self._motion.at(ctx.now_us)
                if now.speed_mps == 0:
                    self._trip = None
                    self._restrictions.allow_passage(now.odometer_m)
            case DriverAction(DriverInput.OPEN_OTHER_DESK):
                self._forget()
            case LevelReport():
                self._follow_level(ctx, message)
        self._supervise(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case Started():
                self._antenna = Antenna.ON
            case SwitchedOff():
                self._supervises, self._antenna = False, Antenna.OFF
                self._forget()
        self._supervise(ctx)

    def _follow_level(self, ctx: Context, report: LevelReport) -> None:
        """An announcement of level NTC starts it up, and from the change on it supervises (0629-7.2b)."""
        settings = self._config.settings
        if report.mode in (Mode.SB, Mode.SH):
            self._supervises = False
            self._forget()
        elif Level.NTC in (report.level, report.announced):
            ctx.cancel_timer(SwitchedOff())
            self._supervises = report.level is Level.NTC
            if self._antenna is Antenna.OFF:
                self._antenna = Antenna.STARTING
                ctx.set_timer(Started(), ctx.now_us + micros(settings.start_up_s))
            elif self._antenna is Antenna.SWITCHING_OFF:
                self._antenna = Antenna.ON
        elif self._antenna is Antenna.STARTING:
            ctx.cancel_timer(Started())
            self._supervises, self._antenna = False, Antenna.OFF
        elif self._antenna is Antenna.ON:
            self._antenna = Antenna.SWITCHING_OFF
            ctx.set_timer(SwitchedOff(), ctx.now_us + micros(settings.switch_off_s))

    def _forget(self) -> None:
        self._restrictions = Restrictions(self._config)

    def _supervise(self, ctx: Context) -> None:
        """Only the stop-passage button, at a stand, releases a trip."""
        order, cab, due_us = _RELEASED, AtcCab(), None
        now = self._motion.at(ctx.now_us) if self._motion else None
        if self._supervises and self._config.settings.in_service and now:
            order, due_us = self._intervention(now)
            cab = AtcCab(self._restrictions.ceiling_mps, tuple(each.target for each in self._restrictions.targets))
        if order.brake is Brake.TRIP:
            self._trip = order
        order = self._trip or order
        if order != self._order:
            self._order = order
            ctx.send(WORLD, order)
        if cab != self._cab:
            self._cab = cab
            ctx.send(WORLD, cab)
            ctx.publish(self._limits(cab))
        if due_us is None:
            ctx.cancel_timer(LimitDue())
        else:
            ctx.set_timer(LimitDue(), due_us)

    def _limits(self, cab: AtcCab) -> InterventionLimits:
        config, over_mps = self._config, self._config.settings.overspeed_mps
        if cab.ceiling_mps is None:
            return InterventionLimits(atc(config.train))
        curves = tuple(each.limit.drawn(config.max_speed_mps + over_mps) for each in self._restrictions.targets)
        return InterventionLimits(atc(config.train), cab.ceiling_mps + over_mps, curves)

    def _intervention(self, now: Segment) -> tuple[BrakeOrder, int | None]:
        """The brake that is called for, and when to look again. It is held until the speed is down to its target's.

        So the fixed groups stop a train that has stayed in ATC at a boundary (0629-6.3).
        """
        restrictions = self._restrictions
        if restrictions.stop_passed:
            return BrakeOrder(Brake.TRIP, restrictions.stop_passed), None
        if self._antenna is Antenna.STARTING:
            return BrakeOrder(Brake.SERVICE, Target(0.0, 0.0, Purpose.NOT_READY)), None
        ceiling = Target(0.0, restrictions.ceiling_mps, Purpose.SPEED_LIMIT)
        too_fast_mps = ceiling.speed_mps + self._config.settings.overspeed_mps
        due_us = reaches_speed_us(now, too_fast_mps)
        watched = [(ceiling, now.speed_mps >= too_fast_mps - TOLERANCE_MPS)]
        for target, limit in restrictions.targets:
            watched.append((target, limit.is_reached(now)))
            due_us = earliest(due_us, limit.next_crossing_us(now))
        for target, reached in watched:
            slow_enough_mps = max(target.speed_mps, target.release_mps)
            if reached or (target == self._order.target and now.speed_mps > slow_enough_mps + TOLERANCE_MPS):
                return BrakeOrder(Brake.SERVICE, target), reaches_speed_us(now, slow_enough_mps)
        return _RELEASED, due_us
