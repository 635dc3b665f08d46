"""One train's way through the RBC's area: the routes that it has been given, as one path."""

from typing import Final, NamedTuple

from klarsignal.meaning.position import Position
from klarsignal.messages.field import Aspect
from klarsignal.messages.routes import RoutePhase
from klarsignal.plant import survey
from klarsignal.plant.objects import OpenEnd, Signal
from klarsignal.plant.path import TOLERANCE_M, Path
from klarsignal.rbc.layout import Layout, no_facing_points
from klarsignal.routes.model import Route

RUN_OUT_M: Final = 10_000.0
"""How far an MA reaches beyond the plant's edge: enough for any train to leave without braking."""
_BLOCKS_SIGNALLED: Final = {Aspect.STOP: 0, Aspect.EXPECT_STOP: 1, Aspect.EXPECT_PROCEED: 2}
"""How many blocks of the line an exit block signal's aspect promises (0629 8.2)."""


class Leg(NamedTuple):
    route: Route
    start_m: float
    end_m: float


class Fix(NamedTuple):
    """Where on the path the train last reported that it was."""

    lrbg: int
    nominal: bool
    lrbg_m: float
    front_m: float
    min_safe_m: float


class Journey:
    """Distances are from the balise group at which it began."""

    def __init__(self, train: str, layout: Layout, position: Position, signal: Signal, way: Path) -> None:
        self.train = train
        self.path = way
        self.first_signal, self.first_signal_m = signal.id, way.length_m
        self.legs: list[Leg] = []
        self.fix = Fix(position.lrbg, position.nominal, 0.0, position.ahead_m, position.min_safe_m)
        self.halted = False
        """Its MA has been cut back to the train, and is not extended again."""
        self._layout = layout
        self._entered = 0
        """How many of the legs the train has run onto."""
        self._blocks = 0

    @property
    def end(self) -> str:
        return "" if self.halted else self.legs[-1].route.end if self.legs else self.first_signal

    @property
    def end_m(self) -> float:
        """The end of the MA."""
        plant, last = self._layout.plant, self.path.end
        at_edge = plant.rest_of_track(last).length_m < TOLERANCE_M and isinstance(plant.end_ahead(last), OpenEnd)
        return self.path.length_m + (RUN_OUT_M if at_edge and self.end not in plant.signals else 0.0)

    def locate(self, position: Position) -> bool:
        """Returns whether the report refers to a group on the path."""
        place = self._layout.reference(position)
        ahead = self.path.cut(self.fix.lrbg_m, self.path.length_m)
        along_m = ahead.distance_m(place) if place else None
        if along_m is not None:
            lrbg_m = self.fix.lrbg_m + along_m
            self.fix = Fix(
                position.lrbg, position.nominal, lrbg_m, lrbg_m + position.ahead_m, lrbg_m + position.min_safe_m
            )
        return along_m is not None

    def shorten(self) -> bool:
        """Gives up what the interlocking no longer holds for the train. Returns whether there was any."""
        phases = self._layout.phases
        for index, leg in enumerate(self.legs):
            phase = phases.get(leg.route.id)
            if index >= self._entered and phase is RoutePhase.IN_USE:
                self._entered = index + 1
            elif index >= self._entered and phase is not RoutePhase.PROCEED:
                self._cut(index, leg.start_m)
                return True
            elif phase is RoutePhase.RELEASING and self.fix.front_m < leg.end_m and not self.halted:
                self._cut(index, self.fix.front_m)
                self.halted = True
                return True
        promised = self._blocks_promised()
        if promised is not None and promised < self._blocks:
            self._reach_into_line(promised)
            return True
        return False

    def extend(self) -> bool:
        """Takes the routes that follow, and the line beyond the last. Returns whether there was any."""
        layout, before_m = self._layout, self.path.length_m
        while self.path.length_m - self.fix.front_m < layout.plant.rbc.longest_ma_m:
            route = layout.free_route(self.end)
            if route is None:
                break
            layout.given_to[route.id] = self.train
            start_m = self.path.length_m
            self.path += route.stretches
            self.legs.append(Leg(route, start_m, self.path.length_m))
        promised = self._blocks_promised()
        if promised is not None and promised > self._blocks:
            self._reach_into_line(promised)
        return self.path.length_m > before_m

    def _cut(self, index: int, end_m: float) -> None:
        for leg in self.legs[max(index, self._entered) :]:
            if self._layout.given_to.get(leg.route.id) == self.train:
                del self._layout.given_to[leg.route.id]
        del self.legs[index:]
        self.halted |= end_m < self.fix.lrbg_m
        self.path, self._blocks = self.path.cut(0.0, max(end_m, self.fix.lrbg_m)), 0

    def _blocks_promised(self) -> int | None:
        """`None` unless the last leg leads onto a line, and the train has yet to pass its signal."""
        layout = self._layout
        if self.end not in layout.plant.lines or self._entered == len(self.legs):
            return None
        return _BLOCKS_SIGNALLED[layout.exit_aspects.get(self.legs[-1].route.start, Aspect.STOP)]

    def _reach_into_line(self, blocks: int) -> None:
        plant = self._layout.plant
        self.path, self._blocks = self.path.cut(0.0, self.legs[-1].end_m), blocks
        passed = {self.legs[-1].route.start}
        for _ in range(blocks):
            found = survey.find(plant, self.path.end, Signal, lambda signal: signal.id not in passed, no_facing_points)
            self.path += found[1].stretches if found else plant.walk(self.path.end, no_facing_points)
            if found is None:
                break
            passed.add(found[0].id)
