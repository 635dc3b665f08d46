"""What the RBC knows of the railway: its plant data, and what the interlocking last told it."""

from typing import NamedTuple

from msgspec.structs import replace

from klarsignal.messages.field import Aspect
from klarsignal.messages.routes import RouteKind, RoutePhase, RouteStatus
from klarsignal.messages.track import Lie, Place
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.objects import OpenEnd, Signal, SignalKind, Site
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.routes.model import Route
from klarsignal.rbc.claims import Claims
from klarsignal.rbc.config import RbcConfig
from klarsignal.rbc.placing import Placing
from klarsignal.semantics.position import Position

_SPENT = (RoutePhase.IN_USE, RoutePhase.RELEASING)
"""A route leaves these only by being freed, even if the RBC was cut off and did not hear of that."""


def no_facing_points(points: str) -> None:
    """The RBC cannot tell which way a train goes at facing points that are in no route."""


_ROUNDED_OFF_M = 1.0


class RunUp(NamedTuple):
    """The way from a train's last balise group, or from its front if that lies behind, to a signal ahead."""

    end: str
    """The signal. On a route that leads out of the area it is that route's end, and there is no `kind`."""
    kind: SignalKind | None
    path: Path
    lrbg_m: float


class RbcArea:
    def __init__(self, config: RbcConfig) -> None:
        self.plant = config.plant
        self.routes = config.routes
        self.entries = {config.plant.balises[entry.lto].nid_lrbg: entry for entry in config.entries}
        self.entry_at = {entry.marker: entry for entry in config.entries}
        self.status: dict[str, RouteStatus] = {}
        self.entry_clear: dict[str, bool] = {}
        self.exit_aspects: dict[str, Aspect] = {}
        self.further_clear: dict[str, int] = {}
        self.given_to: dict[str, str] = {}
        """The train that has each route in its MA. No other train gets it until it has been released."""
        self.claims = Claims(config.plant)
        self.revoked: set[str] = set()
        self.inherited: set[str] = set()
        """Routes that were locked before a restart, so that a train may hold them unknown to the RBC."""
        self.placing = Placing(config.plant, config.hand_worked)
        self.nearing: dict[str, dict[str, float]] = {}
        """By marker board: how far from it each train without a route last reported that it was."""
        self._proceeding: dict[str, Route] = {}
        self._in_use: dict[str, Route] = {}
        self.is_cut_off = False
        """The link to the interlocking is down, so any route may be in release."""
        self._hand_worked = config.hand_worked

    def phase(self, route: str) -> RoutePhase | None:
        status = self.status.get(route)
        return status.phase if status else None

    def is_locked(self, route: str) -> bool:
        return self.phase(route) not in (None, RoutePhase.FREE, RoutePhase.SETTING)

    def is_failing(self, route: str) -> bool:
        """It is being released, or is in use and no longer intact. No MA may lead over it."""
        status = self.status.get(route)
        return status is not None and (status.phase is RoutePhase.RELEASING or not status.intact)

    def is_failing_ahead(self, approach: RunUp, position: Position) -> bool:
        ahead = approach.path.cut(approach.lrbg_m + position.min_safe_m, approach.path.length_m)
        return any(self.is_failing(route.id) for route in self.routes_over(ahead))

    def routes_over(self, path: Path) -> list[Route]:
        """Those that are in use or being released, and still lock some of this way."""
        sections = {span.section.id for span in survey.sections(self.plant, path)}
        return [
            self.routes[name]
            for name, status in self.status.items()
            if status.phase in _SPENT
            if not status.sections or not sections.isdisjoint(status.sections)
            if any(
                a.up == b.up and a.overlap_m(b) > TOLERANCE_M
                for a in path.stretches
                for b in self.routes[name].stretches
            )
        ]

    def is_entered_by_a_stranger(self, status: RouteStatus) -> bool:
        """No MA ties a train to this route, so occupations in sequence must not release it (0629-10.1f)."""
        start = self.plant.signals.get(self.routes[status.route].start)
        is_new = status.phase is RoutePhase.IN_USE and self.phase(status.route) is not RoutePhase.IN_USE
        is_ours = start is not None and start.kind is SignalKind.MARKER and status.kind is RouteKind.TRAIN
        return is_new and is_ours and status.route not in self.given_to and status.route not in self.inherited

    def follow(self, status: RouteStatus) -> None:
        route = self.routes[status.route]
        was_spent = self.phase(route.id) in _SPENT
        self.status[route.id] = status
        if status.phase is RoutePhase.PROCEED:
            self._proceeding[route.start] = route
        else:
            self.revoked.discard(route.id)
            if self._proceeding.get(route.start) is route:
                del self._proceeding[route.start]
        if status.phase is not RoutePhase.IN_USE:
            self._in_use.pop(route.id, None)
        elif self._in_use.setdefault(route.id, route) is route and status.locked_parts == len(route.parts):
            nearing = self.nearing.get(route.start, {})
            nearing.pop(min(nearing, key=nearing.__getitem__, default=""), None)
        if status.phase is RoutePhase.FREE or (was_spent and status.phase not in _SPENT):
            self.given_to.pop(route.id, None)
            self.inherited.discard(route.id)
            self.claims.free(route.id)

    def forget(self) -> None:
        """The link to the interlocking is lost: nothing more is given, and what is not in use is taken back."""
        self.is_cut_off = True
        self.status = {
            route: replace(status, intact=False) if self._has_site(route) else status
            for route, status in self.status.items()
            if status.phase in _SPENT
        }
        self._proceeding.clear()
        self.entry_clear.clear()

    def _has_site(self, route: str) -> bool:
        """A crossing or a slope can cease to be safe under a locked route, and only the interlocking would know."""
        passed = survey.lineside(self.plant, Path(self.routes[route].stretches)) if self.plant.sites else ()
        return any(isinstance(each.thing, Site) for each in passed)

    def signalled(self, signal: str, *kinds: RouteKind) -> Route | None:
        route = self._proceeding.get(signal)
        return route if route and self.status[route.id].kind in kinds and route.id not in self.revoked else None

    def free_route(self, train: str, signal: str) -> Route | None:
        route = self.signalled(signal, RouteKind.TRAIN, RouteKind.SPECIAL)
        return route if route and self.given_to.get(route.id, train) == train else None

    def route_under(self, train: str, front: Place, end: str) -> Route | None:
        """The route in use that a train's front is on, unless it is another train's."""
        for route in self._used_by_trains():
            is_free = route.end == end and self.given_to.get(route.id, train) == train
            if is_free and Path(route.stretches).distance_m(front) is not None:
                return route
        return None

    def _used_by_trains(self) -> list[Route]:
        """A shunting route may lead onto a track where a train stands. It is not that train's, and gives no MA."""
        return [route for route in self._in_use.values() if route.kind is not RouteKind.SHUNTING]

    def is_in_untied_use(self, signal: str) -> bool:
        """Something has run onto a route from this signal, and no MA of ours led it there."""
        return any(route.start == signal and route.id not in self.given_to for route in self._in_use.values())

    def is_just_past(self, signal: str, short_m: float) -> bool:
        """A report rounds down to whole metres, so a train that seems this short of a signal may be on its route."""
        return short_m < _ROUNDED_OFF_M and self.is_in_untied_use(signal)

    def approach(self, train: str, position: Position, marker: str | None = None) -> RunUp | None:
        """To this marker board, or else to the first signal ahead of the train's front."""
        plant, to_front = self.plant, self.placing.known_way(train, position)
        if to_front is None or to_front.length_m < abs(position.ahead_m) - TOLERANCE_M:
            return None
        ahead = {**self._hand_worked, **self.locked_lies()}
        front = to_front.end if position.ahead_m >= 0 else to_front.end.turned()
        before, lrbg_m = (Path(()), -position.ahead_m) if position.ahead_m < 0 else (to_front, 0.0)
        for route in self._used_by_trains() if marker is None else ():
            if route.end not in plant.signals and (along_m := Path(route.stretches).distance_m(front)) is not None:
                return RunUp(
                    route.end, None, before + Path(route.stretches).cut(along_m, route.length_m).stretches, lrbg_m
                )
        found = survey.find(plant, front, Signal, lambda signal: marker in (None, signal.id), ahead.get)
        if found and marker is None and self.is_just_past(found[0].id, found[1].length_m):
            passed = found[0]
            found = survey.find(plant, front, Signal, lambda signal: signal is not passed, ahead.get)
        if found is None or any(points not in ahead for _, points, _ in survey.points(plant, found[1])):
            return None
        return RunUp(found[0].id, found[0].kind, before + found[1].stretches, lrbg_m)

    def is_past_the_edge(self, train: str, position: Position) -> bool:
        """Its front has left the plant, so nothing of ours lies ahead of it."""
        way = self.placing.known_way(train, position)
        if way is None or way.length_m >= position.ahead_m - TOLERANCE_M:
            return False
        return isinstance(self.plant.end_ahead(way.end), OpenEnd)

    def locked_lies(self) -> dict[str, Lie]:
        """In the routes in use. The points of a part that has been released may lie any way by now."""
        return {
            points: lie
            for route in self._in_use.values()
            for part in route.parts
            if not (locked := self.status[route.id].sections) or part.sections[-1] in locked
            for points, lie in part.points
        }

    def is_withdrawn_beyond(self, front: Place) -> bool:
        """Some of what an MA that we did not give can reach over, for a train here, is no longer held for it."""
        given = [self.routes[name] for name in self.status if name in self.inherited or self.claims.is_held(name)]
        reached = [route for route in given if Path(route.stretches).distance_m(front) is not None]
        found = survey.find(self.plant, front, Signal, lie_of=no_facing_points)
        ends = {route.end for route in reached} | ({found[0].id} if found else set())
        while onward := [route for route in given if route.start in ends and route not in reached]:
            reached += onward
            ends.update(route.end for route in onward)
        return self.is_cut_off or any(self.is_failing(r.id) or self.phase(r.id) is RoutePhase.LOCKED for r in reached)
