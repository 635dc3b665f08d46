"""Which way each train went at the points between its last balise group and its front.

A report gives only a distance from that group. A route in use beyond facing points is no evidence of the way, since it
may be another train's. So the RBC goes only by these:

| It knows how points lay | Because |
| --- | --- |
| In a route that it gave the train | They were locked for it |
| Under the train, in a route in use | Points cannot move under a train |
| On the way to where the driver says that the train stands | The dispatcher has passed that on |
"""

from collections.abc import Iterable, Iterator, Mapping

from klarsignal.messages.track import Lie, Place
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import AtPoints
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.semantics.position import Position


class Placing:
    def __init__(self, plant: Plant, hand_worked: Mapping[str, Lie]) -> None:
        self._plant, self._hand_worked = plant, hand_worked
        self._went: dict[str, dict[str, Lie]] = {}

    def reference(self, position: Position) -> Place | None:
        """The train's last balise group, facing the way that the train does."""
        group = self._plant.balise_by_nid.get(position.lrbg)
        return None if group is None else group.place if position.nominal else group.place.turned()

    def known_way(self, train: str, position: Position) -> Path | None:
        """From its group towards its front, as far as the first facing points whose lie is not known."""
        start = self._towards_front(position)
        return self._plant.path(start, abs(position.ahead_m), self._lies(train).get) if start else None

    def is_in_doubt(self, train: str, position: Position) -> bool:
        way = self.known_way(train, position)
        return way is not None and self._parting(way, abs(position.ahead_m), self._lies(train)) is not None

    def possible_fronts(self, train: str, position: Position) -> list[Place]:
        ends = (way.end for way in self._ways(train, position, abs(position.ahead_m)))
        return [end if position.ahead_m >= 0 else end.turned() for end in ends]

    def note(self, train: str, way: Path) -> None:
        """A way round a turning loop passes one set of points twice. The first time counts."""
        passed = survey.points(self._plant, way)
        self._went.setdefault(train, {}).update((points, lie) for _, points, lie in reversed(passed))

    def note_locked(self, train: str, position: Position, length_m: float, locked: Mapping[str, Lie]) -> None:
        """Takes the lie of the locked points that are surely under it."""
        rear_m = position.ahead_m + position.under_reading_m - length_m
        while position.ahead_m > 0 and (way := self.known_way(train, position)):
            points = self._parting(way, position.ahead_m, self._lies(train))
            if points is None or points not in locked or way.length_m < rear_m:
                return
            self._went.setdefault(train, {})[points] = locked[points]

    def note_place(self, train: str, position: Position, front: Place) -> None:
        """Where two ways fit the report, the shorter ends an MA sooner, and the slower is safe for the train's rear."""
        far_m, doubt_m = abs(position.ahead_m), max(position.over_reading_m, position.under_reading_m) + 1
        ways = self._ways(train, position, far_m + doubt_m)
        passing = ((way, way.distance_m(front, either_way=True)) for way in ways)
        if fitting := [way.cut(0.0, at_m) for way, at_m in passing if at_m is not None and at_m >= far_m - doubt_m]:
            self.note(train, min(fitting, key=lambda way: (round(way.length_m), self._slowest_mps(way))))

    def forget_ahead(self, train: str, position: Position, length_m: float) -> None:
        """With no MA, it may take another way than the routes that it was given before."""
        group, went = self.reference(position), self._went.get(train)
        if group and went:
            reaches = ((group, position.ahead_m), (group.turned(), length_m - position.ahead_m))
            ways = [self._plant.path(start, far_m, self._lies(train).get) for start, far_m in reaches if far_m > 0]
            passed = {points for way in ways for _, points, _ in survey.points(self._plant, way)}
            self._went[train] = {points: lie for points, lie in went.items() if points in passed}

    def forget(self, train: str) -> None:
        self._went.pop(train, None)

    def _lies(self, train: str) -> dict[str, Lie]:
        return {**self._hand_worked, **self._went.get(train, {})}

    def _towards_front(self, position: Position) -> Place | None:
        group = self.reference(position)
        return group.turned() if group and position.ahead_m < 0 else group

    def _parting(self, way: Path, length_m: float, lies: Mapping[str, Lie]) -> str | None:
        """The facing points at which a way ends short of that length."""
        end = self._plant.end_ahead(way.end) if way.length_m < length_m - TOLERANCE_M else None
        return end.points if isinstance(end, AtPoints) and end.points not in lies else None

    def _ways(self, train: str, position: Position, length_m: float) -> Iterable[Path]:
        start = self._towards_front(position)
        return self._branches(start, length_m, self._lies(train)) if start else ()

    def _branches(self, start: Place, length_m: float, lies: Mapping[str, Lie]) -> Iterator[Path]:
        way = self._plant.path(start, length_m, lies.get)
        if points := self._parting(way, length_m, lies):
            for lie in Lie:
                yield from self._branches(start, length_m, {**lies, points: lie})
        else:
            yield way

    def _slowest_mps(self, way: Path) -> float:
        return min(speed_mps for _, speed_mps in survey.speeds(self._plant, way))
