"""Why an object stood in a route's way: a fault, a command, another train, or another route."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Final

from klarsignal.messages import addresses
from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.routes import Obstacle, RoutePhase, Verb
from klarsignal.messages.units import SECOND
from klarsignal.verdict.causes.chain import Chain, Kind, fact, given, then
from klarsignal.verdict.causes.inquiry import LINGERS_US, Inquiry

BY_HAND: Final = (Verb.SET_ROUTE, Verb.SET_SPECIAL_ROUTE, Verb.SET_SIMPLIFIED_ROUTE)
_OF_A_SECTION: Final = ("shows_occupied", "shows_clear", Verb.BLOCK_SECTION, Verb.MARK_SECTION)
_OF_POINTS: Final = ("points_stick", "no_detection", Verb.BLOCK_POINTS, Verb.RELEASE_POINTS)
_CLEARS_US: Final = 3 * SECOND
"""A track circuit shows clear this long after the train has left it, at most."""


def at(name: str) -> Obstacle:
    """Stands for whatever may be wrong with that object."""
    return Obstacle("", name, "")


def behind(inquiry: Inquiry, obstacles: Iterable[Obstacle], from_us: int, to_us: int) -> Iterator[Chain]:
    """For obstacles that held from one time to the other. What held them last comes first."""
    for since_us, obstacle in product(dict.fromkeys((to_us, from_us)), obstacles):
        if obstacle.route:
            yield from locked(inquiry, obstacle.route, since_us)
        else:
            yield from _of_the_object(inquiry, obstacle.object, since_us, to_us)


def occupied(inquiry: Inquiry, section: str, from_us: int, to_us: int) -> Iterator[Chain]:
    """Why it did not count as clear."""
    yield from map(given, inquiry.spells.on(section, max(from_us, to_us - LINGERS_US), to_us, "shows_occupied"))
    for at_us in dict.fromkeys((to_us, to_us - _CLEARS_US, from_us)):
        for other in inquiry.others_on(inquiry.plant.sections[section].stretches, at_us):
            yield inquiry.other_train(other, f"was on section {section}", at_us)
    yield from map(given, inquiry.spells.on(section, from_us - LINGERS_US, to_us, "shows_occupied"))
    for site in (each for each in inquiry.plant.line_crossings if _is_in(inquiry, each, [section])):
        yield from map(given, inquiry.spells.on(site, from_us - LINGERS_US, to_us, "site_fails"))


def unheard(inquiry: Inquiry, address: str, from_us: int, to_us: int) -> Iterator[Chain]:
    """Why the interlocking and this service were out of touch."""
    yield from map(given, inquiry.spells.on(address, from_us - LINGERS_US, to_us, "cut_link", "restart"))


def cold(inquiry: Inquiry, from_us: int, to_us: int) -> Iterator[Chain]:
    """The interlocking waited out a cold start (0632 9.3.3)."""
    series = inquiry.history.cold
    if series.at(from_us - LINGERS_US) or any(is_cold for _, is_cold in series.between(from_us - LINGERS_US, to_us)):
        yield from map(given, inquiry.spells.on(INTERLOCKING, 0, to_us, "restart"))


def line_closed(inquiry: Inquiry, line: str, from_us: int, to_us: int, wires: Iterable[str]) -> Iterator[Chain]:
    """Why a line block did not turn, or did not let a train on. `wires` are those that it needs."""
    for spell in inquiry.spells.on(line, from_us - LINGERS_US, to_us):
        if spell.key in (Verb.BLOCK_LINE, Verb.HOLD_LINE) or spell.detail in wires:
            yield given(spell)
    yield from unheard(inquiry, addresses.lineblock(line), from_us, to_us)
    yield from cold(inquiry, from_us, to_us)
    for section in inquiry.plant.sections.values():
        yield from occupied(inquiry, section.id, from_us, to_us) if section.line == line else ()
    for other in inquiry.records.journals.values():
        is_due = other.train.entry.starts_s * SECOND <= to_us and other.states.at(from_us) is None
        if other is not inquiry.journal and is_due and other.train.entrance.line == line:
            yield inquiry.other_train(other, f"was due on line {line}", from_us)
    for route in inquiry.records.scenario.routes.values():
        yield from locked(inquiry, route.id, to_us) if route.line == line else ()


def locked(inquiry: Inquiry, name: str, at_us: int) -> Iterator[Chain]:
    """Why a route that the train needed to be free was not."""
    history, route, spells = inquiry.history, inquiry.records.scenario.routes[name], inquiry.spells
    phase, since_us = history.phase(name, at_us), history.free_until_us(name, at_us)
    if phase is RoutePhase.FREE:
        return
    asked = (each for _, each in history.asked[name].between(since_us - SECOND, at_us) if not each.obstacles)
    owner = next((inquiry.records.journals.get(each.train) for each in asked), None)
    owner = None if owner is inquiry.journal else owner
    yield from map(given, spells.on(name, at_us, at_us, Verb.RELEASE_ROUTE, Verb.INHIBIT_RELEASE, *BY_HAND[1:]))
    for other in inquiry.others_on(route.stretches, at_us):
        yield inquiry.other_train(other, f"was on route {name}", at_us)
    if phase not in (RoutePhase.IN_USE, RoutePhase.RELEASING):
        yield from map(given, spells.on(name, at_us, at_us, *BY_HAND))
    if owner and phase not in (RoutePhase.IN_USE, RoutePhase.RELEASING):
        yield inquiry.other_train(owner, f"had route {name}", at_us)
    yield from then(upset(inquiry, name, since_us, at_us), fact(Kind.NO_PROCEED, f"route {name} stayed locked"))
    if owner:
        yield inquiry.other_train(owner, f"had route {name}", at_us)


def upset(inquiry: Inquiry, name: str, from_us: int, to_us: int) -> Iterator[Chain]:
    """The faults between those times that can take a route's proceed, or mislead its passage controls."""
    route, owners = inquiry.records.scenario.routes[name], inquiry.owners
    sections = [each for each in (*route.sections, route.section_after, route.section_before) if each]
    points = [each for part in route.parts for each, _ in part.points]
    points += [each for flank in route.flanks for each, _ in flank.points]
    keys = {
        **dict.fromkeys((owners.sections[each] for each in sections), ("cut_link", "restart")),
        **{site.id: ("site_fails",) for site in inquiry.plant.sites.values() if _is_in(inquiry, site.id, sections)},
        **dict.fromkeys(points, ("no_detection",)),
    }
    lines = {inquiry.plant.sections[each].line for each in sections}
    for spell in reversed(inquiry.spells.all):
        is_of_a_section = spell.subject in sections and spell.key in _OF_A_SECTION[:2]
        is_of_the_line = spell.subject in lines and spell.detail == "clear"
        is_meant = is_of_a_section or is_of_the_line or spell.key in keys.get(spell.subject, ())
        if is_meant and spell.meets(from_us - LINGERS_US, to_us):
            yield given(spell)


def _is_in(inquiry: Inquiry, site: str, sections: list[str]) -> bool:
    section = inquiry.plant.section_ahead(inquiry.plant.sites[site].place)
    return section is not None and section.id in sections


def _of_the_object(inquiry: Inquiry, name: str, from_us: int, to_us: int) -> Iterator[Chain]:
    """An obstacle does not say what kind of object it names, and two kinds may share an id."""
    plant, owners, spells, since_us = inquiry.plant, inquiry.owners, inquiry.spells, from_us - LINGERS_US
    yield from map(given, spells.on(name, to_us, to_us, Verb.BLOCK_SIGNAL, Verb.SET_AREA, *_OF_A_SECTION[2:]))
    if name in plant.sections:
        yield from occupied(inquiry, name, from_us, to_us)
        yield from unheard(inquiry, owners.sections[name], from_us, to_us)
        line = plant.sections[name].line or ""
        yield from (given(spell) for spell in spells.on(line, since_us, to_us) if line and spell.detail == "clear")
        for points in plant.movables if line else ():
            if name in plant.sections_at(points):
                yield from map(given, spells.on(points, since_us, to_us, "no_detection"))
    if name in plant.movables:
        yield from map(given, spells.on(name, since_us, to_us, *_OF_POINTS))
        yield from unheard(inquiry, owners.points[name], from_us, to_us)
        for section in plant.sections_at(name):
            yield from occupied(inquiry, section, from_us, to_us)
    if name in plant.lines:
        yield from line_closed(inquiry, name, from_us, to_us, ("want out", "locked out", "line open"))
    if name in plant.sites:
        yield from map(given, spells.on(name, since_us, to_us, "site_fails"))
        yield from unheard(inquiry, owners.sites[name], from_us, to_us)
    keys = ("lamp_fails", Verb.BLOCK_SIGNAL, Verb.SET_AREA, *_OF_A_SECTION[2:])
    yield from map(given, spells.on(name, since_us, to_us, *keys))
    if name in inquiry.records.scenario.routes:
        yield from cold(inquiry, from_us, to_us)
