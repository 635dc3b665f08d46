"""The boundaries that a plant's objects add up to. No kind of boundary is named: each is just an arrangement."""

from collections.abc import Iterator
from typing import Final

from msgspec import Struct

from klarsignal.messages.field import Direction
from klarsignal.messages.track import Place
from klarsignal.messages.train import Level
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import BaliseGroup, Line, Role, Signal, SignalKind, System
from klarsignal.railway.plant.path import Path

EXIT_LEVELS: Final = {Role.LTO_STM: Level.NTC, Role.LTO_E1: Level.L1, Role.LTO_0: Level.L0}
ANNOUNCES: Final = {Role.LTA: Role.LTO, Role.LTA_STM: Role.LTO_STM, Role.LTA_E1: Role.LTO_E1, Role.LTA_0: Role.LTO_0}
EXIT_ANNOUNCERS: Final = frozenset(ANNOUNCES) - {Role.LTA}


class Entry(Struct, frozen=True):
    """The way into level 2. The entry area runs from the LTO to the first marker board (0629 6.1)."""

    lto: str
    marker: str
    sections: tuple[str, ...]
    """The entry area's track circuits."""
    line: str | None
    """The line block that is through-signalled."""
    last_block: tuple[str, ...] = ()
    """The track circuits from the last signal to the marker board."""
    block_before: tuple[str, ...] = ()
    """In system E1: those of the block before, where a train reads the last signal's MA."""


def entries(plant: Plant) -> Iterator[Entry]:
    for group in plant.balises.values():
        if Role.LTO in group.roles and (entry := entry_at(plant, group)):
            yield entry


def entry_at(plant: Plant, lto: BaliseGroup) -> Entry | None:
    found = survey.find(plant, lto.place, Signal)
    if found is None or found[0].kind is not SignalKind.MARKER:
        return None
    marker, area = found
    sections = [span.section for span in survey.sections(plant, area)]
    line = next((section.line for section in sections if section.line), None)
    back = Path(plant.walk(marker.place.turned()))
    signals_m = (p.distance_m for p in survey.lineside(plant, back) if isinstance(p.thing, Signal) and not p.facing)
    last_m, before_m, *_ = (*(m for m in signals_m if m > area.length_m), back.length_m, back.length_m)
    last, before = (
        tuple(span.section.id for span in survey.sections(plant, back.cut(*each)))
        for each in ((0.0, last_m), (last_m, before_m))
    )
    is_level_1 = line is not None and plant.lines[line].system is System.E1
    return Entry(lto.id, marker.id, tuple(s.id for s in sections), line, last, before if is_level_1 else ())


def order_group(plant: Plant, announcer: BaliseGroup, role: Role) -> tuple[BaliseGroup, Path] | None:
    """The LTO or LTO_stm group that an announcement or a TAF group leads to, and the way there."""
    found = survey.find(plant, announcer.place, BaliseGroup, lambda group: role in group.roles)
    if found or announcer.signal is not None:
        return found
    # A fixed group cannot tell how the points ahead lie, so it speaks for the way that does lead there.
    for _, points, lie in survey.points(plant, Path(plant.walk(announcer.place))):
        lies = {name: lie.other if name == points else each.lie for name, each in plant.points.items()}
        if found := survey.find(plant, announcer.place, BaliseGroup, lambda group: role in group.roles, lies.get):
            return found
    return None


def announcement(plant: Plant, way: Path) -> tuple[float, float]:
    """For the way from an LTA to its LTO: the distance to announce, and how far before that the driver is asked.

    The distance has a margin, so that the level does not change early. The driver gets T_ack (0629 7.2).
    """
    margin_m = plant.distances.announce_margin_m
    acknowledge_m = plant.timing.t_ack_s * max(speed_mps for _, speed_mps in survey.speeds(plant, way)) + margin_m
    return way.length_m + margin_m, min(acknowledge_m, 32766.0)


def heading_on(plant: Plant, line: Line, place: Place) -> Direction:
    """The direction of a train that is at this place on the line."""
    outward = Path(plant.walk(line.edge.turned()))
    return Direction.IN if outward.distance_m(place) is None else Direction.OUT
