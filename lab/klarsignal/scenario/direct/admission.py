"""Lets each train appear when it is due and its track is free, as the railway beyond the plant's edge would.

A train that could bar another is first offered to the dispatcher, which accepts it when all can still get through.
"""

from collections.abc import Mapping
from typing import Final

from klarsignal.messages import addresses
from klarsignal.messages.addresses import DISPATCHER, RADIO, WORLD
from klarsignal.messages.control import Start, Stop
from klarsignal.messages.field import (
    Aspect,
    Direction,
    LineState,
    NeighbourRequest,
    Occupancy,
    SectionState,
    SignalState,
)
from klarsignal.messages.radio import HangUp
from klarsignal.messages.routes import AcceptTrain, OfferTrain, RouteHeld, RoutePhase, RouteState, TrainAppears
from klarsignal.messages.track import Segment
from klarsignal.messages.train import EnterTrain, TrainState
from klarsignal.messages.units import micros
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.scenario.compile.itinerary import Itinerary
from klarsignal.scenario.compile.timetable import is_offered, timetabled
from klarsignal.scenario.direct.whereabouts import Whereabouts
from klarsignal.service import Context, Timer
from klarsignal.service.sets import include

_ACCEPTED_FOR_S: Final = 60.0
"""A train that has not appeared by then gives its turn back, and is offered again when its track is free."""


class AcceptanceLapses(Timer, frozen=True):
    train: str


class Admission:
    def __init__(self, trains: Mapping[str, Itinerary]) -> None:
        self._timetabled = {train.id for train in timetabled(trains.values())}
        self._whereabouts = Whereabouts(trains)
        self._waiting: list[Itinerary] = []
        self._offers: dict[str, OfferTrain] = {}
        self._accepted: set[str] = set()
        self._lapsed: set[str] = set()
        self._clear: dict[str, bool] = {}
        self._unshown: set[str] = set()
        """The sections that a train has been put on, and that have yet to show it."""
        self._proceeds: dict[str, bool] = {}
        self._directions: dict[str, Direction] = {}
        self._locks: dict[str, RouteState] = {}
        self._held: set[str] = set()
        """The routes that the RBC has told the interlocking that a train may have an authority over."""
        self._asking: dict[str, list[Itinerary]] = {}
        """By line: the inbound trains that need its direction, until they show on a track circuit."""
        self._asked: set[str] = set()

    def call(self, ctx: Context, train: Itinerary) -> None:
        entrance = train.entrance
        if entrance.line and entrance.direction is Direction.IN and train.entry.waits:
            self._asking.setdefault(entrance.line, []).append(train)
        self._waiting.append(train)
        self._admit(ctx)

    def observe(
        self, ctx: Context, news: SectionState | SignalState | LineState | RouteState | RouteHeld | AcceptTrain
    ) -> None:
        match news:
            case SectionState(section, clear):
                self._clear[section] = clear
                self._unshown.discard(section)
                if not clear:
                    self._stop_asking(section)
            case SignalState(signal, aspect):
                self._proceeds[signal] = aspect not in (Aspect.STOP, Aspect.DARK)
            case LineState(line, direction):
                self._directions[line] = direction
            case RouteState(route) if news.locked:
                self._locks[route] = news
            case RouteState(route):
                self._locks.pop(route, None)
                self._held.discard(route)
            case RouteHeld(route, held):
                include(self._held, route, held)
            case AcceptTrain(train) if (
                train in self._offers and self._offers[train].ready and train not in self._accepted
            ):
                self._accepted.add(train)
                ctx.set_timer(AcceptanceLapses(train), ctx.now_us + micros(_ACCEPTED_FOR_S))
        self._admit(ctx)

    def follow(self, ctx: Context, state: TrainState) -> None:
        if state.path:
            self._whereabouts.motions[state.id] = state.motion
            return
        del self._whereabouts.motions[state.id]
        ctx.send(addresses.obu(state.id), Stop(), after_us=2)
        ctx.send(addresses.atc(state.id), Stop(), after_us=2)
        ctx.send(RADIO, HangUp(state.id))
        self._admit(ctx)

    def vacate(self, ctx: Context, truth: Occupancy) -> None:
        """A track circuit that has failed to show a train will not show that it has gone, either."""
        if not truth.occupied and truth.section in self._unshown:
            self.observe(ctx, SectionState(truth.section, True))

    def lapse(self, ctx: Context, train: str) -> None:
        self._accepted.remove(train)
        self._lapsed.add(train)
        self._admit(ctx)

    def _admit(self, ctx: Context) -> None:
        for train in filter(self._needs_accepting, self._waiting):
            self._offer(ctx, train)
        self._ask_for_lines(ctx)
        for train in list(self._waiting):
            has_leave = train.id in self._accepted or not self._needs_accepting(train)
            if not train.entry.waits or (has_leave and self._is_free(ctx, train)):
                self._let_in(ctx, train)

    def _needs_accepting(self, train: Itinerary) -> bool:
        return train.id in self._timetabled and is_offered(train)

    def _offer(self, ctx: Context, train: Itinerary) -> None:
        earlier = self._offers.get(train.id)
        if train.id in self._lapsed:
            is_ready = self._is_free(ctx, train) and earlier is not None and not earlier.ready
        else:
            is_ready = (earlier is not None and earlier.ready) or self._lacks_at_most_its_line(train)
        if is_ready:
            self._lapsed.discard(train.id)
        offer = OfferTrain(train.id, self._whereabouts.yet_to_pass(train, ctx.now_us) if is_ready else (), is_ready)
        if offer != earlier:
            self._offers[train.id] = offer
            ctx.send(DISPATCHER, offer)

    def _let_in(self, ctx: Context, train: Itinerary) -> None:
        self._waiting.remove(train)
        self._offers.pop(train.id, None)
        ctx.cancel_timer(AcceptanceLapses(train.id))
        if train.id in self._timetabled:
            ctx.send(DISPATCHER, TrainAppears(train.id, self._whereabouts.yet_to_pass(train, ctx.now_us)))
        self._whereabouts.motions[train.id] = Segment(ctx.now_us, 0.0, train.speed_mps, 0.0)
        if train.entry.waits:
            under = train.entrance.under or train.entrance.sections[:1]
            self._clear.update(dict.fromkeys(under, False))
            self._unshown.update(under)
        if train.entry.etcs:
            ctx.send(addresses.obu(train.id), Start())
        ctx.send(addresses.atc(train.id), Start())
        ctx.send(WORLD, EnterTrain(train.id))

    def _lacks_at_most_its_line(self, train: Itinerary) -> bool:
        """A block signal shows proceed only once its line has been turned."""
        entrance = train.entrance
        is_signalled = all(self._proceeds.get(name, False) for name in (entrance.signal, *entrance.further) if name)
        is_clear = all(self._clear.get(section, False) for section in entrance.sections)
        return is_clear and (is_signalled or not self._has_its_line(train))

    def _has_its_line(self, train: Itinerary) -> bool:
        return train.entrance.line is None or self._directions.get(train.entrance.line) is train.entrance.direction

    def _is_free(self, ctx: Context, train: Itinerary) -> bool:
        return (
            self._lacks_at_most_its_line(train)
            and self._has_its_line(train)
            and not self._is_in_anothers_way(train)
            and not self._is_run_at(ctx, train)
        )

    def _is_in_anothers_way(self, train: Itinerary) -> bool:
        """A route that nobody has, and that leads its own way, may have been set for the train itself."""
        return any(
            locked.up != body.up or lock.phase is RoutePhase.IN_USE or lock.id in self._held
            for lock in self._locks.values()
            for locked in lock.locked
            for body in train.body
            if locked.overlap_m(body) > TOLERANCE_M
        )

    def _is_run_at(self, ctx: Context, train: Itinerary) -> bool:
        return self._needs_accepting(train) and self._whereabouts.is_run_at(train, ctx.now_us)

    def _ask_for_lines(self, ctx: Context) -> None:
        """A train that waits for an oncoming one leaves the line to it."""
        for line, trains in self._asking.items():
            wanted = any(train not in self._waiting or not self._is_opposed(ctx, train) for train in trains)
            if wanted != (line in self._asked):
                self._asked ^= {line}
                ctx.send(addresses.lineblock(line), NeighbourRequest(wanted))

    def _is_opposed(self, ctx: Context, train: Itinerary) -> bool:
        is_unanswered = train.id in self._offers and self._offers[train.id].ready and train.id not in self._accepted
        return is_unanswered or self._is_run_at(ctx, train)

    def _stop_asking(self, section: str) -> None:
        for trains in self._asking.values():
            trains[:] = [train for train in trains if train in self._waiting or section not in train.entrance.sections]
