from typing import ClassVar

from msgspec import Struct

from klarsignal.messages.addresses import INTERLOCKING, WORLD
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown, LinkUp
from klarsignal.messages.field import (
    Aspect,
    FailSection,
    Occupancy,
    PointsDetected,
    SectionDetected,
    ShowAspect,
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
    signals: tuple[str, ...]
    """Those with lamps."""
    coders: tuple[Coder, ...]
    equipment: Equipment
    balises: tuple[BaliseCoder, ...] = ()


class ObjectController:
    """Carries out the interlocking's orders and reports what it detects. Without its link, all signals show stop."""

    Config: ClassVar[type[Struct]] = ObjectsConfig

    def __init__(self, config: ObjectsConfig) -> None:
        self._config = config
        self._circuits = TrackCircuits(config.sections, config.equipment)
        self._outputs = Outputs(config.equipment)
        self._detected: dict[str, Lie | None] = dict.fromkeys(config.points)

    def start(self, ctx: Context) -> None:
        self._all_to_stop(ctx)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case Occupancy() | FailSection():
                self._circuits.sense(ctx, message)
            case ThrowPoints():
                ctx.send(WORLD, message)
            case PointsDetected(points, lie):
                self._detected[points] = lie
                ctx.send(INTERLOCKING, message)
            case ShowAspect(signal, aspect):
                self._show(ctx, signal, aspect)
            case LinkDown(peer) if peer == INTERLOCKING:
                self._all_to_stop(ctx)
            case LinkUp(peer) if peer == INTERLOCKING:
                self._report_all(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        assert isinstance(timer, TrackRelay)
        ctx.send(INTERLOCKING, SectionDetected(timer.section, self._circuits.follow(ctx, timer)))

    def _show(self, ctx: Context, signal: str, aspect: Aspect) -> None:
        self._outputs.show(ctx, signal, aspect)
        for balises in self._config.balises:
            if balises.signal == signal:
                self._outputs.transmit(ctx, balises.group, balises.telegrams(aspect))
        for coder in self._config.coders:
            if coder.group.signal == signal:
                self._outputs.code(ctx, coder.group.id, coder.telegram(aspect, 0.0 if aspect is Aspect.STOP else None))

    def _all_to_stop(self, ctx: Context) -> None:
        for signal in self._config.signals:
            self._show(ctx, signal, Aspect.STOP)

    def _report_all(self, ctx: Context) -> None:
        for section, clear in self._circuits.clear.items():
            ctx.send(INTERLOCKING, SectionDetected(section, clear))
        for points, lie in self._detected.items():
            ctx.send(INTERLOCKING, PointsDetected(points, lie))
