"""Hands each event to the rules that it bears on, and wakes them between events when a train or a deadline is due."""

import heapq
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from klarsignal.etcs import Message
from klarsignal.messages.addresses import RADIO, RBC, id_of, kind_of
from klarsignal.messages.control import Start, Stop
from klarsignal.messages.field import (
    LINE_SPEED,
    CoderState,
    LineState,
    PointsState,
    Relay,
    SectionState,
    SignalState,
    SiteState,
    Wire,
)
from klarsignal.messages.radio import CallDown, CallUp, HangUp, RadioData
from klarsignal.messages.routes import AreaState, Restriction, RouteState, RouteStatus
from klarsignal.messages.track import Stretch
from klarsignal.messages.train import (
    AtcGroupRead,
    BalisesRead,
    DriverAction,
    DriverInput,
    EtcsCab,
    Mode,
    SetOdometer,
    TrainState,
)
from klarsignal.messages.units import KMH
from klarsignal.railway.motion.roots import earliest
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Derailer, Signal, SignalKind
from klarsignal.railway.plant.path import Path
from klarsignal.semantics.balise_group import read_group
from klarsignal.service.sets import include
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.aspects import Aspects
from klarsignal.verdict.monitor.authorities import Authorities
from klarsignal.verdict.monitor.hazards import Hazard, Hazards
from klarsignal.verdict.monitor.laying import lay_at_front
from klarsignal.verdict.monitor.locks import Locks
from klarsignal.verdict.monitor.movements import Movements
from klarsignal.verdict.monitor.packets import Told, contact_of, message_of, permission_of
from klarsignal.verdict.monitor.promises import Promises
from klarsignal.verdict.monitor.through_signalling import ANY_ROUTE, ThroughSignalling
from klarsignal.verdict.monitor.trains import TrainWatch
from klarsignal.verdict.monitor.truth import TrainFacts, Truth, Vehicle

_ONLY_CONTACT = (8, 24, 32, 34, 41)
"""Messages that change nothing in what a train may do."""


class Envelope(NamedTuple):
    now_us: int
    sender: str
    receiver: str
    sent_us: int


class Monitor:
    def __init__(self, plant: Plant, trains: Mapping[str, TrainFacts] | None = None) -> None:
        self._plant = plant
        truth, hazards = self._truth, self._hazards = Truth(plant, trains or {}), Hazards()
        self._movements = Movements(truth, hazards)
        self._locks = Locks(truth, hazards)
        self._promises = Promises(truth, hazards)
        self._through = ThroughSignalling(truth, hazards, self._promises)
        self._aspects = Aspects(truth, self._promises, self._through)
        self._authorities = Authorities(truth, hazards, self._promises, self._through)
        self._watches: dict[str, TrainWatch] = {}
        self._sessions: set[str] = set()
        """The trains that the RBC has a session with."""
        self._due_us: dict[str, int | None] = {}
        self._queue: list[tuple[int, str]] = []
        self._handlers: dict[type, Callable[[Envelope, Any], None]] = {
            TrainState: self._train,
            EtcsCab: self._cab,
            BalisesRead: self._balises,
            AtcGroupRead: self._atc_group,
            DriverAction: self._driver,
            SetOdometer: self._odometer,
            PointsState: self._points,
            SectionState: self._section,
            SiteState: self._site,
            SignalState: self._signal,
            CoderState: self._coder,
            LineState: self._line,
            Relay: self._relay,
            RouteState: self._route,
            RouteStatus: self._route_status,
            AreaState: self._area,
            Restriction: self._restriction,
            RadioData: self._radio,
            **dict.fromkeys((CallUp, CallDown, HangUp), self._call),
            **dict.fromkeys((Start, Stop), self._restart),
        }

    @property
    def hazards(self) -> list[Hazard]:
        return self._hazards.all()

    def future(self) -> object:
        """Its queue holds nothing that is due but what `_due_us` has."""
        rules = self._movements, self._locks, self._promises, self._through, self._aspects, self._authorities
        return self._truth, self._hazards, rules, self._watches, self._sessions, self._due_us

    def observe(self, now_us: int, sender: str, body: object, receiver: str = "", sent_us: int | None = None) -> None:
        if handler := self._handlers.get(type(body)):
            self.advance(now_us - 1)
            self._truth.judged_us = now_us
            handler(Envelope(now_us, sender, receiver, now_us if sent_us is None else sent_us), body)

    def advance(self, until_us: int) -> None:
        """Judges all that has fallen due, up to and including this instant."""
        queue, deadlines_us = self._queue, self._promises.deadlines_us
        while True:
            key = min(deadlines_us, key=deadlines_us.__getitem__) if deadlines_us else None
            if key and deadlines_us[key] <= until_us and not (queue and queue[0][0] <= deadlines_us[key]):
                self._promises.judge(deadlines_us[key], key)
            elif queue and queue[0][0] <= until_us:
                due_us, train = heapq.heappop(queue)
                if self._due_us.get(train) == due_us:
                    self._judge(due_us, self._truth.trains[train])
            else:
                return

    def _judge(self, now_us: int, train: Vehicle) -> None:
        changed, due_us = self._movements.judge(now_us, train)
        if train.state.path:
            due_us = earliest(due_us, self._watches[train.id].judge(now_us))
        due_us = None if due_us is None else max(due_us, now_us + 1)
        if due_us is not None and due_us != self._due_us.get(train.id):
            heapq.heappush(self._queue, (due_us, train.id))
        self._due_us[train.id] = due_us
        self._sections_change(now_us, changed)

    def _sections_change(self, now_us: int, sections: Iterable[str]) -> None:
        if changed := dict.fromkeys(sections, now_us):
            self._truth.changed_us.update(changed)
            self._promises.changed(now_us, changed)

    def _train(self, at: Envelope, state: TrainState) -> None:
        before = self._truth.trains.get(state.id)
        train = self._movements.follow(at.now_us, state)
        if before is None:
            self._watches[state.id] = TrainWatch(self._truth, self._hazards, train)
        elif train is not before:
            self._watches[state.id].turns(train)
            self._authorities.forget(state.id)
        self._judge(at.now_us, train)
        if not state.path:
            self._authorities.forget(state.id)
            del self._watches[state.id]

    def _cab(self, at: Envelope, cab: EtcsCab) -> None:
        train = self._truth.trains.get(id_of(at.sender))
        if train is None or (cab.level, cab.mode) == (train.level, train.mode):
            return
        ends_mission = cab.mode in (Mode.SB, Mode.SH) and train.mode not in (None, cab.mode)
        if cab.mode is Mode.TR or ends_mission or (train.level.by_radio and not cab.level.by_radio):
            self._authorities.withdraw(train.id)
        self._watches[train.id].shows(at.now_us, at.sent_us, cab)
        starts_or_ends_shunting = (train.mode is Mode.SH) != (cab.mode is Mode.SH)
        train.level, train.mode = cab.level, cab.mode
        if starts_or_ends_shunting and train.state.motion.at(at.now_us).speed_mps == 0:
            self._movements.give_berth(train, at.now_us)
        self._judge(at.now_us, train)

    def _balises(self, at: Envelope, read: BalisesRead) -> None:
        watch, group = self._watches.get(id_of(at.receiver)), read_group(read.telegrams)
        if watch is None or group is None:
            return
        reckoning, train = watch.reckoning, watch.reckoning.train
        if group.nominal is not None:
            reckoning.reads_group(at.now_us, group.nid_lrbg)
        reckoning.contact = contact_of(group.packets) or reckoning.contact
        self._authorities.restrict(train.id, group.packets, train.odometer_m(at.now_us))
        if group.packet(12) and (permission := permission_of(group.packets, group.nid_lrbg)):
            laid = lay_at_front(self._truth, train, permission, at.now_us)
            if permission.signal_mps:
                self._authorities.read(at.now_us, reckoning, laid)
            watch.reads_authority(at.now_us, laid)
        self._judge(at.now_us, train)

    def _atc_group(self, at: Envelope, read: AtcGroupRead) -> None:
        if read.telegram.speed_mps == 0 and (watch := self._watches.get(id_of(at.receiver))):
            watch.reads_atc(at.now_us, read.telegram)
            self._judge(at.now_us, watch.reckoning.train)

    def _driver(self, at: Envelope, action: DriverAction) -> None:
        if action.input is DriverInput.OVERRIDE and (watch := self._watches.get(id_of(at.receiver))):
            watch.reckoning.overrides()

    def _radio(self, at: Envelope, data: RadioData) -> None:
        watch = self._watches.get(data.train)
        if watch is None or (message := message_of(data.payload)) is None:
            return
        is_from_train = "NID_ENGINE" in message
        if at.sender == RBC and not is_from_train:
            self._authorities.sent(at.now_us, watch.reckoning, message)
        elif at.receiver == RADIO and is_from_train:
            watch.reckoning.says(at.sent_us, message)
            if message.nid == Told.SHORTENING_GRANTED:
                self._judge(at.now_us, watch.reckoning.train)
        elif at.receiver == RBC and message.nid == Told.ACKNOWLEDGEMENT:
            self._through.acknowledged(data.train, message["T_TRAIN_REF"])
        elif at.receiver == RBC and message.nid in (Told.SESSION_UP, Told.SESSION_TO_END):
            include(self._sessions, data.train, message.nid == Told.SESSION_UP)
            self._reach(at.now_us, data.train, data.train in self._sessions)
        elif kind_of(at.receiver) == "obu" and not is_from_train:
            self._deliver(at.now_us, watch, message)

    def _deliver(self, now_us: int, watch: TrainWatch, message: Message) -> None:
        reckoning = watch.reckoning
        was_silent = (reckoning.silent_from_us or math.inf) <= now_us
        watch.hears(now_us, message)
        if message.nid not in _ONLY_CONTACT or was_silent:
            self._judge(now_us, reckoning.train)
        if message.nid in (Told.AUTHORITY, Told.SHIFTED_AUTHORITY):
            self._authorities.judge_delivered(now_us, reckoning)

    def _call(self, at: Envelope, call: CallUp | CallDown | HangUp) -> None:
        if at.receiver == RBC:
            self._reach(at.now_us, call.train, isinstance(call, CallUp) and call.train in self._sessions)
        elif isinstance(call, HangUp) and (watch := self._watches.get(call.train)):
            watch.reckoning.end_session(at.sent_us)

    def _reach(self, now_us: int, train: str, can: bool) -> None:
        if can:
            self._truth.reachable_us.setdefault(train, now_us)
        else:
            self._truth.reachable_us.pop(train, None)
        self._promises.judge(now_us, ("MA", train))

    def _restart(self, at: Envelope, _: Start | Stop) -> None:
        """An RBC that has forgotten its trains cannot take their MAs back. The routes have to stay locked instead."""
        if at.receiver == RBC:
            self._sessions.clear()
            self._truth.reachable_us.clear()
            for train in self._watches:
                self._authorities.withdraw(train)
        elif kind_of(at.receiver) == "lineblock":
            # What it last said of itself no longer holds. Its lamps and coders are still judged.
            line = id_of(at.receiver)
            self._truth.open_crossings -= {name for name, its in self._plant.line_crossings.items() if its == line}
            self._line(at, LineState(line, self._truth.directions[line], False, False))

    def _odometer(self, envelope: Envelope, order: SetOdometer) -> None:
        self._truth.set_odometer(order.train, order.error)

    def _points(self, at: Envelope, state: PointsState) -> None:
        if self._truth.lies[state.id] is state.lie:
            return
        if self._truth.lies[state.id] is not None:
            self._movements.points_move(at.now_us, state.id)
        self._truth.lies[state.id] = state.lie
        self._truth.throws += 1
        thing = self._plant.movables[state.id]
        for place in (thing.place,) if isinstance(thing, Derailer) else (thing.tip, thing.normal, thing.reverse):
            self._locks.changed(at.now_us, place.track)
        self._sections_change(at.now_us, self._plant.sections_at(state.id))

    def _section(self, at: Envelope, state: SectionState) -> None:
        self._truth.detect(at.now_us, state)
        self._promises.changed(at.now_us, (state.id,))

    def _site(self, at: Envelope, state: SiteState) -> None:
        self._truth.secure(at.now_us, state)
        place = self._plant.sites[state.id].place
        for train in list(self._truth.on_track[place.track].values()) if state.id in self._truth.open_crossings else ():
            self._movements.check_crossings(at.now_us, train)
        sections = (self._plant.section_ahead(place), self._plant.section_behind(place))
        self._promises.changed(at.now_us, (section.id for section in sections if section))

    def _restriction(self, at: Envelope, restriction: Restriction) -> None:
        self._locks.restrict(restriction)

    def _area(self, at: Envelope, state: AreaState) -> None:
        self._truth.claim_area(state.id, state.locked)
        for section in self._plant.areas[state.id].sections:
            for stretch in self._plant.sections[section].stretches:
                self._locks.changed(at.now_us, stretch.track)
            for train in list(self._truth.in_section[section].values()):
                self._judge(at.now_us, train)

    def _signal(self, at: Envelope, state: SignalState) -> None:
        self._truth.light(at.now_us, state)
        self._aspects.show(at.now_us, state)
        self._promises.changed(at.now_us, (state.id,))

    def _coder(self, at: Envelope, state: CoderState) -> None:
        self._aspects.code(at.now_us, state.id, state.telegram)

    def _line(self, at: Envelope, state: LineState) -> None:
        truth = self._truth
        if truth.directions[state.id] is not state.direction:
            truth.directions[state.id] = state.direction
            sections = [section.id for section in self._plant.sections.values() if section.line == state.id]
            for train in [train for section in sections for train in truth.in_section[section].values()]:
                self._judge(at.now_us, train)
            self._sections_change(at.now_us, sections)
        if entry := self._entry_signal(state.id):
            key = ("through-signalling", entry.id)
            if state.through:
                self._aspects.proceed(at.now_us, key, f"{entry.id} is through-signalled", entry)
            else:
                self._promises.withdraw(key)
            self._signal_through(at.now_us, entry, "line", 0.0 if state.through else None)

    def _relay(self, at: Envelope, relay: Relay) -> None:
        """The speed is judged as the order arrives. The line block's own state says whether it is still in force."""
        if relay.wire is Wire.THROUGH and relay.energised and (entry := self._entry_signal(id_of(at.receiver))):
            speed_mps = math.inf if relay.of == LINE_SPEED else int(relay.of) * KMH
            self._signal_through(at.now_us, entry, "relay", speed_mps)
            self._signal_through(at.now_us, entry, "relay", None)

    def _signal_through(self, now_us: int, entry: Signal, source: str, speed_mps: float | None) -> None:
        if speed_mps is None:
            self._through.drop((source, entry.id))
        elif entry.kind is SignalKind.MARKER:
            self._through.claim(now_us, (source, entry.id), entry, speed_mps)

    def _entry_signal(self, line: str) -> Signal | None:
        plant = self._plant
        just_before = plant.path(plant.lines[line].edge.turned(), plant.distances.just_m).end.turned()
        found = track.signal_ahead(plant, just_before)
        return found[0] if found else None

    def _route(self, at: Envelope, state: RouteState) -> None:
        truth, now_us = self._truth, at.now_us
        before = truth.claim(now_us, state)
        was_locked = before.locked if before else ()
        freed = [stretch for stretch in was_locked if stretch not in state.locked]
        added = [stretch for stretch in state.locked if stretch not in was_locked]
        if added:
            self._locks.locked(now_us, state)
        for train in {t.id: t for stretch in (*freed, *added) for t in truth.on_track[stretch.track].values()}.values():
            self._judge(now_us, train)
        for watch in self._watches.values() if freed else ():
            self._authorities.judge_freed(now_us, watch.reckoning, state.id, freed)
        self._through.route_changes(state)
        self._sections_change(now_us, self._sections_of((*freed, *added)))
        if before is None or before.phase is not state.phase:
            self._promises.changed(now_us, (*self._sections_of(state.locked), state.start, ANY_ROUTE))

    def _route_status(self, at: Envelope, status: RouteStatus) -> None:
        """An RBC that is cut off cannot know of this. The interlocking then has to keep the route locked."""
        if at.receiver == RBC and self._truth.tell_rbc(at.now_us, status) and status.route in self._truth.locks:
            self._promises.changed(at.now_us, self._sections_of(self._truth.locks[status.route].locked))

    def _sections_of(self, stretches: Iterable[Stretch]) -> list[str]:
        return [span.section.id for each in stretches for span in track.along(self._plant, Path([each])).sections]
