from typing import ClassVar

from msgspec import Struct

from klarsignal.interlocking.boundary import Boundaries
from klarsignal.interlocking.config import InterlockingConfig
from klarsignal.interlocking.routes import ReleaseDelay, Routes
from klarsignal.interlocking.yard import Yard
from klarsignal.messages.addresses import id_of
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkDown, LinkUp
from klarsignal.messages.field import PointsDetected, Relay, SectionDetected, Wire
from klarsignal.messages.routes import Command, CommandReply, Obstacle, ThroughSignal, Verb
from klarsignal.service import Context, Timer


class Interlocking:
    """Knows the track only from what its object controllers and line blocks tell it."""

    Config: ClassVar[type[Struct]] = InterlockingConfig

    def __init__(self, config: InterlockingConfig) -> None:
        self._yard = Yard(config)
        self._routes = Routes(self._yard)
        self._boundaries = Boundaries(self._yard)

    def start(self, ctx: Context) -> None:
        self._update(ctx)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        yard = self._yard
        match message:
            case SectionDetected(section, clear) | Relay(Wire.CLEAR, clear, section):
                yard.clear[section] = clear
            case PointsDetected(points, lie):
                yard.detected[points] = lie
            case Relay(wire, True):
                yard.indications.add((id_of(sender), wire))
            case Relay(wire, False):
                yard.indications.discard((id_of(sender), wire))
            case Command():
                ctx.send(sender, CommandReply(message, self._carry_out(ctx, message)))
            case ThroughSignal():
                self._boundaries.through_signal(message)
            case LinkDown(peer):
                yard.forget(peer)
                self._boundaries.forget(peer)
            case LinkUp(peer):
                self._routes.repeat(ctx, peer)
                self._boundaries.forget(peer)
        self._update(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        assert isinstance(timer, ReleaseDelay)
        self._routes.free(ctx, timer.route)
        self._update(ctx)

    def _carry_out(self, ctx: Context, command: Command) -> tuple[Obstacle, ...]:
        routes = self._yard.config.routes
        route = routes.get(command.target)
        if route is None:
            return (Obstacle("", command.target, f"there is no route {command.target}"),)
        if command.verb is Verb.RELEASE_ROUTE:
            return self._routes.release_by_hand(ctx, route)
        return self._routes.set(route)

    def _update(self, ctx: Context) -> None:
        self._routes.update(ctx)
        self._boundaries.update(ctx)
