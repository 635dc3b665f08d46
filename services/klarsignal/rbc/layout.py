"""What the RBC knows of the railway: its plant data, and what the interlocking last told it."""

from klarsignal.meaning.position import Position
from klarsignal.messages.field import Aspect
from klarsignal.messages.routes import RoutePhase, RouteStatus
from klarsignal.messages.track import Place
from klarsignal.plant import survey
from klarsignal.plant.objects import Signal
from klarsignal.plant.path import Path
from klarsignal.rbc.config import RbcConfig
from klarsignal.routes.model import Route


def no_facing_points(points: str) -> None:
    """The RBC cannot tell which way a train goes at facing points that are in no route."""


class Layout:
    def __init__(self, config: RbcConfig) -> None:
        self.plant = config.plant
        self.routes = config.routes
        self.entries = {config.plant.balises[entry.lto].nid_lrbg: entry for entry in config.entries}
        self.phases: dict[str, RoutePhase] = {}
        self.entry_clear: dict[str, bool] = {}
        self.exit_aspects: dict[str, Aspect] = {}
        self.given_to: dict[str, str] = {}
        """The train that has each route in its MA. No other train gets it until it has been released."""
        self._proceeding: dict[str, Route] = {}

    def follow(self, status: RouteStatus) -> None:
        route = self.routes[status.route]
        self.phases[route.id] = status.phase
        if status.phase is RoutePhase.PROCEED:
            self._proceeding[route.start] = route
        elif self._proceeding.get(route.start) is route:
            del self._proceeding[route.start]
        if status.phase is RoutePhase.FREE:
            self.given_to.pop(route.id, None)

    def forget(self) -> None:
        """The link to the interlocking is lost: nothing more is given, and what is not in use is taken back."""
        self.phases = {route: phase for route, phase in self.phases.items() if phase is RoutePhase.IN_USE}
        self._proceeding.clear()
        self.entry_clear.clear()

    def free_route(self, signal: str) -> Route | None:
        route = self._proceeding.get(signal)
        return route if route and route.id not in self.given_to else None

    def reference(self, position: Position) -> Place | None:
        """The train's last balise group, facing the way that the train does."""
        group = self.plant.balise_by_nid.get(position.lrbg)
        return None if group is None else group.place if position.nominal else group.place.turned()

    def way_to_signal(self, position: Position, marker: str | None) -> tuple[Signal, Path] | None:
        """From the train's last group to this marker board, or else to the first signal ahead of its front."""
        place = self.reference(position)
        if place is None:
            return None
        behind = self.plant.path(place, max(0.0, position.ahead_m), no_facing_points)
        found = survey.find(
            self.plant, behind.end, Signal, lambda signal: marker in (None, signal.id), no_facing_points
        )
        return found and (found[0], behind + found[1].stretches)
