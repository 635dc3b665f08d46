"""The life of a route: accepted, locked, signalled, used and released."""

from klarsignal.interlocking import conditions, release
from klarsignal.interlocking.conditions import obstacles
from klarsignal.interlocking.yard import Lock, Yard
from klarsignal.messages.addresses import DISPATCHER, RBC
from klarsignal.messages.field import ThrowPoints
from klarsignal.messages.routes import Obstacle, RoutePhase, RouteState, RouteStatus
from klarsignal.messages.track import Lie
from klarsignal.messages.units import micros
from klarsignal.routes.model import Route
from klarsignal.service import Context, Timer


class ReleaseDelay(Timer, frozen=True):
    route: str


class Routes:
    def __init__(self, yard: Yard) -> None:
        self._yard = yard
        self._thrown: dict[str, Lie] = {}
        self._told: dict[str, RouteStatus] = {}

    def set(self, route: Route) -> tuple[Obstacle, ...]:
        lock = self._yard.locks.get(route.id)
        if lock and lock.phase in (RoutePhase.SETTING, RoutePhase.LOCKED, RoutePhase.PROCEED):
            return ()
        found = tuple(dict.fromkeys(obstacles(conditions.TO_ACCEPT, route, self._yard)))
        if not found:
            self._yard.locks[route.id] = Lock(route)
        return found

    def release_by_hand(self, ctx: Context, route: Route) -> tuple[Obstacle, ...]:
        """At once if its start never gave a proceed, otherwise after the route's delay (0632 9.3.1)."""
        lock = self._yard.locks.get(route.id)
        if lock is None:
            return (Obstacle("0632 9.3", route.id, f"route {route.id} is not locked"),)
        if not lock.gave_proceed:
            self.free(ctx, route.id)
        elif lock.phase is not RoutePhase.RELEASING:
            lock.phase = RoutePhase.RELEASING
            ctx.set_timer(ReleaseDelay(route.id), ctx.now_us + micros(route.release_delay_s))
        return ()

    def free(self, ctx: Context, route: str) -> None:
        lock = self._yard.locks.pop(route)
        lock.phase, lock.released = RoutePhase.FREE, len(lock.route.parts)
        ctx.cancel_timer(ReleaseDelay(route))
        self._tell(ctx, lock)
        del self._told[route]

    def update(self, ctx: Context) -> None:
        for lock in list(self._yard.locks.values()):
            self._advance(ctx, lock)
            if lock.parts:
                self._tell(ctx, lock)
            else:
                self.free(ctx, lock.route.id)

    def repeat(self, ctx: Context, peer: str) -> None:
        """A peer is back, and may have missed anything."""
        self._thrown.clear()
        if peer in (RBC, DISPATCHER):
            for status in self._told.values():
                ctx.send(peer, status)

    def _advance(self, ctx: Context, lock: Lock) -> None:
        yard, route = self._yard, lock.route
        if lock.phase is RoutePhase.SETTING:
            self._throw_points(ctx, route)
            if any(obstacles(conditions.TO_LOCK, route, yard)):
                return
            lock.phase = RoutePhase.LOCKED
        release.follow_passages(lock, yard)
        if lock.phase is RoutePhase.PROCEED and release.is_entered(lock, yard):
            lock.phase = RoutePhase.IN_USE
        if lock.phase is RoutePhase.IN_USE:
            lock.released = release.parts_passed(lock, yard)
        elif lock.phase is not RoutePhase.RELEASING:
            hindered = any(obstacles(conditions.TO_PROCEED, route, yard))
            lock.phase = RoutePhase.LOCKED if hindered else RoutePhase.PROCEED
            lock.gave_proceed |= not hindered

    def _throw_points(self, ctx: Context, route: Route) -> None:
        yard = self._yard
        for points, lie in route.positions:
            if yard.detected[points] is not self._thrown.get(points, yard.detected[points]):
                continue  # They are on their way, and are sent back only when they have arrived.
            free = all(yard.clear[section] for section in yard.config.points_sections[points])
            if yard.detected[points] is not lie and free:
                self._thrown[points] = lie
                ctx.send(yard.config.points_owners[points], ThrowPoints(points, lie))

    def _tell(self, ctx: Context, lock: Lock) -> None:
        status = RouteStatus(lock.route.id, lock.phase, len(lock.parts))
        if self._told.get(status.route) != status:
            self._told[status.route] = status
            locked = () if lock.phase is RoutePhase.SETTING else tuple(lock.stretches)
            ctx.publish(RouteState(status.route, lock.phase, lock.route.start, locked))
            ctx.send(RBC, status)
            ctx.send(DISPATCHER, status)
