"""The railway as the world's records give it, and the locks that the interlocking claims."""

import math
from collections.abc import Iterable, Iterator

from klarsignal.messages.field import Direction
from klarsignal.messages.routes import RouteState
from klarsignal.messages.track import Lie, Place, Stretch
from klarsignal.messages.train import Level, Mode, TrainState
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.path import TOLERANCE_M, Path


class Vehicle:
    def __init__(self, plant: Plant, state: TrainState) -> None:
        self.id = state.id
        self.state = state
        self.path = Path(state.path)
        self.spans = survey.sections(plant, self.path)
        self.sections: tuple[str, ...] = ()
        self.went = {points: lie for _, points, lie in survey.points(plant, self.path)}
        """The way that it last took over each set of points."""
        self.level: Level | None = None
        self.mode: Mode | None = None
        self.berth_m = -math.inf
        """The odometer reading up to which the track is its own with no route: it stood there, before a signal."""
        self.limit_m = math.inf
        """The odometer reading at which the track that is locked for it ends."""

    @property
    def is_on_sight(self) -> bool:
        """It may then share a section with another train."""
        return self.state.on_sight or self.mode in (Mode.OS, Mode.SR, Mode.SH)

    def front_m(self, now_us: int) -> float:
        """Along its path."""
        return self.state.motion.at(now_us).odometer_m - self.state.path_from_m

    def front(self, now_us: int) -> Place:
        return self.path.place(self.front_m(now_us))

    def body(self, now_us: int) -> Path:
        front_m = self.front_m(now_us)
        return self.path.cut(front_m - self.state.length_m, front_m)


class Truth:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.trains: dict[str, Vehicle] = {}
        self.lies: dict[str, Lie | None] = {points.id: points.lie for points in plant.movables.values()}
        self.directions = {line.id: line.direction for line in plant.lines.values()}
        self.locks: dict[str, RouteState] = {}
        self.in_areas: dict[str, dict[str, None]] = {}
        """By section: the local-release areas that are locked over it."""
        self.in_section: dict[str, dict[str, Vehicle]] = {section: {} for section in plant.sections}
        self.on_track: dict[str, dict[str, Vehicle]] = {track: {} for track in plant.tracks}
        self._locks_on: dict[str, dict[str, RouteState]] = {track: {} for track in plant.tracks}
        self._outward = {
            (line.id, stretch.track): stretch.up
            for line in plant.lines.values()
            for stretch in plant.walk(line.edge.turned())
        }

    def lie_of(self, points: str) -> Lie | None:
        return self.lies[points]

    def heading(self, line: str, place: Place) -> Direction:
        return Direction.OUT if self._outward.get((line, place.track)) == place.up else Direction.IN

    def claim(self, state: RouteState) -> RouteState | None:
        """Returns the route's claim before this one."""
        before = self.locks.pop(state.id, None)
        for stretch in before.locked if before else ():
            self._locks_on[stretch.track].pop(state.id, None)
        if state.locked:
            self.locks[state.id] = state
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
        self, path: Path, spans: Iterable[survey.Span], from_m: float, shunting: bool = False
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
