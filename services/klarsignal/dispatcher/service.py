from typing import ClassVar, Final

from msgspec import Struct

from klarsignal.dispatcher.config import DispatcherConfig
from klarsignal.dispatcher.recovery import RECOVERY, SETTING, Recovery
from klarsignal.dispatcher.route_setting import AUTOMATIC, Departure, RouteSetting, Silence
from klarsignal.messages.addresses import DIRECTOR, INTERLOCKING, WORLD
from klarsignal.messages.base import Message
from klarsignal.messages.control import LinkUp
from klarsignal.messages.routes import (
    Arrival,
    Available,
    ColdStart,
    Command,
    CommandReply,
    DriverCall,
    EntryCleared,
    LineStatus,
    OfferTrain,
    PlanTrain,
    RouteStatus,
    TrainAppears,
    Unplaced,
    Verb,
)
from klarsignal.messages.units import SECOND
from klarsignal.service import Context, Timer

_IN_DOUBT_US: Final = 5 * SECOND
"""A command with no reply this shortly before a restart may have been carried out, and is given again."""
_LIFTS: Final = {
    Verb.UNBLOCK_SECTION: Verb.BLOCK_SECTION,
    Verb.UNMARK_SECTION: Verb.MARK_SECTION,
    Verb.UNBLOCK_SIGNAL: Verb.BLOCK_SIGNAL,
    Verb.UNBLOCK_LINE: Verb.BLOCK_LINE,
    Verb.UNBLOCK_POINTS: Verb.BLOCK_POINTS,
}


class Dispatcher:
    """Passes commands on, and sets routes for the trains. It puts blockings back after the interlocking's restart."""

    Config: ClassVar[type[Struct]] = DispatcherConfig

    def __init__(self, config: DispatcherConfig) -> None:
        self._setting = RouteSetting(config)
        self._blockings: dict[tuple[Verb, str], None] = {}
        self._unanswered: dict[Command, int] = {}
        """Blockings and their ends, each with when it was passed on. A restart may come between one and its reply."""
        self._recovery = Recovery(config, self._setting)
        self._cold = False
        self._cold_start_us = 0

    def start(self, ctx: Context) -> None:
        pass

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        setting = self._setting
        match message:
            case Command(verb):
                ctx.send(INTERLOCKING, message)
                if verb in _LIFTS or verb in _LIFTS.values():
                    self._unanswered[message] = ctx.now_us
            case PlanTrain():
                setting.plan(ctx, message)
                self._recovery.plan(message)
            case OfferTrain():
                setting.offer(ctx, message)
            case TrainAppears():
                setting.appear(ctx, message)
            case Arrival():
                self._recovery.arrival(ctx, message)
            case DriverCall():
                self._recovery.call(ctx, message, takes_commands=not self._cold)
            case Unplaced(train):
                self._recovery.asked_for.add(train)
            case EntryCleared():
                ctx.send(WORLD, message)
            case CommandReply(command, obstacles) if command.reference in (AUTOMATIC, RECOVERY):
                self._recovery.replied(ctx, command, obstacles)
                if command.reference == AUTOMATIC:
                    setting.replied(ctx, command, obstacles)
            case CommandReply(command, obstacles):
                ctx.send(DIRECTOR, message)
                self._unanswered.pop(command, None)
                if not obstacles:
                    self._note(command)
                    self._recovery.note(command)
                    setting.eased()
                    if command.verb in SETTING:
                        setting.set_by_hand(command.target)
            case RouteStatus():
                setting.follow(ctx, message)
                self._recovery.follow(ctx, message)
            case LineStatus(line, locked_out):
                setting.line(line, locked_out)
            case ColdStart(at_us) if at_us != self._cold_start_us or not at_us:
                self._cold, self._cold_start_us = True, at_us
                self._recovery.cold_start()
                setting.cold_start()
            case Available() if self._cold:
                self._cold = False
                for verb, target in self._blockings:
                    ctx.send(INTERLOCKING, Command(verb, target, AUTOMATIC))
                for command, sent_us in self._unanswered.items():
                    if 0 <= self._cold_start_us - sent_us < _IN_DOUBT_US:
                        ctx.send(INTERLOCKING, command)
                setting.resume(ctx)
            case Available():
                setting.eased()
            case LinkUp():
                setting.resume(ctx)
        setting.act(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        match timer:
            case Departure(train):
                self._setting.wake(train)
            case Silence(train):
                self._setting.goes_on(train)
        self._setting.act(ctx)

    def _note(self, command: Command) -> None:
        if command.verb in _LIFTS:
            self._blockings.pop((_LIFTS[command.verb], command.target), None)
        elif command.verb in _LIFTS.values():
            self._blockings[command.verb, command.target] = None
