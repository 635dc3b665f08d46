"""The boundaries that a plant's objects add up to. No kind of boundary is named: each is just an arrangement."""

from collections.abc import Iterator

from msgspec import Struct

from klarsignal.plant import survey
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import BaliseGroup, Role, Signal, SignalKind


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
