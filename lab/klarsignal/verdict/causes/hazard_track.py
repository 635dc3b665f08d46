"""Which track circuits a hazard's objects bear on: where a train is and may run, and what a signal protects."""

from collections.abc import Iterable, Mapping
from typing import Final

from klarsignal.messages.field import PointsState
from klarsignal.messages.radio import AuthorityState
from klarsignal.messages.track import Lie, Place
from klarsignal.messages.train import TrainState
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Signal
from klarsignal.railway.plant.path import Path
from klarsignal.railway.routes.model import Route

_SIGNALS_AHEAD_ON_A_LINE: Final = 3
"""A train that nears a block signal learns of two blocks beyond it."""


class HazardTrack:
    def __init__(self, plant: Plant, routes: Mapping[str, Route]) -> None:
        self.trains: dict[str, TrainState] = {}
        self._plant, self._routes = plant, routes
        self._given: dict[str, AuthorityState] = {}
        self._lies: dict[str, Lie] = {name: points.lie for name, points in plant.movables.items()}

    def follow(self, state: TrainState | AuthorityState | PointsState) -> None:
        match state:
            case TrainState(train):
                self.trains[train] = state
            case AuthorityState(train):
                self._given[train] = state
            case PointsState(points, lie) if lie:
                self._lies[points] = lie

    def of(self, name: str, at_us: int) -> set[str]:
        """A hazard does not say of what kind its objects are, so this is for all that have the name."""
        plant = self._plant
        found = self.of_train(name, at_us) | self.of_line(name) | ({name} & plant.sections.keys())
        if name in self._routes:
            found.update(self._routes[name].sections)
        if name in plant.movables:
            found.update(plant.sections_at(name))
        followed = plant.atc[name].signal if name in plant.atc else None
        followed = plant.auxiliaries[name].of if name in plant.auxiliaries else followed
        for each in (name, followed or ""):
            if signal := plant.signals.get(each) or plant.dwarfs.get(each):
                found |= self._ahead(signal.place, 1, each)
        return found

    def of_line(self, line: str) -> set[str]:
        return {section.id for section in self._plant.sections.values() if section.line == line}

    def of_train(self, train: str, at_us: int) -> set[str]:
        """Under it, up to its next signals, and in its MA."""
        state = self.trains.get(train)
        if state is None or not state.path:
            return set()
        front_m = state.motion.at(at_us).odometer_m - state.path_from_m
        body = Path(state.path).cut(max(0.0, front_m - state.length_m), front_m)
        found = self._over(body)
        is_on_a_line = any(self._plant.sections[section].line for section in found)
        found |= self._ahead(Path(state.path).place(front_m), _SIGNALS_AHEAD_ON_A_LINE if is_on_a_line else 1)
        if given := self._given.get(train):
            found.update(self.of_routes(given.routes), self.of_line(given.end))
        return found

    def of_routes(self, routes: Iterable[str]) -> set[str]:
        return {section for route in routes for section in self._routes[route].sections}

    def _ahead(self, place: Place, signals: int, own: str = "") -> set[str]:
        way = Path(self._plant.walk(place, self._lies.get))
        passed = survey.lineside(self._plant, way)
        ends_m = [at_m for at_m, thing, facing in passed if facing and isinstance(thing, Signal) and thing.id != own]
        return self._over(way.cut(0.0, ends_m[signals - 1]) if len(ends_m) >= signals else way)

    def _over(self, path: Path) -> set[str]:
        return {span.section.id for span in survey.sections(self._plant, path)}
