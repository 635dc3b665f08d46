"""Feeds the event stream to the three judges, and wakes them between events where a train's segment calls for it."""

import heapq
from collections.abc import Callable
from typing import Any

from klarsignal.messages.addresses import RBC, id_of
from klarsignal.messages.field import Aspect, LineState, PointsState, SignalState
from klarsignal.messages.radio import RadioData
from klarsignal.messages.routes import AreaState, RoutePhase, RouteState
from klarsignal.messages.train import BalisesRead, EtcsCab, Mode, TrainState
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Derailer, Signal
from klarsignal.railway.plant.path import Path
from klarsignal.semantics.codes import Nid
from klarsignal.verdict.monitor.hazards import Hazard, Hazards
from klarsignal.verdict.monitor.locks import Locks
from klarsignal.verdict.monitor.movements import Movements
from klarsignal.verdict.monitor.promises import Promises
from klarsignal.verdict.monitor.truth import Truth, Vehicle

_AUTHORITIES = (bytes([Nid.MOVEMENT_AUTHORITY]), bytes([Nid.SHIFTED_AUTHORITY]))


class Monitor:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._truth, self._hazards = Truth(plant), Hazards()
        self._movements = Movements(self._truth, self._hazards)
        self._locks = Locks(self._truth, self._hazards)
        self._promises = Promises(self._truth, self._hazards)
        self._due_us: dict[str, int | None] = {}
        self._queue: list[tuple[int, str]] = []
        self._handlers: dict[type, Callable[[int, str, Any], None]] = {
            TrainState: self._train,
            EtcsCab: self._cab,
            PointsState: self._points,
            SignalState: self._signal,
            LineState: self._line,
            RouteState: self._route,
            AreaState: self._area,
            RadioData: self._radio,
        }

    @property
    def hazards(self) -> list[Hazard]:
        return self._hazards.all()

    def observe(self, now_us: int, sender: str, body: object, receiver: str = "") -> None:
        if handler := self._handlers.get(type(body)):
            self.advance(now_us - 1)
            handler(now_us, sender, body)
        elif type(body) is BalisesRead and (train := self._truth.trains.get(id_of(receiver))):
            self.advance(now_us - 1)
            self._promises.level_1_authority(now_us, train, body.telegrams)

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
        self._due_us[train.id] = None if due_us is None else max(due_us, now_us + 1)
        if due_us is not None:
            heapq.heappush(self._queue, (max(due_us, now_us + 1), train.id))
        self._promises.changed(now_us, changed)

    def _train(self, now_us: int, sender: str, state: TrainState) -> None:
        before = self._truth.trains.get(state.id)
        if before and before.state.turns != state.turns:
            self._promises.withdraw(("MA", state.id))
        self._judge(now_us, self._movements.follow(now_us, state))
        if not state.path:
            self._promises.withdraw(("MA", state.id))

    def _cab(self, now_us: int, sender: str, cab: EtcsCab) -> None:
        if train := self._truth.trains.get(id_of(sender)):
            ends_mission = cab.mode in (Mode.SB, Mode.SH) and train.mode not in (None, cab.mode)
            if cab.mode is Mode.TR or ends_mission or (train.level and train.level.by_radio and not cab.level.by_radio):
                self._promises.withdraw(("MA", train.id))
            starts_or_ends_shunting = (train.mode is Mode.SH) != (cab.mode is Mode.SH)
            train.level, train.mode = cab.level, cab.mode
            if starts_or_ends_shunting and train.state.motion.at(now_us).speed_mps == 0:
                self._movements.give_berth(train, now_us)
                self._judge(now_us, train)

    def _points(self, now_us: int, sender: str, state: PointsState) -> None:
        if self._truth.lies[state.id] is state.lie:
            return
        if self._truth.lies[state.id] is not None:
            self._movements.points_move(now_us, state.id)
        self._truth.lies[state.id] = state.lie
        thing = self._plant.movables[state.id]
        for place in (thing.place,) if isinstance(thing, Derailer) else (thing.tip, thing.normal, thing.reverse):
            self._locks.changed(now_us, place.track)
        self._promises.changed(now_us, self._plant.sections_at(state.id))

    def _area(self, now_us: int, sender: str, state: AreaState) -> None:
        self._truth.claim_area(state.id, state.locked)
        for section in self._plant.areas[state.id].sections:
            for stretch in self._plant.sections[section].stretches:
                self._locks.changed(now_us, stretch.track)
            for train in list(self._truth.in_section[section].values()):
                self._judge(now_us, train)

    def _signal(self, now_us: int, sender: str, state: SignalState) -> None:
        plant, key = self._plant, ("signal", state.id)
        signal = plant.signals.get(state.id)
        # A dark stop lamp lets a train on only where a route leads on from it.
        extends = (
            state.aspect is Aspect.DARK
            and signal is not None
            and not signal.is_main
            and any(lock.start == state.id and lock.phase is RoutePhase.PROCEED for lock in self._truth.locks.values())
        )
        if state.id in plant.auxiliaries or (state.aspect in (Aspect.STOP, Aspect.DARK) and not extends):
            self._promises.withdraw(key)
        elif signal is None:
            self._promises.dwarf(now_us, plant.dwarfs[state.id], state.aspect is Aspect.SLANT_RIGHT)
        else:
            self._promises.signal(now_us, key, signal, state.aspect is Aspect.ON_SIGHT)

    def _line(self, now_us: int, sender: str, state: LineState) -> None:
        truth, plant = self._truth, self._plant
        if truth.directions[state.id] is not state.direction:
            truth.directions[state.id] = state.direction
            sections = [section.id for section in plant.sections.values() if section.line == state.id]
            for train in [train for section in sections for train in truth.in_section[section].values()]:
                self._judge(now_us, train)
            self._promises.changed(now_us, sections)
        edge = plant.lines[state.id].edge
        just_before = plant.path(edge.turned(), plant.distances.just_m).end.turned()
        if found := survey.find(plant, just_before, Signal):
            key = ("through-signalling", found[0].id)
            self._promises.signal(now_us, key, found[0]) if state.through else self._promises.withdraw(key)

    def _route(self, now_us: int, sender: str, state: RouteState) -> None:
        truth = self._truth
        before = truth.claim(state)
        differ = set(state.locked).symmetric_difference(before.locked if before else ())
        changed = [s for s in (*(before.locked if before else ()), *state.locked) if s in differ]
        if state.locked and not differ.isdisjoint(state.locked):
            self._locks.locked(now_us, state)
        for train in {t.id: t for stretch in changed for t in truth.on_track[stretch.track].values()}.values():
            self._judge(now_us, train)
        spans = (span for stretch in changed for span in survey.sections(self._plant, Path([stretch])))
        self._promises.changed(now_us, [span.section.id for span in spans])

    def _radio(self, now_us: int, sender: str, data: RadioData) -> None:
        train = self._truth.trains.get(data.train)
        if sender == RBC and data.payload[:1] in _AUTHORITIES and train and train.mode is not Mode.TR:
            self._promises.authority(now_us, data.train, data.payload)
