"""Sets each train's routes in order. Trains that start from the same signal get it in the order they were planned."""

from collections import deque
from typing import ClassVar

from msgspec import Struct

from klarsignal.messages.addresses import DIRECTOR, INTERLOCKING
from klarsignal.messages.base import Message
from klarsignal.messages.routes import Command, CommandReply, PlanTrain, RoutePhase, RouteStatus, Verb
from klarsignal.service import Context, Timer

_AUTOMATIC = "automatic"


class DispatcherConfig(Struct, frozen=True):
    starts: dict[str, str]
    """Each route's start signal."""


class Turn(Struct):
    """One train's use of one route."""

    route: str
    after: "Turn | None"
    """The same train's route before it."""
    asked: bool = False
    refused: bool = False
    locked: bool = False


class Dispatcher:
    Config: ClassVar[type[Struct]] = DispatcherConfig

    def __init__(self, config: DispatcherConfig) -> None:
        self._starts = config.starts
        self._turns: dict[str, deque[Turn]] = {}

    def start(self, ctx: Context) -> None:
        pass

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case Command():
                ctx.send(INTERLOCKING, message)
            case PlanTrain(_, routes):
                turn = None
                for route in routes:
                    turn = Turn(route, turn)
                    self._turns.setdefault(self._starts[route], deque()).append(turn)
            case CommandReply(command, obstacles) if command.reference == _AUTOMATIC:
                if obstacles and (turn := self._next_turn(command.target)):
                    turn.refused = True
            case CommandReply():
                ctx.send(DIRECTOR, message)
            case RouteStatus():
                self._follow(message)
        self._ask(ctx)

    def expire(self, ctx: Context, timer: Timer) -> None:
        pass

    def _next_turn(self, route: str) -> Turn | None:
        turns = self._turns.get(self._starts[route])
        return turns[0] if turns and turns[0].route == route else None

    def _follow(self, status: RouteStatus) -> None:
        turn = self._next_turn(status.route)
        if turn and status.phase in (RoutePhase.LOCKED, RoutePhase.PROCEED):
            turn.locked = True
        elif turn and turn.locked:
            start = self._starts[status.route]
            self._turns[start].popleft()
            if not self._turns[start]:
                del self._turns[start]
        # Something has changed in the interlocking, so what it refused is worth asking again.
        for turns in self._turns.values():
            if turns[0].refused:
                turns[0].asked = turns[0].refused = False

    def _ask(self, ctx: Context) -> None:
        for turns in self._turns.values():
            turn = turns[0]
            if not turn.asked and (turn.after is None or turn.after.locked):
                turn.asked = True
                ctx.send(INTERLOCKING, Command(Verb.SET_ROUTE, turn.route, _AUTOMATIC))
