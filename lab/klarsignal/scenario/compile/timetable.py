"""Each train's whole way as the dispatcher needs it: in steps, with what the train has and needs in each.

A claim is a section, a locked part of a route, or a line's direction.
"""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Final, NamedTuple

from klarsignal.dispatcher import Step, TrainPath
from klarsignal.interlocking import InterlockingConfig
from klarsignal.interlocking.conflicts import refusing_parts
from klarsignal.messages.field import Direction
from klarsignal.messages.routes import RouteKind
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import heading_on
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.route_exceptions import Release
from klarsignal.railway.routes.model import Route
from klarsignal.scenario.compile.itinerary import Itinerary

_MARGIN_M: Final = 0.5
"""A rear that would stand this close to a joint is not counted on to have cleared it."""


def timetabled(trains: Iterable[Itinerary]) -> list[Itinerary]:
    """In the order that they are due. One with no destination goes where it is sent by hand. A lone one bars nobody."""
    known = [train for train in trains if train.entry.parked or train.entry.to is not None]
    return sorted(known, key=lambda train: train.entry.starts_s) if len(known) > 1 else []


def is_offered(train: Itinerary) -> bool:
    return train.entry.waits and not train.entry.parked


def timetable(plant: Plant, interlocking: InterlockingConfig, trains: Iterable[Itinerary]) -> dict[str, TrainPath]:
    known = timetabled(trains)
    used = dict.fromkeys(route for train in known for movement in train.movements for route in movement.routes)
    refusing = refusing_parts(interlocking, used) if used else {}
    paths: dict[str, TrainPath] = {}
    last_at: dict[tuple[str, ...], str] = {}
    for train in known:
        claims = _Claims(plant, interlocking, refusing, train)
        body, first_signal = claims.body(), claims.routes[0].start if claims.routes else ""
        follows, place = "", (first_signal, *body[-1:])
        if is_offered(train) and first_signal:
            follows, last_at[place] = last_at.get(place, ""), train.id
        first_steps = tuple(accumulate((len(movement.routes) for movement in train.movements[:-1]), initial=1))
        paths[train.id] = TrainPath(body, claims.steps(), first_steps, first_signal, is_offered(train), follows)
    return paths


class _Span(NamedTuple):
    from_m: float
    to_m: float
    section: str
    heading: tuple[str, Direction] | None
    """The section's line, and the direction that the train has on it."""


class _Claims:
    """Distances are readings of the train's odometer."""

    def __init__(
        self,
        plant: Plant,
        interlocking: InterlockingConfig,
        refusing: dict[str, list[tuple[str, int]]],
        train: Itinerary,
    ) -> None:
        self._interlocking, self._refusing, self._train = interlocking, refusing, train
        self._movements = () if train.entry.parked else train.movements
        self.routes = [interlocking.routes[name] for movement in self._movements for name in movement.routes]
        self._starts_m = train.route_starts_m if self.routes else ()
        self._end_m = 0.0 if train.entry.parked else train.destination_m
        whole, behind_m = Path(train.body) + train.way, Path(train.body).length_m
        self._spans: list[_Span] = []
        for from_m, to_m, section in survey.sections(plant, whole):
            line, middle_m = section.line, (from_m + to_m) / 2
            heading = (line, heading_on(plant, plant.lines[line], whole.place(middle_m))) if line else None
            self._spans.append(_Span(from_m - behind_m, to_m - behind_m, section.id, heading))

    def body(self) -> tuple[str, ...]:
        """The section under its front is the last."""
        length_m = self._train.stock.length_m
        return _once(_lines(self._headings(-length_m, 0.0)), self._sections(-length_m, 0.0))

    def steps(self) -> tuple[Step, ...]:
        """Nothing holds a train back where it needs no route, so a step runs on to the next route's start."""
        ends_m = [*self._starts_m, self._end_m]
        starts_m = [-self._train.stock.length_m, *self._starts_m]
        routes: list[Route | None] = [None, *self.routes]
        return tuple(self._step(*each) for each in zip(routes, starts_m, ends_m, strict=True))

    def _step(self, route: Route | None, from_m: float, to_m: float | None) -> Step:
        unrouted = (from_m + (route.length_m if route else 0.0), float("inf") if to_m is None else to_m)
        sections = [*(route.sections if route else ()), *self._sections(*unrouted)]
        headings = [*self._headings(*unrouted), *([(route.line, Direction.OUT)] if route and route.line else ())]
        opposite = [(line, Direction.IN if way is Direction.OUT else Direction.OUT) for line, way in headings]
        locks = [_part(route.id, number) for number in range(len(route.parts))] if route else []
        refusing = [_part(*each) for each in self._refusing[route.id]] if route else []
        return Step(
            route.id if route else "",
            _once(sections, _lines(headings), locks),
            _once(sections, _lines(opposite), refusing),
            _once(self._proved_clear(route)),
            () if to_m is None else self._berth(to_m),
        )

    def _proved_clear(self, route: Route | None) -> Iterator[str]:
        """A signal with lamps clears only with the route's flank and front areas clear (0625-7.3.11.2)."""
        if route and route.kind is RouteKind.TRAIN and route.start in self._interlocking.lamps:
            yield from (section for each in (*route.flanks, route.beyond.front) for section in each.sections)

    def _berth(self, signal_m: float) -> tuple[str, ...]:
        train = self._train
        if train.entry.parked:
            return self.body()
        front_m = max(0.0, signal_m - train.entry.driver.stops_short_m)
        rear_m = front_m - train.stock.length_m - (_MARGIN_M if front_m else 0.0)
        under = (rear_m, signal_m)
        return _once(self._sections(*under), _lines(self._headings(*under)), self._locks(*under))

    def _locks(self, rear_m: float, signal_m: float) -> Iterator[str]:
        """The parts that stay locked under a standing train. The end of a movement frees them (0632 9.2.6)."""
        ends_m = [movement.end_m or 0.0 for movement in self._movements[:-1]]
        ended_m = max((end_m for end_m in ends_m if end_m <= signal_m + TOLERANCE_M), default=0.0)
        for route, start_m in zip(self.routes, self._starts_m, strict=True):
            is_freed = start_m < ended_m - TOLERANCE_M and route.end_of_mission
            if start_m + route.length_m > rear_m and start_m < signal_m - TOLERANCE_M and not is_freed:
                for number, part in enumerate(route.parts):
                    is_under_front = start_m + part.to_m > signal_m - TOLERANCE_M
                    times_out = Release.TIMED in part.ways or route.end_point_m is not None or route.standstill
                    if start_m + part.to_m > rear_m and not (is_under_front and times_out):
                        yield _part(route.id, number)

    def _within(self, from_m: float, to_m: float) -> Iterator[_Span]:
        return (span for span in self._spans if min(to_m, span.to_m) - max(from_m, span.from_m) > TOLERANCE_M)

    def _sections(self, from_m: float, to_m: float) -> list[str]:
        return [span.section for span in self._within(from_m, to_m)]

    def _headings(self, from_m: float, to_m: float) -> list[tuple[str, Direction]]:
        return [span.heading for span in self._within(from_m, to_m) if span.heading]


def _part(route: str, number: int) -> str:
    return f"part {number} of {route}"


def _lines(headings: Iterable[tuple[str, Direction]]) -> Iterator[str]:
    return (f"{direction} on {line}" for line, direction in headings)


def _once(*claims: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(claim for some in claims for claim in some))
