"""The railway as the world's records give it, and the locks that the interlocking claims."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from klarsignal.messages.field import Aspect, Direction, SectionState, SignalState, SiteState
from klarsignal.messages.routes import RoutePhase, RouteState, RouteStatus
from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.messages.train import Level, Mode, TrainState
from klarsignal.messages.units import micros
from klarsignal.railway.motion.stock import BrakeModel
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.packets import Permission


class TrainFacts(NamedTuple):
    """What a train is, as its scenario states it."""

    max_speed_mps: float = math.inf
    brakes: BrakeModel | None = None
    level: Level = Level.NTC
    """At its start."""
    has_atc: bool = True
    odometer_error: float = 0.0
    doubt: float = 0.05
    """How fast its unit's confidence interval grows. SUBSET-041 5.3.1.1 allows 5 %."""
    since_group_m: float = 0.0
    """How far it had run from its last balise group before its start."""
    starting_mps2: float = 0.0
    level_change_s: float = 1.5
    """How long its unit may be in a new level before it says so. SUBSET-041 5.2.1.3 allows 1.5 s."""
    earlier_errors: tuple[float, ...] = ()
    """Those that its odometer has run with, if a hand has changed it. The reading keeps what they added."""

    @property
    def reads_high(self) -> float:
        return max(0.0, self.odometer_error, *self.earlier_errors)

    @property
    def odometry_share(self) -> float:
        """By what share of the distance run its min safe front end falls behind the true front."""
        return self.doubt + max(0.0, -min((self.odometer_error, *self.earlier_errors)))


class LaidAuthority(NamedTuple):
    permission: Permission
    path: Path
    """To its end, or as far as the track goes."""
    origin_m: float | None


class Vehicle:
    def __init__(self, plant: Plant, state: TrainState, data: TrainFacts) -> None:
        self.id, self.data, self.plant = state.id, data, plant
        self.state = state
        self.path = Path(state.path)
        self.spans = track.along(plant, self.path).sections
        self.sections: tuple[str, ...] = ()
        self.went = {points: lie for _, points, lie in track.along(plant, self.path).points}
        """The way that it last took over each set of points."""
        self.level = data.level
        self.mode: Mode | None = None
        self.last_laid: tuple[object, LaidAuthority | None] = (None, None)
        self.berth_m = -math.inf
        """The odometer reading up to which the track is its own with no route: it stood there, before a signal."""
        self.limit_m = math.inf
        """The odometer reading at which the track that is locked for it ends."""

    @property
    def is_on_sight(self) -> bool:
        """It may then share a section with another train."""
        return self.state.on_sight or self.mode in (Mode.OS, Mode.SR, Mode.SH)

    def odometer_m(self, now_us: int) -> float:
        return self.state.motion.at(now_us).odometer_m

    def front_m(self, now_us: int) -> float:
        """Along its path."""
        return self.state.motion.at(now_us).odometer_m - self.state.path_from_m

    def front(self, now_us: int) -> Place:
        return self.path.place(self.front_m(now_us))

    def body(self, now_us: int) -> Path:
        front_m = self.front_m(now_us)
        return self.path.cut(front_m - self.state.length_m, front_m)


class Truth:
    def __init__(self, plant: Plant, facts: Mapping[str, TrainFacts]) -> None:
        self.plant, self._facts = plant, facts
        self.judged_us = 0
        """Nothing will be judged at an earlier time."""
        self.trains: dict[str, Vehicle] = {}
        self.lies: dict[str, Lie | None] = {points.id: points.lie for points in plant.movables.values()}
        self.throws = 0
        """How often any points have moved."""
        self.directions = {line.id: line.direction for line in plant.lines.values()}
        self.locks: dict[str, RouteState] = {}
        self.in_areas: dict[str, dict[str, None]] = {}
        """By section: the local-release areas that are locked over it."""
        self.in_section: dict[str, dict[str, Vehicle]] = {section: {} for section in plant.sections}
        self.on_track: dict[str, dict[str, Vehicle]] = {name: {} for name in plant.tracks}
        self._locks_on: dict[str, dict[str, RouteState]] = {name: {} for name in plant.tracks}
        self.changed_us: dict[str, int] = {}
        """By section: when its locks, its points or the trains in it last changed."""
        self.occupied_us: dict[str, int] = {}
        """By section that shows occupied: since when."""
        self.safe_sites: set[str] = set()
        self.open_crossings: set[str] = set()
        self.unsafe_us: dict[str, int] = {}
        """By site: when it last ceased to be safe."""
        self.withdrawn_us: dict[str, int] = {}
        """By signal: when a route from it last ceased to give a proceed, or to be in use."""
        self.failing_us: dict[str, int] = {}
        """By route that is being released, or is in use and not intact: since when the RBC has known."""
        self.reachable_us: dict[str, int] = {}
        """By train: since when the RBC has had a session with it, on a call that is up."""
        self._stop_us: dict[str, int | None] = {}
        self._from: dict[str, dict[str, RouteState]] = {}
        self._outward = {
            (line.id, stretch.track): stretch.up
            for line in plant.lines.values()
            for stretch in plant.walk(line.edge.turned())
        }

    def future(self) -> object:
        """Once a change is older than the reaction time, nothing is excused by it, and its age no longer matters."""
        state, since_us = dict(vars(self)), self.judged_us - micros(self.plant.equipment.reaction_s)
        for name in ("changed_us", "occupied_us", "unsafe_us", "withdrawn_us"):
            state[name] = {(key, at_us if at_us > since_us else None) for key, at_us in state[name].items()}
        del state["judged_us"]
        return state

    def facts_of(self, train: str) -> TrainFacts:
        return self._facts.get(train, TrainFacts())

    def set_odometer(self, name: str, error: float) -> None:
        facts, train = self.facts_of(name), self.trains.get(name)
        earlier = (*facts.earlier_errors, facts.odometer_error) if train else ()
        self._facts = {**self._facts, name: facts._replace(odometer_error=error, earlier_errors=earlier)}
        if train:
            train.data = self._facts[name]

    def routes_from(self, signal: str) -> list[RouteState]:
        """Those that are locked."""
        return list(self._from.get(signal, {}).values())

    def at_stop_us(self, signal: str) -> int | None:
        """Since when its lamps have shown stop, or nothing. `None` while they show a proceed."""
        return self._stop_us.get(signal, 0)

    def is_on_a_line(self, place: Place) -> bool:
        section = self.plant.section_ahead(place)
        return section is not None and section.line is not None

    def light(self, now_us: int, state: SignalState) -> None:
        if state.aspect not in (Aspect.STOP, Aspect.DARK):
            self._stop_us[state.id] = None
        elif self.at_stop_us(state.id) is None:
            self._stop_us[state.id] = now_us

    def detect(self, now_us: int, state: SectionState) -> None:
        if state.clear:
            self.occupied_us.pop(state.id, None)
        else:
            self.occupied_us.setdefault(state.id, now_us)

    def secure(self, now_us: int, state: SiteState) -> None:
        """A crossing on the line that is sound counts as safe for a proceed. It is judged when a train is on it."""
        is_sound = state.id in self.plant.line_crossings and not state.failed
        self.open_crossings.discard(state.id)
        if is_sound and not state.safe:
            self.open_crossings.add(state.id)
        if state.safe or is_sound:
            self.safe_sites.add(state.id)
        elif state.id in self.safe_sites:
            self.safe_sites.remove(state.id)
            self.unsafe_us[state.id] = now_us

    def tell_rbc(self, now_us: int, status: RouteStatus) -> bool:
        """Returns whether the route has begun or ceased to fail."""
        is_failing = status.route in self.locks and (status.phase is RoutePhase.RELEASING or not status.intact)
        if is_failing == (status.route in self.failing_us):
            return False
        if self.failing_us.pop(status.route, None) is None:
            self.failing_us[status.route] = now_us
        return True

    def lie_of(self, points: str) -> Lie | None:
        return self.lies[points]

    def heading(self, line: str, place: Place) -> Direction:
        return Direction.OUT if self._outward.get((line, place.track)) == place.up else Direction.IN

    def claim(self, now_us: int, state: RouteState) -> RouteState | None:
        """Returns the route's claim before this one."""
        before = self.locks.pop(state.id, None)
        for stretch in before.locked if before else ():
            self._locks_on[stretch.track].pop(state.id, None)
        self._from.setdefault(state.start, {}).pop(state.id, None)
        if before and before.phase is not state.phase and before.phase in (RoutePhase.PROCEED, RoutePhase.IN_USE):
            self.withdrawn_us[state.start] = now_us
        if not state.locked:
            self.failing_us.pop(state.id, None)
        if state.locked:
            self.locks[state.id] = self._from[state.start][state.id] = state
            for stretch in state.locked:
                self._locks_on[stretch.track][state.id] = state
        return before

    def claim_area(self, area: str, locked: bool) -> None:
        for section in self.plant.areas[area].sections:
            if locked:
                self.in_areas.setdefault(section, {})[area] = None
            elif area in self.in_areas.get(section, ()):
                del self.in_areas[section][area]
                if not self.in_areas[section]:
                    del self.in_areas[section]

    def locks_over(self, stretch: Stretch) -> Iterator[tuple[RouteState, Stretch]]:
        for state in self._locks_on[stretch.track].values():
            yield from ((state, locked) for locked in state.locked if locked.overlap_m(stretch) > TOLERANCE_M)

    def first_unlocked(
        self, path: Path, spans: Iterable[track.SectionSpan], from_m: float, shunting: bool = False
    ) -> tuple[float, str] | None:
        """The first route track from here on that is not locked in the path's direction, and its section."""
        locked = [
            (start_m + stretch.along_m(piece.low_m if piece.up else piece.high_m), piece.length_m)
            for start_m, stretch in path
            for state in self._locks_on[stretch.track].values()
            for piece in state.locked
            if piece.track == stretch.track and piece.up == stretch.up and piece.overlap_m(stretch) > TOLERANCE_M
        ]
        locked.sort()
        for span in spans:
            is_free = span.section.controller is None or (shunting and span.section.id in self.in_areas)
            if not is_free and span.to_m > from_m + TOLERANCE_M:
                reach_m = max(span.from_m, from_m)
                for start_m, length_m in locked:
                    if start_m <= reach_m + TOLERANCE_M:
                        reach_m = max(reach_m, start_m + length_m)
                if reach_m < span.to_m - TOLERANCE_M:
                    return reach_m, span.section.id
        return None
