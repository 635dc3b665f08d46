"""Keeps trains from meeting head on.

A train may wait only at a refuge: a place where it stands on no track that another train still has to run the other
way. It is let onto track that such a train wants only when the whole way to its next refuge is promised to it, and
that refuge is free. A train on a single line can then always get off it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from klarsignal.dispatcher.plans import TrackUsage, TrainPlan, uses_of


class Hop(NamedTuple):
    until: int
    """The train will have been promised this many of its routes."""
    waits_for: list[TrainPlan]
    """The trains whose progress may change the answer. With none, it may go."""
    line: str | None
    """The line that must be locked "out" first: a train from there is not known until it is on its way."""


def next_hop(plan: TrainPlan, usage: TrackUsage) -> Hop:
    routes, until = plan.routes, plan.reserved + 1
    opposing: list[TrainPlan] = []
    while until < len(routes) and (against := _against_berth(plan, until, usage)):
        opposing += against
        until += 1
    if line := _line_without_a_way_aside(plan, until):
        until = line[0]
    way = [use.opposite for route in routes[plan.reserved : until] for use in uses_of(route)]
    opposing += usage.wanting(way, plan)
    in_the_way = usage.having(way, plan)
    if opposing and not (routes[until - 1].runs_out or routes[until - 1].line):
        in_the_way += usage.having(plan.berth(until), plan)
    needed = next((route.line for route in routes[plan.reserved : until] if route.line), None)
    return Hop(until, in_the_way + opposing if in_the_way else [], needed)


def retreats(newcomer: TrainPlan, usage: TrackUsage) -> Iterator[tuple[TrainPlan, int]]:
    """A train has appeared on track that is promised to others the other way. Yields each, and its last refuge."""
    against = {use.opposite for use in newcomer.berth(0)}
    for plan in dict.fromkeys(usage.having(sorted(against), newcomer)):
        for count in range(plan.reserved - 1, plan.entered - 1, -1):
            is_short_of_it = all(against.isdisjoint(uses_of(route)) for route in plan.routes[plan.entered : count])
            if is_short_of_it and not _against_berth(plan, count, usage):
                yield plan, count
                break


def _against_berth(plan: TrainPlan, count: int, usage: TrackUsage) -> list[TrainPlan]:
    return usage.wanting((use.opposite for use in plan.berth(count)), plan)


def _line_without_a_way_aside(plan: TrainPlan, count: int) -> tuple[int, str] | None:
    """The count of routes up to the first towards a line, if no points lie between that and the end of these."""
    for index in range(count - 1, len(plan.routes)):
        route = plan.routes[index]
        if index >= count and any(part.points for part in route.parts):
            return None
        if route.line:
            return index + 1, route.line
    return None
