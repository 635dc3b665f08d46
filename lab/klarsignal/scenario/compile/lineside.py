"""The configs of the services that depend on the plant alone."""

from collections.abc import Iterator
from functools import cached_property

from msgspec.structs import replace

from klarsignal.interlocking.config import InterlockingConfig, LineEnd, Movable
from klarsignal.lineblock import Block, LineBlockConfig
from klarsignal.lineblock.config import LineCrossing
from klarsignal.messages import addresses
from klarsignal.messages.field import Direction, Signalled
from klarsignal.messages.track import Place
from klarsignal.object_controller import ObjectsConfig
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import entries, heading_on
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Auxiliary, Dwarf, Line, OpenEnd, Section, Signal, SignalKind, Site, System
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.routes.beyond import local_area
from klarsignal.railway.routes.delays import manual_release_delay
from klarsignal.railway.routes.model import Route
from klarsignal.railway.routes.ways import branches
from klarsignal.railway.signalling.balises import BaliseCoder
from klarsignal.railway.signalling.coders import Coder, coder_of
from klarsignal.railway.signalling.legs import DISTANT_M, SignalLeg, leg_of
from klarsignal.railway.signalling.reach import told_too_late
from klarsignal.railway.signalling.silence import silence_s
from klarsignal.scenario.compile.telegrams import balise_coder

_CLOSED_BEFORE_S = 5.0
"""A level crossing on the line is closed this long before a train at line speed comes. Assumed."""


class Owners:
    """The address that works each object: that of the section it lies in, or for a signal, leads into."""

    def __init__(self, plant: Plant) -> None:
        self.sections = {section.id: owner_of(section) for section in plant.sections.values()}
        self.points = {name: self.sections[plant.sections_at(name)[0]] for name in plant.movables}
        signals: list[Signal | Dwarf] = [*plant.signals.values(), *plant.dwarfs.values()]
        self.signals = {signal.id: owner_of(plant.section_protected_by(signal)) for signal in signals}
        self.sites = {site.id: owner_of(plant.section_ahead(site.place)) for site in plant.sites.values()}
        followed = {**self.signals, **self.sites}
        self.auxiliaries = {
            each.id: followed[each.of] if each.of else owner_of(plant.section_ahead(each.place))
            for each in plant.auxiliaries.values()
        }
        self._plant = plant

    @cached_property
    def coders(self) -> dict[str, list[Coder]]:
        plant, coders = self._plant, dict[str, list[Coder]]()
        through_signalled = {entry.marker: addresses.lineblock(entry.line) for entry in entries(plant) if entry.line}
        for group in plant.atc.values():
            if group.signal is not None:
                owner = through_signalled.get(group.signal) or self.signals[group.signal]
                coders.setdefault(owner, []).append(coder_of(plant, group))
        return coders

    @cached_property
    def balises(self) -> dict[str, list[BaliseCoder]]:
        coders: dict[str, list[BaliseCoder]] = {}
        for group in self._plant.balises.values():
            if group.signal is not None:
                coders.setdefault(self.signals[group.signal], []).append(balise_coder(self._plant, group))
        return coders


def owner_of(section: Section | None) -> str:
    assert section is not None
    return addresses.lineblock(section.line) if section.line else addresses.objects(section.controller or "")


def objects_configs(plant: Plant, owners: Owners) -> Iterator[tuple[str, ObjectsConfig]]:
    boards = {signal.id for signal in plant.signals.values() if signal.kind is SignalKind.MARKER}
    lamps = {name: owner for name, owner in owners.signals.items() if name not in boards}
    owned: dict[str, tuple[list[str], list[str], list[str]]] = {}
    for index, things in enumerate((owners.sections, owners.points, lamps)):
        for name, address in things.items():
            if addresses.kind_of(address) == "objects":
                owned.setdefault(address, ([], [], []))[index].append(name)
    for address, (sections, points, signals) in owned.items():
        coders = tuple(owners.coders.get(address, ()))
        yield (
            address,
            ObjectsConfig(
                tuple(sections),
                tuple(points),
                tuple(plant.signals[name] for name in signals if name in plant.signals),
                coders,
                plant.equipment,
                tuple(owners.balises.get(address, ())),
                tuple(plant.dwarfs[name] for name in signals if name in plant.dwarfs),
                _auxiliaries(plant, owners, address),
                tuple(plant.sites[name] for name, owner in owners.sites.items() if owner == address),
            ),
        )


def _auxiliaries(plant: Plant, owners: Owners, address: str) -> tuple[Auxiliary, ...]:
    return tuple(plant.auxiliaries[name] for name, owner in owners.auxiliaries.items() if owner == address)


def lineblock_config(plant: Plant, owners: Owners, line: Line) -> LineBlockConfig:
    address = addresses.lineblock(line.id)
    outward = Path(plant.walk(line.edge.turned()))
    signals = [p.thing for p in survey.lineside(plant, outward) if isinstance(p.thing, Signal)]
    blocks = [_block(plant, line, signal) for signal in signals if owners.signals[signal.id] == address]
    inbound = [block for block in blocks if block.direction is Direction.IN]
    outbound = [block for block in blocks if block.direction is Direction.OUT]
    return LineBlockConfig(
        line.id,
        line.direction,
        tuple(section for section, owner in owners.sections.items() if owner == address),
        (*inbound, *reversed(outbound)),
        next((entry.marker for entry in entries(plant) if entry.line == line.id), _entry_signal(plant, line)),
        outbound[0].signal.id if outbound else None,
        tuple(owners.coders.get(address, ())),
        plant.equipment,
        tuple(owners.balises.get(address, ())),
        inbound[-1].signal.id if inbound else None,
        _auxiliaries(plant, owners, address),
        tuple((name, plant.sections_at(name)) for name, owner in owners.points.items() if owner == address),
        plant.distances,
        tuple(s for s in plant.signals.values() if owners.signals.get(s.id) == address and s not in signals),
        tuple(name for name, _ in _further_out(plant, line)),
        tuple(_crossing(plant, line, plant.sites[name]) for name, owner in owners.sites.items() if owner == address),
    )


def warning_m(plant: Plant, site: Site) -> float:
    """How far before a crossing on the line a train at line speed must start to close it."""
    time_s = site.secures_s + plant.equipment.occupy_s + _CLOSED_BEFORE_S
    top_mps = max(speed_mps for track in plant.tracks.values() for _, speed_mps in track.speeds)
    near = (way for place in (site.place, site.place.turned()) for way in branches(plant, place, time_s * top_mps))
    running_m = time_s * max(speed_mps for way in near for _, speed_mps in survey.speeds(plant, way))
    # Its own signals must have cleared before a driver sees them.
    seen_m = (
        (Path(plant.walk(each.place)).distance_m(site.place, either_way=True) or 0.0)
        + (each.sight_m or plant.distances.sighting_m)
        for each in plant.auxiliaries.values()
        if each.of == site.id
    )
    return running_m + max(seen_m, default=0.0)


def _crossing(plant: Plant, line: Line, site: Site) -> LineCrossing:
    warning: dict[Direction, list[Section]] = {}
    for place in (site.place, site.place.turned()):
        ways = branches(plant, place.turned(), warning_m(plant, site))
        warning[heading_on(plant, line, place)] = [span.section for way in ways for span in survey.sections(plant, way)]
    inbound, outbound = (warning.get(each, []) for each in (Direction.IN, Direction.OUT))
    if line.system is System.S or not (inbound and outbound):  # Trains may then come from either side.
        inbound = outbound = [*inbound, *outbound]
    own = (tuple(dict.fromkeys(s.id for s in sections if s.line == line.id)) for sections in (inbound, outbound))
    return LineCrossing(site, inbound[0].id, next(own), next(own), any(each.line is None for each in outbound))


def _further_out(plant: Plant, line: Line) -> Iterator[tuple[str, Signalled]]:
    first = survey.find(plant, line.edge.turned(), Signal) if line.system is System.H else None
    for signal, way in told_too_late(plant, first[1], first[0]) if first else ():
        short_m = leg_of(plant, way.cut(way.length_m - plant.distances.just_m, way.length_m), signal).group_m
        yield signal.id, Signalled(None, 0.0, way.length_m - short_m, survey.mean_gradient(plant, way), short_m)


def _block(plant: Plant, line: Line, signal: Signal) -> Block:
    found = survey.next_signal(plant, signal)
    behind = plant.section_behind(signal.place)
    sections = tuple(
        name for name in _line_sections(plant, line, signal.place, found) if not behind or name != behind.id
    )
    leg = leg_of(plant, found[1] if found else Path(plant.walk(signal.place)), found[0] if found else None)
    release_s = manual_release_delay(DISTANT_M + leg.length_m).seconds
    return Block(
        signal, heading_on(plant, line, signal.place), sections, found[0].id if found else None, leg, release_s
    )


def _entry_signal(plant: Plant, line: Line) -> str | None:
    just_before = plant.path(line.edge.turned(), plant.distances.just_m).end.turned()
    found = survey.find(plant, just_before, Signal)
    return found[0].id if found and found[0].kind is SignalKind.MAIN else None


def _leg(plant: Plant, route: Route) -> SignalLeg:
    way, end = Path(route.stretches), plant.signals.get(route.end)
    if route.end in plant.lines:
        found = survey.find(plant, way.end, Signal, lambda signal: signal.id != route.start)
        way, end = way + (found[1].stretches if found else plant.walk(way.end)), found[0] if found else None
    given = plant.route_exceptions.get(route.id)
    return leg_of(plant, way, end, given.speed_boards if given else None)


def _sides(plant: Plant, signal: Signal) -> tuple[str, ...]:
    return tuple(s.id for s in (plant.section_protected_by(signal), plant.section_behind(signal.place)) if s)


def _line_sections(plant: Plant, line: Line, start: Place, found: tuple[Signal, Path] | None) -> tuple[str, ...]:
    way = found[1] if found else Path(plant.walk(start))
    return tuple(span.section.id for span in survey.sections(plant, way) if span.section.line == line.id)


def interlocking_config(plant: Plant, owners: Owners, routes: dict[str, Route]) -> InterlockingConfig:
    movables = {name: _movable(plant, owners, name) for name in plant.movables}
    lamps = {s.id: s for s in plant.signals.values() if s.kind not in (SignalKind.MARKER, SignalKind.BLOCK)}
    sites: dict[str, tuple[Site, ...]] = {}
    for site in plant.sites.values():
        if (section := plant.section_ahead(site.place)) and section.line is None:
            sites[section.id] = (*sites.get(section.id, ()), site)
    from_e1 = (entry for entry in entries(plant) if entry.line and plant.lines[entry.line].system is System.E1)
    return InterlockingConfig(
        routes=routes,
        areas={area.id: local_area(plant, area) for area in plant.areas.values()},
        section_owners=owners.sections,
        neighbours={s.id: found for s in plant.sections.values() if s.controller and (found := _neighbours(plant, s))},
        movables=movables,
        signal_owners={name: owner for name, owner in owners.signals.items() if addresses.kind_of(owner) == "objects"},
        lamps=lamps,
        dwarfs=plant.dwarfs,
        lines={line.id: _line_end(plant, line, routes) for line in plant.lines.values()},
        entries=tuple(entries(plant)),
        equipment=plant.equipment,
        distances=plant.distances,
        legs={route.id: _leg(plant, route) for route in routes.values() if route.start in lamps},
        sites=sites,
        stop_lamp_sides={lamp.id: _sides(plant, lamp) for lamp in lamps.values() if not lamp.is_main},
        silence_s=silence_s(plant),
        level_1_approaches=tuple(section for entry in from_e1 for section in entry.last_block),
    )


def _movable(plant: Plant, owners: Owners, name: str) -> Movable:
    group = plant.couplings.get(name, (name,))
    local = any(plant.derailers[each].local for each in group if each in plant.derailers)
    return Movable(owners.points[name], plant.sections_at(name), group, plant.movables[name].throw_s, local)


def _line_end(plant: Plant, line: Line, routes: dict[str, Route]) -> LineEnd:
    starts = [plant.signals[route.start] for route in routes.values() if route.end == line.id]
    exit_signal = next((signal for signal in starts if signal.kind is SignalKind.EXIT_BLOCK), None)
    outward = line.edge.turned()
    first_out = survey.find(plant, outward, Signal)
    first_block = _line_sections(plant, line, outward, first_out)
    exits = (r for r in routes.values() if exit_signal and r.end == exit_signal.id and r.start in plant.signals)
    approach = tuple(dict.fromkeys(section for route in exits for section in route.sections))
    end = LineEnd(addresses.lineblock(line.id), exit_signal, first_block, approach, _entry_signal(plant, line))
    end = replace(end, further_out=tuple(_further_out(plant, line)))
    markers = tuple(dict.fromkeys(signal.id for signal in starts if signal.kind is SignalKind.MARKER))
    if markers and line.system is System.H and first_out and (past := plant.section_protected_by(first_out[0])):
        return replace(end, last_markers=markers, past_entry=past.id)
    return end


def _neighbours(plant: Plant, section: Section) -> tuple[str, ...]:
    """None if a train can leave the section for track that has no track circuit."""
    found: dict[str, None] = {}
    for stretch in section.stretches:
        for end in (Place(stretch.track, stretch.low_m, False), Place(stretch.track, stretch.high_m, True)):
            at_track_end = plant.rest_of_track(end).length_m < TOLERANCE_M
            if at_track_end and isinstance(plant.end_ahead(end), OpenEnd):
                return ()
            for onward in plant.onward(end) if at_track_end else (end,):
                if (neighbour := plant.section_ahead(onward)) is None:
                    return ()
                found[neighbour.id] = None
    return tuple(name for name in found if name != section.id)
