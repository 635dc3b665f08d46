"""Why the way past a signal or a marker board was closed to a train."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Final, NamedTuple

from klarsignal.messages import addresses
from klarsignal.messages.addresses import DISPATCHER
from klarsignal.messages.field import Aspect
from klarsignal.messages.routes import Obstacle, RouteKind, RoutePhase, RouteState, Verb
from klarsignal.messages.units import SECOND, seconds
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import heading_on
from klarsignal.railway.plant.objects import Signal, SignalKind
from klarsignal.railway.plant.path import Path
from klarsignal.railway.routes.model import Route
from klarsignal.verdict.causes import obstacles
from klarsignal.verdict.causes.chain import OFF_ITS_WAY, PLANNED, Chain, Kind, event, fact, given, then
from klarsignal.verdict.causes.inquiry import LINGERS_US, Inquiry
from klarsignal.verdict.history.history import Showing

_MOST_REASONS: Final = 3
_ASKED_WITHIN_US: Final = 2 * SECOND
"""Of its time in the timetable. A line ahead is turned first."""
_SETS_UP_US: Final = 60 * SECOND
"""A train's first routes are set within this time of its start: points are thrown, and level crossings close."""


class Closed(NamedTuple):
    from_us: int
    to_us: int
    showing: Showing


def name_of(inquiry: Inquiry, signal: str) -> str:
    thing = inquiry.plant.signals.get(signal)
    is_board = thing.kind is SignalKind.MARKER if thing else signal not in inquiry.plant.dwarfs
    return f"{'marker board' if thing and is_board else 'board' if is_board else 'signal'} {signal}"


def is_open(inquiry: Inquiry, signal: str, showing: Showing) -> bool:
    thing = inquiry.plant.signals.get(signal)
    if showing.aspect in (Aspect.STOP, Aspect.DARK) and thing and thing.is_main:
        return False
    is_block = thing is not None and thing.kind is SignalKind.BLOCK
    return is_block or any(state.phase is RoutePhase.PROCEED for state in showing.routes.values())


def closures(inquiry: Inquiry, signal: str, from_us: int, to_us: int) -> Iterator[Closed]:
    """Each unchanging state in which it was closed between those times, the latest first."""
    for at_us, showing in (*inquiry.history.signals[signal].back(to_us), (0, Showing())):
        if to_us < from_us:
            return
        if not is_open(inquiry, signal, showing) and to_us >= at_us:
            yield Closed(at_us, to_us, showing)
        to_us = at_us - 1


def closed(inquiry: Inquiry, signal: str, from_us: int, to_us: int) -> Iterator[Chain]:
    """Why it was last closed between those times. It looks behind a passing state, as of points on their way."""
    after_us, last = None, None
    for each in () if signal in inquiry.pending else closures(inquiry, signal, inquiry.appeared_us, to_us):
        if each.to_us < from_us if after_us is None else each.to_us + 1 != after_us:
            return
        after_us, last = each.from_us, last or each
        inquiry.pending.add(signal)
        found = _reason(inquiry, signal, each._replace(from_us=max(after_us, inquiry.appeared_us)))
        inquiry.pending.remove(signal)
        if found:
            yield found
    if last and last.to_us < min(inquiry.appeared_us + _SETS_UP_US, inquiry.records.end_us):
        yield (event(Kind.START, "its routes were asked for only as it appeared", inquiry.appeared_us),)


def on_sight_route(inquiry: Inquiry, signal: str, at_us: int) -> Iterator[Chain]:
    for state in inquiry.history.showing(signal, at_us).routes.values():
        if state.kind in (RouteKind.SPECIAL, RouteKind.SIMPLIFIED):
            yield from map(given, inquiry.spells.on(state.id, 0, at_us, *obstacles.BY_HAND[1:]))


def released_under(inquiry: Inquiry, at_us: int, is_at_signal: bool) -> Iterator[Chain]:
    """A route that a person has released under the train is not locked for it again, unless by hand."""
    front, inside = inquiry.journal.body(at_us).end, fact(Kind.NO_MA, "the train had no route to go on in")
    for name, route in inquiry.records.scenario.routes.items():
        last = next(inquiry.spells.on(name, 0, at_us, Verb.RELEASE_ROUTE, *obstacles.BY_HAND), None)
        phase = inquiry.history.phase(name, at_us)
        is_in_its_way = phase is RoutePhase.RELEASING or (not is_at_signal and phase is not RoutePhase.IN_USE)
        if last and last.key == Verb.RELEASE_ROUTE and is_in_its_way and Path(route.stretches).distance_m(front):
            yield event(last.key, last.text, last.from_us, name, lasts=True), inside


def not_resumed(inquiry: Inquiry, at_us: int) -> Iterator[Chain]:
    """Why the route that the train stands in was not locked for it again."""
    front = inquiry.journal.body(at_us).end
    for route, _ in inquiry.planned:
        if inquiry.history.phase(route.id, at_us) is RoutePhase.FREE and Path(route.stretches).distance_m(front):
            yield from _refused(inquiry, route, Closed(at_us, at_us, Showing()))


def routed_off(inquiry: Inquiry, at_us: int) -> Iterator[Chain]:
    """The routes that were set by hand, are not its own, and yet took it."""
    routes, own = inquiry.records.scenario.routes, [route for route, _ in inquiry.planned]
    for spell in inquiry.spells.all:
        route = routes[spell.subject] if spell.key in obstacles.BY_HAND and spell.from_us <= at_us else None
        if route and route not in own and own and _has_run_on(inquiry, route, spell.from_us, at_us):
            yield (event(spell.key, spell.text, spell.from_us, spell.subject, lasts=True),)


def _has_run_on(inquiry: Inquiry, route: Route, from_us: int, to_us: int) -> bool:
    """Or is bound to, as the points lie."""
    end = Path(route.stretches).place(route.length_m - 1)
    times_us = (to_us, *(at_us for at_us, _ in inquiry.journal.states.between(from_us, to_us)))
    return any(inquiry.way(at_us)[1].distance_m(end) is not None for at_us in times_us)


def _reason(inquiry: Inquiry, signal: str, during: Closed) -> Chain | None:
    """What closed it may be over by the end of the run, while something else keeps it closed."""
    found = next(_reasons(inquiry, signal, during), None)
    if found and during.to_us == inquiry.records.end_us and not any(link.lasts for link in found):
        at_the_end = next(_reasons(inquiry, signal, during._replace(from_us=during.to_us)), ())
        return at_the_end if any(link.lasts for link in at_the_end) else found
    return found


def _reasons(inquiry: Inquiry, signal: str, during: Closed) -> Iterator[Chain]:
    thing, states = inquiry.plant.signals.get(signal), list(during.showing.routes.values())
    at_stop = fact(Kind.NO_PROCEED, f"signal {signal} showed stop")
    if thing and thing.kind is SignalKind.BLOCK:
        yield from then(_of_a_block_signal(inquiry, thing, during), at_stop)
    elif proceeding := next((each for each in states if each.phase is RoutePhase.PROCEED), None):
        yield from then(_of_the_lamps(inquiry, signal, proceeding, during), at_stop)
    else:
        beside = [state for state in states if _is_beside_its_way(inquiry, state)]
        for state in (state for state in states if state not in beside):
            yield from _of_a_locked_route(inquiry, state, during)
        if all(state.phase is RoutePhase.IN_USE for state in states):
            yield from _of_no_route(inquiry, signal, during)
        for state in beside:
            yield from _of_a_locked_route(inquiry, state, during)


def _is_beside_its_way(inquiry: Inquiry, state: RouteState) -> bool:
    """Another train has run onto it, and what it still locks is none of this train's route from that signal."""
    own = [each for route, _ in inquiry.planned if route.start == state.start for each in route.stretches]
    return state.phase is RoutePhase.IN_USE and bool(own) and not any(a.overlap_m(b) for a in own for b in state.locked)


def _of_a_block_signal(inquiry: Inquiry, signal: Signal, during: Closed) -> Iterator[Chain]:
    plant, spells, (from_us, to_us, _) = inquiry.plant, inquiry.spells, during
    found = survey.next_signal(plant, signal)
    block = [span.section for span in survey.sections(plant, found[1] if found else Path(plant.walk(signal.place)))]
    line = next((section.line for section in block if section.line), "")
    yield from map(given, spells.on(signal.id, from_us - LINGERS_US, to_us, "lamp_fails"))
    occupied = [obstacles.at(section.id) for section in block if not _is_clear(inquiry, section.id, during)]
    yield from obstacles.behind(inquiry, occupied, from_us, to_us)
    for site in plant.line_crossings:
        if plant.section_ahead(plant.sites[site].place) in block:
            yield from map(given, spells.on(site, from_us - LINGERS_US, to_us, "site_fails"))
    for points in (name for name in plant.movables if set(plant.sections_at(name)) & {each.id for each in block}):
        yield from map(given, spells.on(points, from_us - LINGERS_US, to_us, "no_detection"))
    yield from map(given, spells.on(addresses.lineblock(line), from_us - LINGERS_US, to_us, "restart"))
    state = inquiry.history.lines[line].at(to_us)
    if state and state.direction is not heading_on(plant, plant.lines[line], signal.place):
        yield from obstacles.line_closed(inquiry, line, from_us, to_us, ("consent in", "want out", "line open"))
    for spell in spells.on(line, from_us - LINGERS_US, to_us):
        if (spell.key == Verb.BLOCK_LINE or spell.detail == "line open") and _is_outermost(inquiry, signal):
            yield given(spell)
    if found:
        yield from map(given, spells.on(found[0].id, from_us - LINGERS_US, to_us, "lamp_fails"))
    yield from obstacles.unheard(inquiry, addresses.lineblock(line), from_us, to_us)
    if (found and found[0].kind is not SignalKind.BLOCK) or (found and found[0].id != signal.id):
        # It shows stop for a while in place of a more restrictive proceed (0625 7.3.12).
        yield from beyond(inquiry, found[0].id, from_us - LINGERS_US, from_us)
    yield from obstacles.cold(inquiry, from_us, to_us)
    if found and all(_is_clear(inquiry, each.id, during) for each in block) and to_us == inquiry.records.end_us:
        yield _too_short(f"the block from {signal.id} to {found[0].id}", found[1].length_m)


def _is_outermost(inquiry: Inquiry, signal: Signal) -> bool:
    """A line that is closed holds only the first signal that a train comes to."""
    behind = survey.lineside(inquiry.plant, Path(inquiry.plant.walk(signal.place.turned())))
    return not any(isinstance(thing, Signal) and not facing and thing != signal for _, thing, facing in behind)


def beyond(inquiry: Inquiry, signal: str, from_us: int, to_us: int) -> Iterator[Chain]:
    """Why the signal in rear of this one was told that it was closed."""
    yield from closed(inquiry, signal, from_us, to_us)
    if signal in inquiry.plant.signals and inquiry.plant.signals[signal].kind is not SignalKind.BLOCK:
        yield from not_passed_on(inquiry, signal, from_us, to_us)


def not_passed_on(inquiry: Inquiry, signal: str, from_us: int, to_us: int) -> Iterator[Chain]:
    """What broke the way from the RBC to the coders of the line before this signal."""
    behind = inquiry.plant.section_behind(inquiry.plant.signals[signal].place)
    if behind and behind.line:
        for spell in inquiry.spells.on(behind.line, from_us - LINGERS_US, to_us):
            yield from [given(spell)] if spell.detail == "through" else ()
        yield from obstacles.unheard(inquiry, addresses.lineblock(behind.line), from_us, to_us)
        yield from obstacles.unheard(inquiry, addresses.RBC, from_us, to_us)


def _is_clear(inquiry: Inquiry, section: str, during: Closed) -> bool:
    series = inquiry.history.clear[section]
    return series.at(during.from_us) is not False and all(c for _, c in series.between(during.from_us, during.to_us))


def _of_the_lamps(inquiry: Inquiry, signal: str, state: RouteState, during: Closed) -> Iterator[Chain]:
    """Its route was locked and clear."""
    route, (from_us, to_us, _) = inquiry.records.scenario.routes[state.id], during
    for name in (signal, route.end):
        yield from map(given, inquiry.spells.on(name, from_us - LINGERS_US, to_us, "lamp_fails"))
    yield from obstacles.unheard(inquiry, inquiry.owners.signals[signal], from_us, to_us)
    yield from on_sight_route(inquiry, signal, to_us)
    series, before = inquiry.history.signals[signal], inquiry.history.showing(signal, from_us - 1)
    onward = closed(inquiry, route.end, from_us - LINGERS_US, to_us) if route.end in inquiry.plant.signals else ()
    changed_us = next((at_us for at_us, _ in series.between(to_us + 1, inquiry.records.end_us)), None)
    if before.aspect and is_open(inquiry, signal, before):
        yield from onward  # It shows stop for a while in place of a more restrictive proceed (0625 7.3.12).
    elif (changed_us or inquiry.records.end_us) - from_us > LINGERS_US:
        short = _too_short(f"route {route.id}", route.length_m)
        yield from then((chain for chain in onward if chain[0].kind not in PLANNED), *short)
        yield short


def _too_short(what: str, length_m: float) -> Chain:
    return (fact(Kind.SHORT_ROUTE, f"{what}, of {length_m:.0f} m, is too short for any proceed aspect (0625 7.3)"),)


def _of_a_locked_route(inquiry: Inquiry, state: RouteState, during: Closed) -> Iterator[Chain]:
    route, (from_us, to_us, _) = inquiry.records.scenario.routes[state.id], during
    if state.phase is RoutePhase.RELEASING:
        yield from map(given, inquiry.spells.on(route.id, to_us, to_us, Verb.RELEASE_ROUTE))
    if state.phase in (RoutePhase.SETTING, RoutePhase.LOCKED):
        held_up = fact(Kind.NO_PROCEED, f"route {route.id} was held up ({_listed(state.waits_for)})")
        yield from then(obstacles.behind(inquiry, state.waits_for, from_us, to_us), held_up)
        if inquiry.is_on(route.stretches, from_us):
            unseen = fact(Kind.NO_PROCEED, f"the train came unseen, and counted as a vehicle in route {route.id}")
            yield from then(obstacles.upset(inquiry, route.id, from_us, from_us), unseen)
    elif not inquiry.is_on(route.stretches, from_us):
        yield from obstacles.locked(inquiry, route.id, to_us)


def _of_no_route(inquiry: Inquiry, signal: str, during: Closed) -> Iterator[Chain]:
    from_us, to_us, _ = during
    not_set = fact(Kind.NO_PROCEED, f"no route was set from {name_of(inquiry, signal)}")
    planned = [(index, *each) for index, each in enumerate(inquiry.planned) if each[0].start == signal]
    if not planned:
        yield from _of_no_plan(inquiry, signal, to_us)
        return
    ends = [
        route.end
        for movement in inquiry.train.movements[:-1]
        for route in map(inquiry.records.scenario.routes.__getitem__, movement.routes[-1:])
    ]
    if signal in ends and not any(_was_asked(inquiry, route, to_us) for _, route, _ in planned):
        yield (fact(Kind.DESTINATION, f"its movement ended at {name_of(inquiry, signal)}"),)
    for index, route, not_before_us in planned:
        if not_before_us and not_before_us + _ASKED_WITHIN_US > to_us:
            text = f"its timetable had it wait at {name_of(inquiry, signal)} until {seconds(not_before_us):.1f} s"
            yield (fact(Kind.TIMETABLE, text, inquiry.train.id, not_before_us > inquiry.records.end_us),)
        yield from map(given, inquiry.spells.on(route.id, to_us, to_us, Verb.RELEASE_ROUTE))
        yield from then(obstacles.cold(inquiry, to_us, to_us), not_set)
        yield from then(inquiry.held_back(to_us), not_set)
        line = _line_ahead(inquiry, index)
        not_out = fact(Kind.NO_PROCEED, f'line {line} was not locked "out"')
        if line and not ((state := inquiry.history.lines[line].at(to_us)) and state.locked_out):
            yield from then(obstacles.behind(inquiry, [obstacles.at(line)], from_us, to_us), not_out)
        yield from _refused(inquiry, route, during)
        yield from then(_answer_not_heard(inquiry, line, during), not_out) if line else ()
        yield from then(obstacles.unheard(inquiry, DISPATCHER, from_us, to_us), not_set)
        if index and inquiry.planned[index - 1][0].end == signal:
            yield from closed(inquiry, inquiry.planned[index - 1][0].start, from_us, to_us)  # They are set in order.
            ahead_of_plan = inquiry.spells.on(inquiry.planned[index - 1][0].id, 0, to_us, *obstacles.BY_HAND)
            yield from then(map(given, ahead_of_plan), not_set)
        yield from then(obstacles.cold(inquiry, from_us, to_us), not_set)


def _line_ahead(inquiry: Inquiry, index: int) -> str | None:
    """A route that leads to a line with no way aside is asked for only once the line has turned (0632 7.6.5)."""
    first, *later = (route for route, _ in inquiry.planned[index:])
    onward = takewhile(lambda route: not any(part.points for part in route.parts), later)
    return next((route.line for route in (first, *onward) if route.line), None)


def _answer_not_heard(inquiry: Inquiry, line: str, during: Closed) -> Iterator[Chain]:
    """The line had turned, but the interlocking did not know."""
    yield from obstacles.unheard(inquiry, addresses.lineblock(line), during.from_us, during.to_us)
    broken = inquiry.spells.on(line, during.from_us - LINGERS_US, during.to_us, "broken_wire")
    yield from (given(spell) for spell in broken if spell.detail == "locked out")


def _was_asked(inquiry: Inquiry, route: Route, by_us: int) -> bool:
    return any(each.train == inquiry.train.id for _, each in inquiry.history.asked[route.id].back(by_us))


def _refused(inquiry: Inquiry, route: Route, during: Closed) -> Iterator[Chain]:
    for at_us, asked in inquiry.history.asked[route.id].back(during.to_us):
        if asked.train == inquiry.train.id and not asked.obstacles:
            return
        if asked.train == inquiry.train.id:
            refused = event(Kind.NO_PROCEED, f"route {route.id} was refused ({_listed(asked.obstacles)})", at_us)
            edges = {edge for flank in route.flanks for edge in flank.open_at}
            if any(each.object in edges for each in asked.obstacles):
                yield fact(Kind.PLANT, f"route {route.id} has a flank that is open to the plant's edge"), refused
            yield from then(obstacles.behind(inquiry, asked.obstacles, at_us, during.to_us), refused)


def _of_no_plan(inquiry: Inquiry, signal: str, at_us: int) -> Iterator[Chain]:
    """No route from it is among the train's."""
    name, routes = name_of(inquiry, signal), inquiry.records.scenario.routes
    if any(route.end == signal for route, _ in inquiry.planned):
        yield (fact(Kind.DESTINATION, f"its movement ended at {name}"),)
    no_route = fact(Kind.NO_PROCEED, f"no route was set from {name}")
    yield from then(routed_off(inquiry, at_us), OFF_ITS_WAY, no_route)
    if not inquiry.planned:
        for route in (route for route in routes.values() if route.start == signal):
            yield from map(given, inquiry.spells.on(route.id, at_us, at_us, Verb.RELEASE_ROUTE))
            if any(inquiry.spells.on(route.id, 0, at_us, *obstacles.BY_HAND)):
                yield from obstacles.cold(inquiry, inquiry.appeared_us, at_us)
        yield fact(Kind.NO_DESTINATION, 'the train has no destination ("to")', lasts=True), no_route


def _listed(found: tuple[Obstacle, ...]) -> str:
    return "; ".join(map(str, found[:_MOST_REASONS]))
