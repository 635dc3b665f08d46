"""Folds events into what the diagram and the table of trains show. `scene.js` draws each state as it is given here."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Final

from klarsignal.etcs import message_name
from klarsignal.messages import field
from klarsignal.messages.addresses import INTERLOCKING, RADIO, RBC, id_of, kind_of
from klarsignal.messages.control import SetLink, Start, Stop
from klarsignal.messages.field import Aspect, LampAlarm, LineState, PointsState, SectionState, SignalState, SiteState
from klarsignal.messages.radio import AuthorityState, CallPhase, CallState, FaultKind, FaultNext, Outage, RadioData
from klarsignal.messages.routes import AreaState, DelayRuns, Restriction, RoutePhase, RouteState
from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.messages.train import (
    AtcCab,
    EtcsCab,
    InterventionLimits,
    MissGroup,
    Odometry,
    Purpose,
    SetOdometer,
    TrainState,
)
from klarsignal.messages.units import SECOND, micros
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.path import Path
from klarsignal.runtime.event import Event
from klarsignal.scenario.compile.lineside import owner_of
from klarsignal.scenario.compile.load import Scenario
from klarsignal.service.sets import include
from klarsignal.verdict.causes.odometer import odometer_text
from klarsignal.views.diagram import DiagramLayout
from klarsignal.views.diagram.faces import face
from klarsignal.views.report.limits import Cabs
from klarsignal.views.report.obstacle_words import in_words

Key = tuple[str, str]
"""A kind and an id."""
State = dict[str, Any] | None

EVERY_TRAIN: Final = ""
FAULTS: Final[dict[type, tuple[str, str]]] = {
    field.FailSection: ("shows_occupied", "section"),
    field.LoseShunt: ("shows_clear", "section"),
    field.StickPoints: ("points_stick", "points"),
    field.LoseDetection: ("no_detection", "points"),
    field.FailLamp: ("lamp_fails", "signal"),
    field.FailSite: ("site_fails", "site"),
}
"""Each fault's name in a scenario, and the field that names its object."""
_NEXT: Final = {
    FaultKind.LOSE: "lose {}",
    FaultKind.CORRUPT: "corrupt {}",
    FaultKind.REPEAT: "lose a frame of {}",
    FaultKind.DELAY: "delay {} by {:g} s",
    FaultKind.REORDER: "hold back {} for {:g} s",
    FaultKind.DUPLICATE: "deliver {} again {:g} s later",
    FaultKind.SETUP_FAILURE: "fail the set-up of {}",
    FaultKind.SETUP: "lengthen the set-up of {} by {:g} s",
}
_FAMILIES: Final = {"dwarf": "signal", "auxiliary": "signal", "derailer": "points", "section-name": "section"}


def family_of(kind: str) -> str:
    """The kind of state that a diagram's object has."""
    return _FAMILIES.get(kind, kind)


def describe_next(order: FaultNext) -> str:
    what = "call" if order.message is None else f"message {order.message} ({message_name(order.message)})"
    return _NEXT[order.fault].format(f"the next {what}", order.by_s or 0)


class Scene:
    def __init__(self, scenario: Scenario, layout: DiagramLayout, changed: Callable[[int, Key, State], None]) -> None:
        """`changed` is told the time, and the whole new state. `None` is an object that is no longer shown."""
        plant = self._plant = scenario.plant
        self.cabs = {name: Cabs(micros(train.entry.obu.processing_s)) for name, train in scenario.trains.items()}
        self.trains: dict[str, TrainState] = {}
        self._routes, self._changed = scenario.routes, changed
        self._marks = {mark.id: mark for mark in layout.marks if family_of(mark.kind) == "signal"}
        self._states: dict[Key, State] = {}
        self._lies: dict[str, Lie | None] = {name: points.lie for name, points in plant.points.items()}
        self._proceeds: defaultdict[str, set[str]] = defaultdict(set)
        self._outages: defaultdict[str, set[str]] = defaultdict(set)
        self._awaiting: dict[str, list[FaultNext]] = {}
        """By train: the faults that a hand has given for a message or a call that is yet to come."""
        self._given_to: defaultdict[str, dict[tuple[str, str, str], None]] = defaultdict(dict)
        self._sources: dict[Key, str] = {("section", name): owner_of(each) for name, each in plant.sections.items()}
        """The service that gives each indication."""
        self._now_us = 0
        for name, thing in plant.movables.items():
            self._amend("points", name, shows=thing.lie)
        for name, train in scenario.trains.items():
            self._amend("cab", name, level=train.level if train.entry.etcs else "ATC only")
            if error := train.entry.odometer_error:
                self._amend("cab", name, odometer=odometer_text(error))
            for group in train.entry.misses:
                self._miss(name, group, True)
        for name, mark in self._marks.items():
            self._amend("signal", name, shows=Aspect.STOP if mark.symbol == "signal/marker" else Aspect.DARK, face="")

    def observe(self, event: Event) -> None:
        if event.lost:
            return
        self._now_us, body = event.at_us, event.body
        match body:
            case Odometry(motion):
                self.cabs[id_of(event.receiver)].at(event.receiver).odometry = motion
            case InterventionLimits(unit) if id_of(unit) in self.cabs:
                self.cabs[id_of(unit)].at(unit).follow(event.at_us, body)
            case TrainState():
                self._move(body)
            case EtcsCab() | AtcCab() if id_of(event.sender) in self.cabs:
                self._show(id_of(event.sender), body)
            case AuthorityState():
                self._set("given", body.id, self._given(body))
            case CallState(train, phase, reason):
                self._amend("cab", train, call=phase)
                if phase is CallPhase.SETTING_UP and not reason:
                    self._strike(train, None)
            case RadioData(train, payload) if event.receiver == RADIO and payload:
                self._strike(train, payload[0])
            case FaultNext(train):
                self._await(train, [*self._awaiting.get(train, ()), body])
            case SetOdometer(train, error):
                self._amend("cab", train, odometer=odometer_text(error) if error else "")
            case RouteState():
                self._route(body)
            case SectionState(name, clear):
                self._amend("section", name, shows="clear" if clear else "occupied")
            case PointsState(name, lie):
                self._lies[name] = lie
                self._amend("points", name, shows=lie or "undetected")
            case SignalState(name, aspect, lamps, legend) if self._marks[name].symbol != "signal/marker":
                mark = self._marks[name]
                shows = f"{aspect} {legend}".strip()
                self._amend("signal", name, shows=shows, face=face(mark.symbol, lamps, mark.facing, legend))
            case SiteState(name, safe):
                self._sources["site", name] = event.sender
                self._amend("site", name, shows="safe" if safe else "not secured")
            case LineState(name, direction, locked_out, through):
                self._sources["line", name] = event.sender
                notes = [f"direction {direction}", *["locked"] * locked_out, *["through-signalled"] * through]
                self._amend("line", name, shows=", ".join(notes))
            case AreaState(name, locked):
                self._amend("area", name, shows="locked" if locked else "free")
            case Restriction(name, flags):
                kind, _, name = name.partition(" ")
                self._amend(kind, name, flags=flags)
            case LampAlarm(name, raised):
                self._fault("signal", name, "lamp_alarm", raised, event.sender)
            case DelayRuns(name, until_us):
                self._amend("delay", name, until=until_us / SECOND)
            case MissGroup(train, group, missed):
                self._miss(train, group, missed)
            case SetLink(_, peer, up):
                self._fault("link", peer, "cut_link", not up)
            case Start() | Stop() if event.at_us and kind_of(event.receiver) not in ("obu", "atc"):
                self._fault("service", event.receiver, "out_of_service", isinstance(body, Stop))
                self._restart(event.receiver, isinstance(body, Stop))
            case field.StickRelay(wire, failed, of):
                self._fault(
                    "relay", f"{id_of(event.receiver)} {wire} {of}".strip(), "stuck_relay", failed, event.receiver
                )
            case field.BreakWire(wire, failed):
                self._fault("relay", f"{id_of(event.receiver)} {wire}", "broken_wire", failed, event.receiver)
            case field.FailLamp(name, failed, lamp):
                if event.receiver != INTERLOCKING:  # That is only told of the fault.
                    self._fault("signal", name, f"lamp_fails {lamp}".strip(), failed, event.receiver)
            case Outage(name, on, train) if event.receiver == RADIO:
                for whose in self._outages if train is None and not on else [train or EVERY_TRAIN]:
                    include(self._outages[whose], name, on)
                    self._set("outages", whose, {"names": sorted(self._outages[whose])})
            case _ if type(body) in FAULTS:
                fault, kind = FAULTS[type(body)]
                self._fault(kind, getattr(body, kind), fault, getattr(body, "failed", False), event.receiver)

    def _move(self, state: TrainState) -> None:
        before, self.trains[state.id] = self.trains.get(state.id), state
        if not state.path or (before and before.turns != state.turns):
            self._set("given", state.id, None)
            self._set("held", state.id, None)
        if not state.path:
            self.cabs[state.id].forget()
        motion, braking = state.motion, state.braking
        shown = {
            "motion": (motion.at_us / SECOND, motion.odometer_m, motion.speed_mps, motion.acceleration_mps2),
            "length": state.length_m,
            "path": _stretches(state.path),
            "from": state.path_from_m,
            "braking": braking and ("driver brakes" if braking.by == "driver" else braking.brake),
        }
        self._set("train", state.id, shown if state.path else None)

    def _show(self, train: str, cab: EtcsCab | AtcCab) -> None:
        cabs, state = self.cabs[train], self.trains.get(train)
        cabs.show(self._now_us, cab)
        if isinstance(cab, AtcCab):
            return
        self._amend("cab", train, level=cab.level, mode=cab.mode, session=cab.radio, asks=cab.asks)
        ends_m = [target.odometer_m for target in cab.targets if target.purpose is Purpose.END_OF_AUTHORITY]
        if not ends_m or state is None or not state.path:
            self._set("held", train, None)
            return
        end_m = min(ends_m) - cabs.etcs.reading_m(self._now_us) + state.motion.at(self._now_us).odometer_m
        way = self._plant.path(state.path[0].place(0.0), end_m - state.path_from_m, self._lies_under(state).get)
        ends = way.length_m > end_m - state.path_from_m - 1
        held = {"path": _stretches(way.stretches), "from": state.path_from_m, "to": round(end_m), "ends": ends}
        self._set("held", train, held)

    def _given(self, authority: AuthorityState) -> State:
        state, plant = self.trains.get(authority.id), self._plant
        routes = [self._routes[name] for name in authority.routes]
        if state is None or not state.path or not (routes or authority.end in plant.signals):
            return None
        end: Place = Path(routes[-1].stretches).end if routes else plant.signals[authority.end].place
        lies = {name: lie for route in routes for part in route.parts for name, lie in part.points}
        way = Path(plant.walk(state.path[0].place(0.0), {**self._lies_under(state), **lies}.get))
        if (end_m := way.distance_m(end)) is None:
            return None
        path = _stretches(way.cut(0.0, end_m).stretches)
        return {"path": path, "from": state.path_from_m, "end": authority.end, "onSight": authority.on_sight}

    def _lies_under(self, state: TrainState) -> Mapping[str, Lie | None]:
        """A train's path begins at the start of its rear's track, and holds whatever the points have done since."""
        starts = {stretch.place(0.0) for stretch in state.path[1:]}
        taken = {name: lie for name, points in self._plant.points.items() for lie in Lie if points.leg(lie) in starts}
        return {**self._lies, **taken} if taken else self._lies

    def _route(self, state: RouteState) -> None:
        """A marker board has no lamps, so it is drawn as its routes are."""
        setting = state.phase is RoutePhase.SETTING
        path = _stretches(state.locked or (self._routes[state.id].stretches if setting else ()))
        waits = [in_words(obstacle, self._plant) for obstacle in state.waits_for]
        self._amend("route", state.id, shows=state.phase, kind=state.kind, path=path, waits=waits)
        proceeds = self._proceeds[state.start]
        include(proceeds, state.id, state.phase is RoutePhase.PROCEED)
        if self._marks[state.start].symbol == "signal/marker":
            self._amend("signal", state.start, shows="proceed" if proceeds else "stop")

    def _restart(self, address: str, is_down: bool) -> None:
        """A service loses its state without a word, and with it the faults that it was given."""
        for kind, name, fault in self._given_to.pop(address, ()):
            self._fault(kind, name, fault, False)
        for (kind, name), state in list(self._states.items()):
            if address == RBC and kind == "given":
                self._set(kind, name, None)
            elif is_down and self._sources.get((kind, name)) == address:
                self._amend(kind, name, shows="no indication")
            elif address == INTERLOCKING and state:
                if kind == "route" and state.get("path"):
                    self._amend(kind, name, shows=RoutePhase.RELEASING, waits=["the interlocking has restarted"])
                elif kind == "signal" and self._marks[name].symbol == "signal/marker":
                    self._proceeds.pop(name, None)
                    self._amend(kind, name, shows=Aspect.STOP)
                elif kind == "delay":
                    self._set(kind, name, None)
                if state.get("flags"):
                    self._amend(kind, name, flags=())

    def _miss(self, train: str, group: str, missed: bool) -> None:
        kind = "balise" if group in self._plant.balises else "atc"
        others = [each for each in (self._states.get((kind, group)) or {}).get("missedBy", ()) if each != train]
        self._amend(kind, group, missedBy=others + [train] * missed)

    def _strike(self, train: str, message: int | None) -> None:
        """Such a message or call takes the first of each kind of fault that waits for one."""
        if awaiting := self._awaiting.get(train):
            firsts = {each.fault: at for at, each in reversed(list(enumerate(awaiting))) if each.message == message}
            self._await(train, [each for at, each in enumerate(awaiting) if at not in firsts.values()])

    def _await(self, train: str, orders: list[FaultNext]) -> None:
        self._awaiting[train] = orders
        self._amend("cab", train, awaiting=[describe_next(each) for each in orders])

    def _fault(self, kind: str, name: str, fault: str, on: bool, holder: str = "") -> None:
        self._given_to[holder][kind, name, fault] = None
        others = [each for each in (self._states.get((kind, name)) or {}).get("faults", ()) if each != fault]
        self._amend(kind, name, faults=others + [fault] * on)

    def _amend(self, family: str, name: str, /, **values: object) -> None:
        self._set(family, name, {**(self._states.get((family, name)) or {}), **values})

    def _set(self, kind: str, name: str, state: State) -> None:
        if self._states.get((kind, name)) != state:
            self._states[kind, name] = state
            self._changed(self._now_us, (kind, name), state)


def kilometre_posts(plant: Plant) -> dict[str, object]:
    """For a browser script: by track, which way its kilometres run, and its posts."""
    return {"km": {t.id: (1 if t.km_rises else -1, t.posts) for t in plant.tracks.values() if t.posts}}


def _stretches(stretches: Iterable[Stretch]) -> list[tuple[str, float, float]]:
    """Each as its track, and the metres where it begins and ends."""
    return [
        (each.track, round(each.place(0.0).m, 2), round(each.place(each.length_m).m, 2))
        for each in Path(stretches).stretches
    ]
