"""Tells which routes stay locked for nothing, while the train that used them stands at their end."""

from typing import Final, NamedTuple

from klarsignal.messages.routes import RouteStatus
from klarsignal.messages.units import SECOND
from klarsignal.railway.routes.model import Route

AT_ITS_END_M: Final = 150.0
_GRACE_US: Final = 60 * SECOND
"""How long the dispatcher leaves the track under a train that has arrived to the automatic release. Assumed."""


class _Stand(NamedTuple):
    behind: frozenset[str]
    """The route's sections that the train has left."""
    onward: str | None
    """The train's next route. `None` if its movement is over."""
    since_us: int


class LeftLocked:
    def __init__(self) -> None:
        self._stands: dict[str, _Stand] = {}

    def note(self, route: Route, front_m: float, length_m: float, onward: str | None, now_us: int) -> None:
        """A train stands this far along its route. It counts if it has no points of the route left to run onto."""
        has_points_ahead = any(part.points for part in route.parts if part.from_m >= front_m)
        if route.length_m - front_m < AT_ITS_END_M and not has_points_ahead:
            behind = (section for part in route.parts if part.to_m < front_m - length_m for section in part.sections)
            self._stands[route.id] = _Stand(frozenset(behind), onward, now_us)

    def forget(self, route: str) -> None:
        self._stands.pop(route, None)

    def clear(self) -> None:
        self._stands.clear()

    def onward(self, route: str) -> str | None:
        return self._stands[route].onward if route in self._stands else None

    def is_needless(self, status: RouteStatus, now_us: int) -> bool:
        """No passage will free what lies behind a train, and none will come once its movement is over."""
        if (stand := self._stands.get(status.route)) is None:
            return False
        is_over = stand.onward is None and stand.since_us + _GRACE_US <= now_us
        return is_over or not stand.behind.isdisjoint(status.sections)
