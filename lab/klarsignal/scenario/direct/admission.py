"""Lets each train appear when it is due and its track is free, as the railway beyond the plant's edge would."""

from klarsignal.messages import addresses
from klarsignal.messages.addresses import RADIO, WORLD
from klarsignal.messages.control import Start, Stop
from klarsignal.messages.field import Aspect, Direction, LineState, NeighbourRequest, SectionState, SignalState
from klarsignal.messages.radio import AuthorityState, HangUp
from klarsignal.messages.routes import RoutePhase, RouteState
from klarsignal.messages.track import Stretch
from klarsignal.messages.train import EnterTrain
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.direct.opposition import Opposition, runs_over
from klarsignal.service import Context


class Admission:
    def __init__(self) -> None:
        self.waiting: list[Itinerary] = []
        self.opposition = Opposition()
        self._clear: dict[str, bool] = {}
        self._proceeds: dict[str, bool] = {}
        self._directions: dict[str, Direction] = {}
        self._locks: dict[str, RouteState] = {}
        self._given: dict[str, tuple[str, ...]] = {}
        """By train: the routes in its MA."""
        self._asking: dict[str, list[Itinerary]] = {}
        """By line: the inbound trains that need its direction, until they show on a track circuit."""
        self._asked: set[str] = set()

    def call(self, ctx: Context, train: Itinerary) -> None:
        entrance = train.entrance
        if entrance.line and entrance.direction is Direction.IN and train.entry.waits:
            self._asking.setdefault(entrance.line, []).append(train)
        self.waiting.append(train)
        self._admit(ctx)

    def observe(
        self, ctx: Context, record: SectionState | SignalState | LineState | RouteState | AuthorityState
    ) -> None:
        match record:
            case SectionState(section, clear):
                self._clear[section] = clear
                if not clear:
                    self._stop_asking(section)
            case SignalState(signal, aspect):
                self._proceeds[signal] = aspect not in (Aspect.STOP, Aspect.DARK)
            case LineState(line, direction):
                self._directions[line] = direction
            case RouteState(route) if record.locked:
                self._locks[route] = record
            case RouteState(route):
                self._locks.pop(route, None)
            case AuthorityState(train, _, routes):
                self._given[train] = routes
        self._admit(ctx)

    def dismiss(self, ctx: Context, train: Itinerary) -> None:
        self.opposition.leave(train)
        ctx.send(addresses.obu(train.id), Stop(), after_us=2)
        ctx.send(addresses.atc(train.id), Stop(), after_us=2)
        ctx.send(RADIO, HangUp(train.id))

    def _admit(self, ctx: Context) -> None:
        self._ask_for_lines(ctx)
        for train in list(self.waiting):
            if not train.entry.waits or (self._is_free(train) and not self._is_opposed(ctx, train)):
                self.waiting.remove(train)
                self.opposition.enter(train, ctx.now_us)
                if train.entry.waits:
                    self._clear.update(dict.fromkeys(train.entrance.sections[:1], False))
                if train.entry.etcs:
                    ctx.send(addresses.obu(train.id), Start())
                ctx.send(addresses.atc(train.id), Start())
                ctx.send(WORLD, EnterTrain(train.id))

    def _is_free(self, train: Itinerary) -> bool:
        entrance = train.entrance
        return (
            all(self._clear.get(section, False) for section in entrance.sections)
            and (entrance.signal is None or self._proceeds.get(entrance.signal, False))
            and (entrance.line is None or self._directions.get(entrance.line) is entrance.direction)
            and not self._is_in_anothers_way(train)
        )

    def _is_in_anothers_way(self, train: Itinerary) -> bool:
        """A route that nobody has, and that leads its own way, may have been set for the train itself."""
        return any(
            locked.up != body.up
            or lock.phase is RoutePhase.IN_USE
            or any(lock.id in given for given in self._given.values())
            for lock in self._locks.values()
            for locked in lock.locked
            for body in train.body
            if locked.overlap_m(body) > TOLERANCE_M
        )

    def _is_opposed(self, ctx: Context, train: Itinerary) -> bool:
        return self.opposition.bars(train, ctx.now_us, self._is_locked)

    def _is_locked(self, stretch: Stretch) -> bool:
        return any(runs_over(locked, stretch) for lock in self._locks.values() for locked in lock.locked)

    def _ask_for_lines(self, ctx: Context) -> None:
        """A train that waits for an oncoming one leaves the line to it."""
        for line, trains in self._asking.items():
            wanted = any(train not in self.waiting or not self._is_opposed(ctx, train) for train in trains)
            if wanted != (line in self._asked):
                self._asked ^= {line}
                ctx.send(addresses.lineblock(line), NeighbourRequest(wanted))

    def _stop_asking(self, section: str) -> None:
        for trains in self._asking.values():
            trains[:] = [train for train in trains if train in self.waiting or section not in train.entrance.sections]
