"""The configs of the services that depend on the plant alone."""

from collections.abc import Iterator

from klarsignal.interlocking.config import InterlockingConfig, LineEnd, Movable
from klarsignal.lineblock import Block, LineBlockConfig
from klarsignal.messages import addresses
from klarsignal.messages.field import Direction
from klarsignal.messages.track import Place
from klarsignal.objects import ObjectsConfig
from klarsignal.plant import survey
from klarsignal.plant.boundaries import entries, heading_on
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import Dwarf, Line, OpenEnd, Section, Signal, SignalKind
from klarsignal.plant.path import TOLERANCE_M, Path
from klarsignal.routes.beyond import local_area
from klarsignal.routes.model import Route
from klarsignal.scenario.telegrams import balise_coder
from klarsignal.signalling.balises import BaliseCoder
from klarsignal.signalling.coders import Coder, coder_of


class Owners:
    """The address that works each object: that of the section it lies in, or for a signal, leads into."""

    def __init__(self, plant: Plant) -> None:
        self.sections = {section.id: _address(section) for section in plant.sections.values()}
        self.points = {name: self.sections[plant.sections_at(name)[0]] for name in plant.movables}
        signals: list[Signal | Dwarf] = [*plant.signals.values(), *plant.dwarfs.values()]
        self.signals = {signal.id: _address(plant.section_protected_by(signal)) for signal in signals}
        self.coders: dict[str, list[Coder]] = {}
        through_signalled = {entry.marker: addresses.lineblock(entry.line) for entry in entries(plant) if entry.line}
        for group in plant.atc.values():
            if group.signal is not None:
                owner = through_signalled.get(group.signal) or self.signals[group.signal]
                self.coders.setdefault(owner, []).append(coder_of(plant, group))
        self.balises: dict[str, list[BaliseCoder]] = {}
        for balises in plant.balises.values():
            if balises.signal is not None:
                self.balises.setdefault(self.signals[balises.signal], []).append(balise_coder(plant, balises))


def _address(section: Section | None) -> str:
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
                tuple(signals),
                coders,
                plant.equipment,
                tuple(owners.balises.get(address, ())),
            ),
        )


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
        next((entry.marker for entry in entries(plant) if entry.line == line.id), None),
        outbound[0].signal.id if outbound else None,
        tuple(owners.coders.get(address, ())),
        plant.equipment,
        tuple(owners.balises.get(address, ())),
        inbound[-1].signal.id if inbound else None,
    )


def _block(plant: Plant, line: Line, signal: Signal) -> Block:
    found = survey.next_signal(plant, signal)
    behind = plant.section_behind(signal.place)
    sections = tuple(
        name for name in _line_sections(plant, line, signal.place, found) if not behind or name != behind.id
    )
    return Block(signal, heading_on(plant, line, signal.place), sections, found[0].id if found else None)


def _line_sections(plant: Plant, line: Line, start: Place, found: tuple[Signal, Path] | None) -> tuple[str, ...]:
    way = found[1] if found else Path(plant.walk(start))
    return tuple(span.section.id for span in survey.sections(plant, way) if span.section.line == line.id)


def interlocking_config(plant: Plant, owners: Owners, routes: dict[str, Route]) -> InterlockingConfig:
    movables = {
        name: Movable(owners.points[name], plant.sections_at(name), plant.couplings.get(name, (name,)), thing.throw_s)
        for name, thing in plant.movables.items()
    }
    return InterlockingConfig(
        routes=routes,
        areas={area.id: local_area(plant, area) for area in plant.areas.values()},
        section_owners=owners.sections,
        neighbours={s.id: found for s in plant.sections.values() if s.controller and (found := _neighbours(plant, s))},
        movables=movables,
        signal_owners={name: owner for name, owner in owners.signals.items() if addresses.kind_of(owner) == "objects"},
        lamps={s.id: s for s in plant.signals.values() if s.kind in (SignalKind.MAIN, SignalKind.STOP_LAMP)},
        dwarfs=tuple(plant.dwarfs),
        lines={line.id: _line_end(plant, line, routes) for line in plant.lines.values()},
        entries=tuple(entries(plant)),
        equipment=plant.equipment,
    )


def _line_end(plant: Plant, line: Line, routes: dict[str, Route]) -> LineEnd:
    starts = (plant.signals[route.start] for route in routes.values() if route.end == line.id)
    exit_signal = next((signal for signal in starts if signal.kind is SignalKind.EXIT_BLOCK), None)
    outward = line.edge.turned()
    first_block = _line_sections(plant, line, outward, survey.find(plant, outward, Signal))
    exits = (route for route in routes.values() if exit_signal and route.end == exit_signal.id)
    approach = tuple(dict.fromkeys(section for route in exits for section in route.sections))
    return LineEnd(addresses.lineblock(line.id), exit_signal, first_block, approach)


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
