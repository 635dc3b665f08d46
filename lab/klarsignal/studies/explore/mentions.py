"""When each object, link and service is named in a run, and the instants just before and just after."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Final

from klarsignal.messages.addresses import INTERLOCKING, RBC, id_of, kind_of
from klarsignal.messages.field import (
    LineState,
    Occupancy,
    PointsDetected,
    PointsState,
    Relay,
    SectionDetected,
    SectionState,
    SecureSite,
    ShowAspect,
    SignalState,
    SiteDetected,
    SiteState,
    ThrowPoints,
    Wire,
)
from klarsignal.messages.radio import AuthorityState, RadioData
from klarsignal.messages.routes import Command, LineStatus, RouteHeld, RoutePhase, RouteState, RouteStatus, TrainReport
from klarsignal.messages.train import AtcGroupRead, BalisesRead
from klarsignal.messages.units import SECOND
from klarsignal.runtime.event import Event
from klarsignal.semantics import codes
from klarsignal.semantics.balise_group import read_group

MILLISECOND: Final = SECOND // 1000
NEAR_US: Final = SECOND
"""Between two events that are closer than this, one instant stands for just after one and just before the other."""
_LEVEL_1_MA: Final = 12

Name = tuple[str, str]
"""What kind of thing, and its id. "MA" stands for any authority, also one that a balise or an ATC group gives."""


def mentions_us(events: Iterable[Event]) -> defaultdict[Name, list[int]]:
    found: defaultdict[Name, list[int]] = defaultdict(list)
    claims: dict[str, tuple[RoutePhase, tuple[str, ...]]] = {}
    given: dict[str, tuple[str, ...]] = {}
    for event in events:
        for name in _names(event):
            found[name].append(event.at_us)
        if isinstance(authority := event.body, AuthorityState) and authority.routes != given.get(authority.id, ()):
            # With no call, the RBC takes routes out of an MA and sends nothing.
            given[authority.id] = authority.routes
            found["MA", ""].append(event.at_us)
        if isinstance(status := event.body, RouteStatus) and event.sender == INTERLOCKING:
            phase, sections = claims.get(status.route, (RoutePhase.FREE, ()))
            claims[status.route] = status.phase, status.sections
            for section in dict.fromkeys((*sections, *status.sections)):
                is_locked_or_freed = (section in sections) != (section in status.sections)
                if is_locked_or_freed or phase is not status.phase:
                    found["section", section].append(event.sent_us)
    return found


def _names(event: Event) -> Iterator[Name]:
    if event.receiver:
        yield "service", event.receiver
        if INTERLOCKING in (event.sender, event.receiver):
            yield "link", event.receiver if event.sender == INTERLOCKING else event.sender
    else:
        yield "service", event.sender
    match event.body:
        case Occupancy(name) | SectionDetected(name) | SectionState(name):
            yield "section", name
        case ThrowPoints(name) | PointsDetected(name) | PointsState(name):
            yield "points", name
        case ShowAspect(name) | SignalState(name):
            yield "signal", name
        case SecureSite(name) | SiteDetected(name) | SiteState(name):
            yield "site", name
        case LineState(name) | LineStatus(name):
            yield "line", name
        case Relay(wire, _, of):
            line = id_of(event.sender if kind_of(event.sender) == "lineblock" else event.receiver)
            yield "wire", f"{line} {wire}"
            if wire is Wire.CLEAR:
                yield "section", of
        case RouteState(name, _, start):
            yield "route", name
            yield "signal", start
        case RouteHeld(name) | TrainReport(_, name):
            yield "route", name
        case RadioData(_, payload) if event.sender == RBC and payload[:1] and payload[0] in codes.AUTHORITIES:
            yield "MA", ""
        case BalisesRead(telegrams) if (group := read_group(telegrams)) and group.packet(_LEVEL_1_MA):
            yield "MA", ""
        case AtcGroupRead():
            yield "MA", ""
        case Command(verb, name):
            yield verb.takes, name


def before_us(at_us: int) -> int:
    """The last whole millisecond at which a cue still arrives first."""
    return (at_us - 2) // MILLISECOND * MILLISECOND


def after_us(at_us: int) -> int:
    return (at_us // MILLISECOND + 1) * MILLISECOND


def around_us(times_us: Sequence[int]) -> list[int]:
    times_us = sorted(set(times_us))
    found = {*map(before_us, times_us[:1]), *map(after_us, times_us[-1:])}
    for one_us, next_us in pairwise(times_us):
        if after_us(one_us) <= before_us(next_us):
            found.add(after_us(one_us))
        if next_us - one_us >= NEAR_US:
            found.add(before_us(next_us))
    return sorted(at_us for at_us in found if at_us > 0)
