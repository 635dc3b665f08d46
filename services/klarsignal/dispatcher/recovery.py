"""What a dispatcher does by hand for a train that faults have left standing.

Track circuits can mislead, so it goes by where the driver says that the train is. It acts on each call, and a driver
calls again for as long as the train stands.
"""

from typing import Final

from klarsignal.dispatcher.config import DispatcherConfig
from klarsignal.dispatcher.left_locked import AT_ITS_END_M, LeftLocked
from klarsignal.dispatcher.route_setting import RouteSetting, Silence
from klarsignal.messages.addresses import INTERLOCKING, RBC, WORLD
from klarsignal.messages.routes import (
    Arrival,
    Assistance,
    Command,
    DriverCall,
    Help,
    LeaveToPass,
    Obstacle,
    PlanTrain,
    RouteKind,
    RoutePhase,
    RouteStatus,
    Verb,
)
from klarsignal.messages.track import Place
from klarsignal.messages.units import micros
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.routes.model import Route
from klarsignal.service import Context
from klarsignal.service.sets import include

RECOVERY: Final = "recovery"
"""The reference of the commands that are given here."""
_HELP: Final = {Verb.RELEASE_ROUTE: Help.RELEASE, Verb.RESUME_ROUTE: Help.RESUME, Verb.SET_ROUTE: Help.SET_AGAIN}
_SETS_US: Final = micros(15.0)
"""Points that work have moved by then. Assumed."""
SETTING: Final = (Verb.SET_ROUTE, Verb.SET_SPECIAL_ROUTE, Verb.SET_SIMPLIFIED_ROUTE)


class Recovery:
    def __init__(self, config: DispatcherConfig, setting: RouteSetting) -> None:
        self._routes, self._setting = config.routes, setting
        self._ways: dict[str, list[Route]] = {}
        self._status: dict[str, RouteStatus] = {}
        self._in_the_way: dict[str, tuple[str, ...]] = {}
        """By train: the locked routes behind its last refusal."""
        self._taken_back: set[str] = set()
        """Routes that a person has released, and has not set again."""
        self._inhibited: set[str] = set()
        self._unplaced: dict[str, Place | None] = {}
        self.asked_for: set[str] = set()
        """The trains whose place the RBC has asked for."""
        self._found_in: dict[str, str] = {}
        """By train: the last of its routes that it was found inside, and had not been seen to enter."""
        self._setting_since_us: dict[str, int] = {}
        self._lengths_m: dict[str, float] = {}
        self._left_locked = LeftLocked()

    def plan(self, order: PlanTrain) -> None:
        self._ways[order.train] = [self._routes[route] for route in order.routes]
        self._lengths_m[order.train] = order.length_m
        if not order.routes:
            del self._ways[order.train], self._lengths_m[order.train]
            self._in_the_way.pop(order.train, None)

    def follow(self, ctx: Context, status: RouteStatus) -> None:
        if status.phase is not RoutePhase.SETTING:
            self._setting_since_us.pop(status.route, None)
        elif self._phase(status.route) is not RoutePhase.SETTING:
            self._setting_since_us[status.route] = ctx.now_us
        if status.phase is RoutePhase.FREE:
            self._status.pop(status.route, None)
            self._left_locked.forget(status.route)
        else:
            self._status[status.route] = status

    def cold_start(self) -> None:
        self._status.clear()
        self._inhibited.clear()
        self._left_locked.clear()

    def replied(self, ctx: Context, command: Command, obstacles: tuple[Obstacle, ...]) -> None:
        if command.reference == RECOVERY and not obstacles:
            is_anew = command.verb is Verb.SET_ROUTE and self._phase(command.target) is RoutePhase.FREE
            ctx.publish(Assistance(command.train, Help.SET_ANEW if is_anew else _HELP[command.verb], command.target))
        if command.verb in SETTING and not obstacles:
            self._left_locked.forget(command.target)
        if command.train and command.verb is not Verb.RELEASE_ROUTE:
            self._in_the_way[command.train] = tuple(each.route for each in obstacles if each.route)

    def note(self, command: Command) -> None:
        """A person's command, which has been carried out."""
        if command.verb in SETTING:
            self._left_locked.forget(command.target)
        if command.verb is Verb.RELEASE_ROUTE or command.verb in SETTING:
            include(self._taken_back, command.target, command.verb is Verb.RELEASE_ROUTE)
        elif command.verb in (Verb.INHIBIT_RELEASE, Verb.ALLOW_RELEASE):
            include(self._inhibited, command.target, command.verb is Verb.INHIBIT_RELEASE)

    def arrival(self, ctx: Context, arrival: Arrival) -> None:
        way = self._ways.get(arrival.train)
        if way and (along_m := Path(way[-1].stretches).distance_m(arrival.front)):
            self._note_stand(ctx, arrival.train, way[-1], along_m, None)

    def call(self, ctx: Context, call: DriverCall, takes_commands: bool) -> None:
        """While the interlocking takes no commands, it only notes the place, so that no route is set over the train."""
        if call.train in self.asked_for:
            self.asked_for.remove(call.train)
            ctx.send(RBC, call)
            ctx.publish(Assistance(call.train, Help.PLACE))
        way = self._ways.get(call.train, [])
        inside = ((i, m) for i, route in enumerate(way) if (m := Path(route.stretches).distance_m(call.front)))
        # A way round a turning loop can pass one place twice.
        expected = self._setting.entered(call.train) - 1
        places = (each for each in inside if each[1] > TOLERANCE_M)
        index, along_m = min(places, key=lambda each: abs(each[0] - expected), default=(-1, 0.0))
        if not way or (index < 0 and call.signal != way[0].start):
            return
        if index > expected:
            self._found_in[call.train] = way[index].id
        is_adrift = index >= 0 and call.by_radio and self._is_adrift(way[index], along_m)
        if takes_commands or is_adrift:
            self._setting.place(ctx, call.train, index + 1, is_adrift and way[index].id not in self._taken_back)
        if is_adrift:
            ctx.set_timer(Silence(call.train), call.again_us + micros(1.0))
        if not takes_commands:
            return
        following = [route.id for route in way[index + 1 : index + 2]]
        if index >= 0 and following:
            self._note_stand(ctx, call.train, way[index], along_m, following[0])
        if index >= 0 and call.by_radio:
            self._resume(ctx, call, way[index], along_m)
        for route in dict.fromkeys(self._in_the_way.get(call.train, ())) if index >= 0 else ():
            if self._has_come_by(call.train, route, way[index]) and self._is_used_up(route, way[index], along_m):
                self._order(ctx, call.train, Verb.RELEASE_ROUTE, route)
        if following:
            self._let_pass(ctx, call, self._routes[following[0]])
        for route in dict.fromkeys((*following, *self._in_the_way.get(call.train, ()))):
            if self._is_abandoned(route) or self._is_left_locked(route, ctx.now_us):
                self._order(ctx, call.train, Verb.RELEASE_ROUTE, route)
            elif route in following and (self._is_stuck(route, ctx.now_us) or self._has_lapsed(call.train, route)):
                self._order(ctx, call.train, Verb.SET_ROUTE, route)

    def _note_stand(self, ctx: Context, train: str, route: Route, along_m: float, onward: str | None) -> None:
        """Not if the route has been locked since for another train, or by a person."""
        user = self._setting.set_for(route.id)
        if user == train or (user is None and self._phase(route.id) is RoutePhase.IN_USE):
            self._left_locked.note(route, along_m, self._lengths_m[train], onward, ctx.now_us)

    def _let_pass(self, ctx: Context, call: DriverCall, route: Route) -> None:
        """The RBC cannot place a train that has read no group. At its second call, with its route set, it may go on."""
        is_ready = call.has_no_ma and call.signal == route.start and self._phase(route.id) is RoutePhase.PROCEED
        if is_ready and self._unplaced.get(call.train) == call.front:
            ctx.send(WORLD, LeaveToPass(call.train, call.signal))
        self._unplaced[call.train] = call.front if is_ready else None

    def _resume(self, ctx: Context, call: DriverCall, route: Route, along_m: float) -> None:
        """The train is inside a route that the interlocking does not hold to be in use."""
        phase = self._phase(route.id)
        is_wanted = self._is_adrift(route, along_m) or phase not in (RoutePhase.FREE, RoutePhase.RELEASING)
        if route.length_m - along_m < AT_ITS_END_M and self._setting.set_for(route.id) not in (None, call.train):
            return  # It has been locked for the next train, and this one has no more need of it.
        if phase is not RoutePhase.IN_USE and is_wanted and route.id not in self._taken_back:
            self._order(ctx, call.train, Verb.RESUME_ROUTE, route.id)

    def _is_adrift(self, route: Route, along_m: float) -> bool:
        """The route is free, and the train has some of it left to run."""
        is_at_its_end = route.length_m - along_m < AT_ITS_END_M and not route.runs_out and route.end != route.line
        return self._phase(route.id) is RoutePhase.FREE and not is_at_its_end

    def _has_come_by(self, train: str, route: str, planned: Route) -> bool:
        """A train that was sent another way by hand is back on its own where the two routes end."""
        is_beside = route in self._routes and self._routes[route].end == planned.end
        return route == planned.id or (is_beside and self._found_in.get(train) == planned.id)

    def _is_used_up(self, route: str, planned: Route, along_m: float) -> bool:
        """A special or simplified route releases only by hand (0632 9.2.2), here with its train at its end."""
        status = self._status.get(route)
        is_by_hand = status is not None and status.kind in (RouteKind.SPECIAL, RouteKind.SIMPLIFIED)
        is_at_its_end = planned.length_m - along_m < AT_ITS_END_M
        return is_by_hand and is_at_its_end and self._phase(route) is RoutePhase.IN_USE

    def _is_stuck(self, route: str, now_us: int) -> bool:
        """Its points have given up a throw. One that waits for its line to turn needs no help."""
        line = self._routes[route].line
        is_late = self._phase(route) is RoutePhase.SETTING and self._setting_since_us[route] + _SETS_US <= now_us
        return is_late and (not line or self._setting.is_locked_out(line))

    def _is_abandoned(self, route: str) -> bool:
        """A train has used it, or seems to have, and nothing is on it. Its passage controls will never release it."""
        status = self._status.get(route)
        if status is None or status.occupied or route in self._inhibited:
            return False
        is_unused = status.phase in (RoutePhase.LOCKED, RoutePhase.PROCEED)
        return status.phase is RoutePhase.IN_USE or (is_unused and route in self._setting.passed_unseen)

    def _has_lapsed(self, train: str, route: str) -> bool:
        """A shunting route is released with the one before it, if the movement stops there (0632 9.2.3.1)."""
        is_shunting = self._routes[route].kind is RouteKind.SHUNTING
        return is_shunting and route not in self._taken_back and self._setting.has_lost(train, route)

    def _is_left_locked(self, route: str, now_us: int) -> bool:
        """Its train stands at its end. One that is about to go on is left to release it."""
        if self._phase(route) in (RoutePhase.FREE, RoutePhase.RELEASING) or route in self._inhibited:
            return False
        goes_on = self._phase(self._left_locked.onward(route) or "") in (RoutePhase.PROCEED, RoutePhase.IN_USE)
        return not goes_on and self._left_locked.is_needless(self._status[route], now_us)

    def _phase(self, route: str) -> RoutePhase:
        return self._status[route].phase if route in self._status else RoutePhase.FREE

    def _order(self, ctx: Context, train: str, verb: Verb, route: str) -> None:
        ctx.send(INTERLOCKING, Command(verb, route, RECOVERY, train))
