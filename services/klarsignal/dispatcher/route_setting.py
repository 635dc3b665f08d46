"""Automatic route setting: each train's routes in order, by its timetable, as far ahead as it needs them."""

from collections import defaultdict, deque

from klarsignal.dispatcher.config import DispatcherConfig
from klarsignal.dispatcher.meets import next_hop, retreats
from klarsignal.dispatcher.plans import TrackUsage, TrainPlan
from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.routes import Command, Obstacle, PlanTrain, RouteKind, RoutePhase, RouteStatus, Verb
from klarsignal.service import Context, Timer
from klarsignal.service.sets import include

AUTOMATIC = "automatic"
"""The reference of each command that the dispatcher gives of its own accord."""
_ANYTHING = ("anything", "")
_ONLY_BY_HAND = (RouteKind.SPECIAL, RouteKind.SIMPLIFIED)


class Departure(Timer, frozen=True):
    train: str


class RouteSetting:
    def __init__(self, config: DispatcherConfig) -> None:
        self._config = config
        self._plans: dict[str, TrainPlan] = {}
        self._usage = TrackUsage()
        self._queues: defaultdict[str, deque[TrainPlan]] = defaultdict(deque)
        """By signal: the trains that have been let up to it, in the order that they will come."""
        self._users: dict[str, tuple[TrainPlan, int]] = {}
        """By route: the train that it is set for."""
        self._waiting: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._due: dict[str, None] = {}
        self._locked_out: set[str] = set()
        self._entered: set[str] = set()
        self._needing: defaultdict[str, dict[TrainPlan, int]] = defaultdict(dict)
        """By line: the trains that it is held for, until that many of their routes are set."""
        self._by_hand: dict[str, tuple[TrainPlan, int]] = {}
        """By route: the train that lost it to a manual release."""
        self.passed_unseen: set[str] = set()
        """Routes that their train has gone past, though the interlocking never saw it enter."""

    def plan(self, ctx: Context, order: PlanTrain) -> None:
        """It replaces the train's earlier plan."""
        if earlier := self._plans.pop(order.train, None):
            if order.has_left:
                self._enter(earlier, len(earlier.routes))
                self.passed_unseen.update(r.id for r in earlier.routes if self._users.get(r.id, (None,))[0] is earlier)
            self._drop(ctx, earlier)
        routes = [self._config.routes[route] for route in order.routes]
        if routes:
            plan = self._plans[order.train] = TrainPlan(order.train, routes, order.not_before_us, order.length_m)
            self._usage.add(plan)
            self._queues[routes[0].start].append(plan)
            for other, count in list(retreats(plan, self._usage)):
                self._retreat(ctx, other, count)
            self.wake(order.train)

    def place(self, train: str, entered: int) -> None:
        """The driver says how many of its routes the train has really run onto."""
        plan = self._plans.get(train)
        if plan is None:
            return
        if entered > plan.entered:
            self._enter(plan, entered)
        elif entered < plan.entered:
            for index, route in enumerate(plan.routes[entered:], entered):
                self._leave_queue(plan, route.start)
                plan.locked.pop(index, None)
                if self._users.get(route.id) == (plan, index):
                    del self._users[route.id]
            plan.entered = plan.set = entered
            self._queues[plan.routes[entered].start].appendleft(plan)
        plan.asked = False
        self._usage.refresh(plan)
        self._changed(("train", train))
        self.wake(train)

    def _enter(self, plan: TrainPlan, count: int) -> None:
        for index in range(plan.entered, count):
            route = plan.routes[index]
            self._leave_queue(plan, route.start)
            if index < count - 1 and index not in plan.locked and self._users.get(route.id) == (plan, index):
                self.passed_unseen.add(route.id)
        plan.entered = max(plan.entered, count)
        if plan.set < plan.entered:
            self._advance(plan, plan.entered)

    def replied(self, command: Command, obstacles: tuple[Obstacle, ...]) -> None:
        plan = self._plans.get(command.train)
        if plan is None or not plan.asked or command.verb is not Verb.SET_ROUTE:
            return
        if plan.set == len(plan.routes) or plan.routes[plan.set].id != command.target:
            return
        if obstacles:
            plan.asked = False
            self._wait(plan, _ANYTHING, *(("route", each.route) for each in obstacles if each.route))
            return
        self._users[command.target] = (plan, plan.set)
        self._advance(plan, plan.set + 1)
        self.wake(plan.train)

    def follow(self, ctx: Context, status: RouteStatus) -> None:
        self._changed(("route", status.route))
        if status.phase is RoutePhase.FREE:
            self.passed_unseen.discard(status.route)
        if status.route not in self._users and status.route in self._by_hand and status.phase is not RoutePhase.FREE:
            self._users[status.route] = self._by_hand.pop(status.route)
        if not status.entered or status.phase is RoutePhase.FREE:
            self._entered.discard(status.route)
        elif status.route not in self._entered:
            self._entered.add(status.route)
            if status.route not in self._users and status.kind in _ONLY_BY_HAND:
                self._adopt(status.route)
        if status.route not in self._users:
            return
        plan, index = self._users[status.route]
        if status.entered and index not in plan.locked:
            self._leave_queue(plan, plan.routes[index].start)
        if status.entered or index in plan.locked:
            plan.locked[index] = status.sections
            self._enter(plan, index + 1)
        if status.phase is RoutePhase.FREE:
            del self._users[status.route]
            if plan.locked.pop(index, None) is None:
                self._taken_back(plan, index)
        self._usage.refresh(plan)
        if plan.entered == len(plan.routes) and not plan.claims:
            self._drop(ctx, self._plans.pop(plan.train))
        self._changed(("train", plan.train))
        self.wake(plan.train)

    def line(self, line: str, locked_out: bool) -> None:
        include(self._locked_out, line, locked_out)
        self._changed(("line", line))

    def eased(self) -> None:
        self._changed(_ANYTHING)

    def resume(self, ctx: Context) -> None:
        """Commands or replies may have been lost, so all that is outstanding is asked again."""
        for line in (line for line, plans in self._needing.items() if plans):
            ctx.send(INTERLOCKING, Command(Verb.HOLD_LINE, line, AUTOMATIC))
        for plan in self._plans.values():
            plan.asked = False
            self.wake(plan.train)

    def cold_start(self) -> None:
        """Every route is gone. Those that no train had entered will be set again."""
        self._users.clear()
        self.passed_unseen.clear()
        self._locked_out.clear()
        for plan in self._plans.values():
            for route in plan.routes[plan.entered + 1 : plan.set + 1]:
                self._leave_queue(plan, route.start)
            plan.set = min(plan.set, plan.entered)
            plan.locked.clear()
            self._usage.refresh(plan)

    def wake(self, train: str) -> None:
        self._due[train] = None

    def act(self, ctx: Context) -> None:
        while self._due:
            train = next(iter(self._due))
            del self._due[train]
            if plan := self._plans.get(train):
                self._let_go_of_lines(ctx, plan)
                self._ask(ctx, plan)

    def _adopt(self, route: str) -> None:
        """A train has been let onto its next route by hand, as another kind. Its later routes are set as planned."""
        queue = self._queues[self._config.routes[route].start]
        plan = queue[0] if queue else None
        if plan and plan.entered == plan.set < len(plan.routes) and plan.routes[plan.set].id == route:
            self._users[route] = (plan, plan.set)

    def _advance(self, plan: TrainPlan, count: int) -> None:
        plan.asked, plan.set, plan.reserved = False, count, max(plan.reserved, count)
        if count < len(plan.routes):
            self._queues[plan.routes[count].start].append(plan)

    def _retreat(self, ctx: Context, plan: TrainPlan, count: int) -> None:
        """Takes back all but that many of a train's routes. They are set again when the way is free."""
        for route in reversed(plan.routes[count : plan.set + plan.asked]):
            ctx.send(INTERLOCKING, Command(Verb.RELEASE_ROUTE, route.id, AUTOMATIC))
        for route in plan.routes[count + 1 : plan.set + 1]:
            self._leave_queue(plan, route.start)
        plan.asked, plan.set, plan.reserved = plan.asked and plan.set < count, min(plan.set, count), count
        self._usage.refresh(plan)
        self._changed(("train", plan.train))
        self.wake(plan.train)

    def _ask(self, ctx: Context, plan: TrainPlan) -> None:
        if plan.asked or plan.set == len(plan.routes):
            return
        route = plan.routes[plan.set]
        if plan.starts_m[plan.set] - plan.starts_m[plan.entered] > self._config.route_setting_m:
            return
        if ctx.now_us < plan.not_before_us[plan.set]:
            ctx.set_timer(Departure(plan.train), plan.not_before_us[plan.set])
        elif route.id in self.passed_unseen:
            self._wait(plan, ("route", route.id))
        elif (queue := self._queues[route.start]) and queue[0] is not plan:
            self._wait(plan, ("signal", route.start))
        elif plan.set < plan.reserved or self._reserve(ctx, plan):
            plan.asked = True
            ctx.send(INTERLOCKING, Command(Verb.SET_ROUTE, route.id, AUTOMATIC, plan.train))

    def _reserve(self, ctx: Context, plan: TrainPlan) -> bool:
        hop = next_hop(plan, self._usage)
        if hop.waits_for:
            self._wait(plan, *(("train", other.train) for other in hop.waits_for))
            self._let_go_of_lines(ctx, plan, at_once=True)
            return False
        if hop.line:
            if not self._needing[hop.line]:
                ctx.send(INTERLOCKING, Command(Verb.HOLD_LINE, hop.line, AUTOMATIC))
            self._needing[hop.line][plan] = hop.until
            if hop.line not in self._locked_out:
                self._wait(plan, ("line", hop.line))
                return False
        plan.reserved = hop.until
        self._usage.refresh(plan)
        return True

    def _let_go_of_lines(self, ctx: Context, plan: TrainPlan, at_once: bool = False) -> None:
        """A route towards the line holds it from then on."""
        for line, plans in self._needing.items():
            if plan in plans and (at_once or plan.set >= plans[plan]):
                del plans[plan]
                if not plans:
                    ctx.send(INTERLOCKING, Command(Verb.LEAVE_LINE, line, AUTOMATIC))

    def _taken_back(self, plan: TrainPlan, index: int) -> None:
        """A route that was released by hand is not set again by itself. If it is set by hand, the train may use it."""
        if plan.entered <= index < plan.set:
            self._by_hand[plan.routes[index].id] = (plan, index)

    def _leave_queue(self, plan: TrainPlan, signal: str) -> None:
        if plan in self._queues[signal]:
            self._queues[signal].remove(plan)
            self._changed(("signal", signal))

    def _drop(self, ctx: Context, plan: TrainPlan) -> None:
        self._usage.remove(plan)
        self._let_go_of_lines(ctx, plan, at_once=True)
        for route in plan.routes:
            self._leave_queue(plan, route.start)
            for users in (self._users, self._by_hand):
                if route.id in users and users[route.id][0] is plan:
                    del users[route.id]
        self._changed(("train", plan.train))

    def _wait(self, plan: TrainPlan, *keys: tuple[str, str]) -> None:
        for key in keys:
            self._waiting[key][plan.train] = None

    def _changed(self, key: tuple[str, str]) -> None:
        self._due.update(self._waiting.pop(key, {}))
