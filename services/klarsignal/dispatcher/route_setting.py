"""Automatic route setting: each train's routes in order, by its timetable, as far ahead as it needs them."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import takewhile

from klarsignal.dispatcher.config import DispatcherConfig, Step
from klarsignal.dispatcher.plans import TrainPlan
from klarsignal.dispatcher.traffic import ALL_TRAINS, TrafficControl
from klarsignal.messages.addresses import DIRECTOR, INTERLOCKING
from klarsignal.messages.routes import (
    AcceptTrain,
    Command,
    HeldBack,
    Hold,
    Obstacle,
    OfferTrain,
    PlanTrain,
    RouteKind,
    RoutePhase,
    RouteStatus,
    TrainAppears,
    Verb,
)
from klarsignal.service import Context, Timer
from klarsignal.service.sets import include

AUTOMATIC = "automatic"
"""The reference of each command that the dispatcher gives of its own accord."""
_ANYTHING = ("anything", "")
_TRAFFIC = ("traffic", "")
_ONLY_BY_HAND = (RouteKind.SPECIAL, RouteKind.SIMPLIFIED)


class Departure(Timer, frozen=True):
    train: str


class Silence(Timer, frozen=True):
    """A driver who does not call again has got going."""

    train: str


class RouteSetting:
    def __init__(self, config: DispatcherConfig) -> None:
        self._config = config
        self._plans: dict[str, TrainPlan] = {}
        self._traffic = TrafficControl(config.timetable)
        self._offers: dict[str, OfferTrain] = {}
        """Those that have no answer yet."""
        self._ahead_of: dict[str, tuple[str, ...]] = {}
        """By train that has just appeared: those that come to its first signal after it."""
        self._held: dict[str, HeldBack] = {}
        self._recalled: set[str] = set()
        """Routes that are being taken back. To ask for one before it is free would seem to set it."""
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
        """By route: the train that lost it before it came onto it, as to a manual release."""
        self._set_by_hand: dict[str, TrainPlan | None] = {}
        """Routes that a person has set and no train has entered, each with the train that it is promised to."""
        self._unanswered: dict[str, TrainPlan] = {}
        """By route, if it was not in use then: the train that it was asked for."""
        self._in_doubt: dict[str, TrainPlan] = {}
        """Those of them whose reply a break in the link may have lost."""
        self.passed_unseen: set[str] = set()
        """Routes that their train has gone past, though the interlocking never saw it enter."""

    def plan(self, ctx: Context, order: PlanTrain) -> None:
        """It replaces the train's earlier plan."""
        if earlier := self._plans.pop(order.train, None):
            if order.has_left:
                self._enter(earlier, len(earlier.routes))
                self.passed_unseen.update(r.id for r in earlier.routes if self._users.get(r.id, (None,))[0] is earlier)
            self._drop(ctx, earlier)
        if order.has_left:
            self._traffic.leave(order.train)
        routes, path = [self._config.routes[route] for route in order.routes], self._config.timetable.get(order.train)
        first_step = path.first_steps[order.movement] if path else 1
        behind = self._ahead_of.pop(order.train, ())
        if routes:
            plan = self._plans[order.train] = TrainPlan(order.train, routes, order.not_before_us, first_step)
            self._join_queue(plan, behind, is_there=order.movement > 0)
            self._report(plan)
            self.wake(order.train)
        elif order.movement:
            self._traffic.follow(order.train, first_step, first_step)

    def offer(self, ctx: Context, offer: OfferTrain) -> None:
        """It is answered in the next instant, when all that appear in this one are known."""
        if offer.ready:
            self._offers[offer.train] = offer
            ctx.set_timer(Departure(offer.train), ctx.now_us)
        else:
            self._offers.pop(offer.train, None)
            self._traffic.put_off(offer.train)

    def appear(self, ctx: Context, news: TrainAppears) -> None:
        self._offers.pop(news.train, None)
        self._ahead_of[news.train] = news.ahead_of
        self._traffic.appear(news.train, news.ahead_of)
        self._make_room(ctx, self._config.timetable[news.train].steps[1:])

    def place(self, ctx: Context, train: str, entered: int, is_adrift: bool) -> None:
        """The driver says how many of its routes the train has really run onto. The last may have lost its lock."""
        plan = self._plans.get(train)
        if plan is None:
            return
        is_unexpected = entered > plan.set
        if entered > plan.entered:
            self._enter(plan, entered)
        elif entered < plan.entered:
            for index, route in enumerate(plan.routes[entered:], entered):
                self._leave_queue(plan, route.start)
                plan.locked.discard(index)
                if self._users.get(route.id) == (plan, index):
                    del self._users[route.id]
            plan.entered = plan.set = entered
            self._queues[plan.routes[entered].start].appendleft(plan)
        plan.asked, plan.adrift_in = False, plan.routes[entered - 1].id if is_adrift else None
        self._report(plan)
        if is_unexpected:
            self._traffic.found_ahead(train)
        self._make_room(ctx)
        self.wake(train)

    def entered(self, train: str) -> int:
        return self._plans[train].entered if train in self._plans else 0

    def set_for(self, route: str) -> str | None:
        return self._users[route][0].train if route in self._users else None

    def has_lost(self, train: str, route: str) -> bool:
        """It was set for the train, and released before the train came onto it."""
        return route in self._by_hand and self._by_hand[route][0].train == train

    def is_locked_out(self, line: str) -> bool:
        return line in self._locked_out

    def goes_on(self, train: str) -> None:
        """It is no longer adrift."""
        if (plan := self._plans.get(train)) and plan.adrift_in:
            plan.adrift_in = None
            self._report(plan)
            self.wake(train)

    def _enter(self, plan: TrainPlan, count: int) -> None:
        for index in range(plan.entered, count):
            route = plan.routes[index]
            self._leave_queue(plan, route.start)
            if index < count - 1 and index not in plan.locked and self._users.get(route.id) == (plan, index):
                self.passed_unseen.add(route.id)
        if count > plan.entered:
            plan.entered, plan.adrift_in = count, None
        if plan.set < plan.entered:
            self._advance(plan, plan.entered)

    def replied(self, ctx: Context, command: Command, obstacles: tuple[Obstacle, ...]) -> None:
        if command.verb is Verb.RELEASE_ROUTE and obstacles:
            self._recalled.discard(command.target)
            self._changed(("route", command.target))
        if command.verb is Verb.SET_ROUTE:
            self._unanswered.pop(command.target, None)
            self._in_doubt.pop(command.target, None)
        plan = self._plans.get(command.train)
        if plan is None or not plan.asked or command.verb is not Verb.SET_ROUTE:
            return
        if plan.set == len(plan.routes) or plan.routes[plan.set].id != command.target:
            return
        if obstacles:
            plan.asked = False
            self._report(plan)
            self._wait(plan.train, _ANYTHING, *(("route", each.route) for each in obstacles if each.route))
            users = (self._users[each.route][0].train for each in obstacles if each.route in self._users)
            self._hold(ctx, plan.train, command.target, Hold.IN_THE_WAY, users)
            return
        self._got(ctx, plan)

    def _got(self, ctx: Context, plan: TrainPlan) -> None:
        """Its next route has been set."""
        self._hold(ctx, plan.train)
        self._users[plan.routes[plan.set].id] = (plan, plan.set)
        self._advance(plan, plan.set + 1)
        self.wake(plan.train)

    def _settle_doubt(self, ctx: Context, status: RouteStatus) -> None:
        """The train has run onto a route whose reply was lost, so that to ask again would be refused."""
        plan = self._in_doubt.pop(status.route, None)
        if plan and status.entered and status.route not in self._users and self._plans.get(plan.train) is plan:
            is_next = plan.set < len(plan.routes) and plan.routes[plan.set].id == status.route
            if is_next:
                self._got(ctx, plan)

    def follow(self, ctx: Context, status: RouteStatus) -> None:
        self._changed(("route", status.route))
        self._settle_doubt(ctx, status)
        if status.phase is RoutePhase.FREE:
            self.passed_unseen.discard(status.route)
            self._recalled.discard(status.route)
        if status.entered or status.phase is RoutePhase.FREE:
            self._withdraw_promise(status.route)
        if status.phase is RoutePhase.IN_USE:
            for plan in (each for each in self._plans.values() if each.adrift_in == status.route):
                self.goes_on(plan.train)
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
            plan.locked.add(index)
            self._enter(plan, index + 1)
        if status.phase is RoutePhase.FREE:
            del self._users[status.route]
            if index not in plan.locked:
                self._taken_back(plan, index)
            plan.locked.discard(index)
        self._report(plan)
        if plan.has_left:
            self._drop(ctx, self._plans.pop(plan.train))
        self.wake(plan.train)

    def set_by_hand(self, route: str) -> None:
        self._set_by_hand.setdefault(route)
        self._promise_routes()

    def _promise_routes(self) -> None:
        """The first train to reach a route that a person has set will run onto it. The others must allow for that."""
        for route in [route for route, heir in self._set_by_hand.items() if heir is None and route not in self._users]:
            users = ((plan, index) for plan in self._plans.values() for index in plan.ahead(route))
            plan, index = min(users, key=lambda each: each[0].distance_m(each[1]), default=(None, 0))
            if plan and self._traffic.promise(plan.train, plan.first_step + index):
                self._set_by_hand[route], plan.promised = plan, max(plan.promised, index + 1)

    def _withdraw_promise(self, route: str) -> None:
        if plan := self._set_by_hand.pop(route, None):
            others = (each for each, heir in self._set_by_hand.items() if heir is plan)
            plan.promised = max((index + 1 for each in others for index in plan.ahead(each)[:1]), default=0)
            if self._plans.get(plan.train) is plan:
                self._report(plan)

    def line(self, line: str, locked_out: bool) -> None:
        include(self._locked_out, line, locked_out)
        self._changed(("line", line))

    def eased(self) -> None:
        self._changed(_ANYTHING)

    def resume(self, ctx: Context) -> None:
        """Commands or replies may have been lost, so all that is outstanding is asked again."""
        for line in (line for line, plans in self._needing.items() if plans):
            ctx.send(INTERLOCKING, Command(Verb.HOLD_LINE, line, AUTOMATIC))
        self._recalled.clear()
        self._in_doubt = dict(self._unanswered)
        for plan in self._plans.values():
            plan.asked = False
            self.wake(plan.train)

    def cold_start(self) -> None:
        """Every route is gone. Those that no train had entered will be set again."""
        self._users.clear()
        self._unanswered.clear()
        self._in_doubt.clear()
        self.passed_unseen.clear()
        self._locked_out.clear()
        self._set_by_hand.clear()
        for plan in self._plans.values():
            plan.promised = 0
            for route in plan.routes[plan.entered + 1 : plan.set + 1]:
                self._leave_queue(plan, route.start)
            plan.set = min(plan.set, plan.entered)
            plan.locked.clear()
            self._report(plan)

    def wake(self, train: str) -> None:
        self._due[train] = None

    def act(self, ctx: Context) -> None:
        while True:
            self._traffic.review(ctx)
            if self._traffic.changed:
                self._promise_routes()
                for train in self._traffic.changed:
                    self._changed(("train", train))
                self._traffic.changed.clear()
                self._changed(_TRAFFIC)
            if not self._due:
                return
            train = next(iter(self._due))
            del self._due[train]
            if plan := self._plans.get(train):
                self._let_go_of_lines(ctx, plan)
                self._ask(ctx, plan)
            elif train in self._offers:
                self._answer(ctx, self._offers[train])

    def _answer(self, ctx: Context, offer: OfferTrain) -> None:
        if refusal := self._traffic.offer(offer.train, offer.ahead_of):
            self._hold_for_traffic(ctx, offer.train, "", *refusal)
            return
        del self._offers[offer.train]
        self._hold(ctx, offer.train)
        self._make_room(ctx, self._config.timetable[offer.train].steps[1:])
        ctx.send(DIRECTOR, AcceptTrain(offer.train))

    def _report(self, plan: TrainPlan) -> None:
        """Until it runs onto its first route, a train may be anywhere on its way up to the first signal."""
        at = plan.first_step + plan.entered - (plan.adrift_in is not None)
        self._traffic.follow(
            plan.train, at if at > 1 else 0, plan.first_step + max(plan.set + plan.asked, plan.promised)
        )

    def _adopt(self, route: str) -> None:
        """A train has been let onto its next route by hand, as another kind. Its later routes are set as planned."""
        queue = self._queues[self._config.routes[route].start]
        plan = queue[0] if queue else None
        if plan and plan.entered == plan.set < len(plan.routes) and plan.routes[plan.set].id == route:
            self._users[route] = (plan, plan.set)

    def _advance(self, plan: TrainPlan, count: int) -> None:
        plan.asked, plan.set = False, count
        if count < len(plan.routes):
            self._queues[plan.routes[count].start].append(plan)

    def _make_room(self, ctx: Context, heir: Sequence[Step] = ()) -> None:
        """Takes back the routes that trains are no longer given."""
        for plan in self._plans.values():
            given = self._traffic.given(plan.train)
            if given is not None and given < plan.first_step + plan.promised:
                self._break_promises(plan)
            if given is not None and max(plan.entered, given - plan.first_step) < plan.set + plan.asked:
                self._retreat(ctx, plan, max(plan.entered, given - plan.first_step), heir)

    def _retreat(self, ctx: Context, plan: TrainPlan, count: int, heir: Sequence[Step]) -> None:
        """Leaves it that many routes. Those that a train which appears ahead of it begins with stay locked for that."""
        routes = [route.id for route in plan.routes[count : plan.set + plan.asked]]
        for step in heir:
            if routes[:1] != [step.route]:
                break
            self._users.pop(routes.pop(0), None)
        for route in reversed(routes):
            self._recalled.add(route)
            ctx.send(INTERLOCKING, Command(Verb.RELEASE_ROUTE, route, AUTOMATIC))
        for later in plan.routes[count + 1 : plan.set + 1]:
            self._leave_queue(plan, later.start)
        plan.asked, plan.set = False, count
        self._report(plan)
        self.wake(plan.train)

    def _ask(self, ctx: Context, plan: TrainPlan) -> None:
        if plan.asked or plan.adrift_in or plan.set == len(plan.routes):
            return
        route = plan.routes[plan.set]
        if plan.distance_m(plan.set) > self._config.route_setting_m:
            return
        if ctx.now_us < plan.not_before_us[plan.set]:
            ctx.set_timer(Departure(plan.train), plan.not_before_us[plan.set])
        elif route.id in self.passed_unseen or route.id in self._recalled:
            self._wait(plan.train, ("route", route.id))
        elif (queue := self._queues[route.start]) and queue[0] is not plan:
            self._wait(plan.train, ("signal", route.start))
            self._hold(ctx, plan.train, route.id, Hold.IN_THE_WAY, [queue[0].train])
        elif refusal := self._traffic.ask(plan.train, plan.first_step + plan.set):
            self._hold_for_traffic(ctx, plan.train, route.id, *refusal)
            self._let_go_of_lines(ctx, plan, at_once=True)
        elif self._has_line(ctx, plan):
            plan.asked = True
            if route.id not in self._entered:
                self._unanswered[route.id] = plan
            ctx.send(INTERLOCKING, Command(Verb.SET_ROUTE, route.id, AUTOMATIC, plan.train))
        else:
            self._hold(ctx, plan.train)
            self._report(plan)

    def _has_line(self, ctx: Context, plan: TrainPlan) -> bool:
        """The neighbour may send a train that is in no timetable, so its line is had before the last way aside."""
        if (ahead := plan.line_ahead()) is None:
            return True
        count, line = ahead
        if not self._needing[line]:
            ctx.send(INTERLOCKING, Command(Verb.HOLD_LINE, line, AUTOMATIC))
        self._needing[line][plan] = count
        if line not in self._locked_out:
            self._wait(plan.train, ("line", line))
        return line in self._locked_out

    def _hold_for_traffic(self, ctx: Context, train: str, route: str, reason: Hold, others: tuple[str, ...]) -> None:
        """A proof holds until one of its trains moves. A search that was given up may succeed after any move."""
        keys = [("train", each) for each in (*others, ALL_TRAINS)]
        self._wait(train, *([_TRAFFIC] if reason is Hold.CAUTION else keys))
        self._hold(ctx, train, route, reason, others)

    def _hold(
        self, ctx: Context, train: str, route: str = "", reason: Hold | None = None, others: Iterable[str] = ()
    ) -> None:
        """Says for whom the train is held back. With no others, that it no longer is."""
        others = tuple(each for each in dict.fromkeys(others) if each != train)
        earlier = self._held.get(train)
        if earlier and not others:
            del self._held[train]
            ctx.publish(HeldBack(train))
        elif others and not (earlier and (earlier.trains, earlier.route) == (others, route)):
            self._held[train] = HeldBack(train, others, route, reason)
            ctx.publish(self._held[train])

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

    def _join_queue(self, plan: TrainPlan, behind: tuple[str, ...], is_there: bool) -> None:
        """It comes before those that have yet to run onto the track up to its first signal."""
        signal = plan.routes[0].start
        queue = self._queues[signal]
        is_ahead = (not is_there and each.train not in behind and each.next_signal == signal for each in queue)
        queue.insert(sum(takewhile(bool, is_ahead)), plan)

    def _leave_queue(self, plan: TrainPlan, signal: str) -> None:
        if plan in self._queues[signal]:
            self._queues[signal].remove(plan)
            self._changed(("signal", signal))

    def _break_promises(self, plan: TrainPlan) -> None:
        plan.promised = 0
        self._set_by_hand = {route: None if heir is plan else heir for route, heir in self._set_by_hand.items()}

    def _drop(self, ctx: Context, plan: TrainPlan) -> None:
        self._break_promises(plan)
        self._hold(ctx, plan.train)
        self._let_go_of_lines(ctx, plan, at_once=True)
        for route in plan.routes:
            self._leave_queue(plan, route.start)
            for users in (self._users, self._by_hand):
                if route.id in users and users[route.id][0] is plan:
                    del users[route.id]

    def _wait(self, train: str, *keys: tuple[str, str]) -> None:
        for key in keys:
            self._waiting[key][train] = None

    def _changed(self, key: tuple[str, str]) -> None:
        self._due.update(self._waiting.pop(key, {}))
