from typing import ClassVar

from msgspec import Struct

from klarsignal.messages.addresses import INTERLOCKING, WORLD
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown, LinkUp
from klarsignal.messages.field import (
    Aspect,
    FailLamp,
    FailSection,
    LoseDetection,
    LoseShunt,
    Occupancy,
    PointsDetected,
    SectionDetected,
    ShowAspect,
    StickPoints,
    ThrowPoints,
)
from klarsignal.messages.track import Lie
from klarsignal.plant.settings import Equipment
from klarsignal.service import Context, Timer
from klarsignal.signalling.balises import BaliseCoder
from klarsignal.signalling.coders import Coder
from klarsignal.signalling.lineside import Outputs, TrackCircuits, TrackRelay


class ObjectsConfig(Struct, frozen=True):
    sections: tuple[str, ...]
    points: tuple[str, ...]
    """Derailers too."""
    signals: tuple[str, ...]
    """Those with lamps, and dwarfs."""
    coders: tuple[Coder, ...]
    equipment: Equipment
    balises: tuple[BaliseCoder, ...] = ()


class ObjectController:
    """Carries out the interlocking's orders and reports what it detects. Without its link, all signals show stop."""

    Config: ClassVar[type[Struct]] = ObjectsConfig

    def __init__(self, config: ObjectsConfig) -> None:
        self._circuits = TrackCircuits(config.sections, config.equipment)
        self._outputs = Outputs(config.equipment)
        self._blades: dict[str, Lie | None] = dict.fromkeys(config.points)
        self._ordered = dict.fromkeys(config.signals, Aspect.STOP)
        self._coders: dict[str | None, list[Coder]] = {}
        for coder in config.coders:
            self._coders.setdefault(coder.group.signal, []).append(coder)
        self._balises = config.balises
        self._stuck: set[str] = set()
        self._undetected: set[str] = set()
        self._failed_lamps: dict[str, None] = {}

    def start(self, ctx: Context) -> None:
        self._all_to_stop(ctx)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case Occupancy() | FailSection() | LoseShunt():
                self._circuits.sense(ctx, message)
            case ThrowPoints(points) if points not in self._stuck:
                ctx.send(WORLD, message)
            case PointsDetected(points, lie):
                self._blades[points] = lie
                self._report_points(ctx, points)
            case StickPoints(points, failed) | LoseDetection(points, failed):
                # An order that met stuck points is not kept: by the time they are well, a train may be on them.
                faulty = self._stuck if isinstance(message, StickPoints) else self._undetected
                (faulty.add if failed else faulty.discard)(points)
                self._report_points(ctx, points)
            case ShowAspect(signal, aspect):
                self._ordered[signal] = aspect
                self._show(ctx, signal)
            case FailLamp(signal, failed):
                self._fail_lamp(ctx, signal, failed)
                ctx.send(INTERLOCKING, message)
            case LinkDown(peer) if peer == INTERLOCKING:
                self._all_to_stop(ctx)
            case LinkUp(peer) if peer == INTERLOCKING:
                self._report_all(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        assert isinstance(timer, TrackRelay)
        ctx.send(INTERLOCKING, SectionDetected(timer.section, self._circuits.follow(ctx, timer)))

    def _fail_lamp(self, ctx: Context, signal: str, failed: bool) -> None:
        if failed:
            self._failed_lamps[signal] = None
        else:
            self._failed_lamps.pop(signal, None)
        self._show(ctx, signal)

    def _show(self, ctx: Context, signal: str) -> None:
        aspect = Aspect.STOP if signal in self._failed_lamps else self._ordered[signal]
        self._outputs.show(ctx, signal, aspect)
        for balises in self._balises:
            if balises.signal == signal:
                self._outputs.transmit(ctx, balises.group, balises.telegrams(aspect))
        for coder in self._coders.get(signal, ()):
            self._outputs.code(ctx, coder.group.id, coder.telegram(aspect, 0.0 if aspect is Aspect.STOP else None))

    def _all_to_stop(self, ctx: Context) -> None:
        for signal in self._ordered:
            self._ordered[signal] = Aspect.STOP
            self._show(ctx, signal)

    def _report_points(self, ctx: Context, points: str) -> None:
        ctx.send(INTERLOCKING, PointsDetected(points, None if points in self._undetected else self._blades[points]))

    def _report_all(self, ctx: Context) -> None:
        for section, clear in self._circuits.clear.items():
            ctx.send(INTERLOCKING, SectionDetected(section, clear))
        for points in self._blades:
            self._report_points(ctx, points)
        for signal in self._failed_lamps:
            ctx.send(INTERLOCKING, FailLamp(signal, True))
