"""The boundaries that a plant's objects add up to. No kind of boundary is named: each is just an arrangement."""

from collections.abc import Iterator

from msgspec import Struct

from klarsignal.messages.field import Direction
from klarsignal.messages.track import Place
from klarsignal.plant import survey
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import BaliseGroup, Line, Role, Signal, SignalKind
from klarsignal.plant.path import Path


class Entry(Struct, frozen=True):
    """The way into level 2. The entry area runs from the LTO to the first marker board (0629 6.1)."""

    lto: str
    marker: str
    sections: tuple[str, ...]
    """The entry area's track circuits."""
    line: str | None
    """The line block that is through-signalled."""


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
    return Entry(lto.id, marker.id, tuple(section.id for section in sections), line)


def order_group(plant: Plant, announcer: BaliseGroup, role: Role) -> tuple[BaliseGroup, Path] | None:
    """The LTO or LTO_stm group that an announcement or a TAF group leads to, and the way there."""
    return survey.find(plant, announcer.place, BaliseGroup, lambda group: role in group.roles)


def heading_on(plant: Plant, line: Line, place: Place) -> Direction:
    """The direction of a train that is at this place on the line."""
    outward = Path(plant.walk(line.edge.turned()))
    return Direction.IN if outward.distance_m(place) is None else Direction.OUT
