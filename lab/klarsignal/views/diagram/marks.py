"""What is marked along each track, and what its label says."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Final

from msgspec.structs import replace

from klarsignal.messages.track import Place, Stretch
from klarsignal.messages.units import KMH
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.boundaries import entries
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import (
    AtcGroup,
    AtPoints,
    BaliseGroup,
    BufferStop,
    Lineside,
    Signal,
    SignalKind,
    System,
)
from klarsignal.railway.plant.path import TOLERANCE_M
from klarsignal.views.diagram.layout import Mark
from klarsignal.views.diagram.pieces import TrackPort
from klarsignal.views.diagram.symbols import ABOVE, BELOW, SYMBOLS, symbol_for

JOINT: Final = Mark("joint", "", "joint")
_BETWEEN: Final = " | "

Marked = tuple[float, Mark]
"""Metres along a track, and the mark as it is drawn if they rise to the right."""


def marks_on(plant: Plant) -> dict[str, list[Marked]]:
    found: dict[str, list[Marked]] = defaultdict(list)
    for track, things in plant.lineside_on.items():
        found[track] += ((thing.place.m, _lineside(thing)) for thing in things)
        found[track] += (
            (here.m, Mark("diamond", name, "diamond", (name,), side=BELOW))
            for name, here, _ in plant.crossings_on[track]
        )
        found[track] += ((m, JOINT) for m in _joints(plant, track))
    for place, neighbour in _boundaries(plant).items():
        systems = (neighbour, f"E{plant.rbc.level}")
        mark = Mark("boundary", "/".join(systems), "boundary", (_BETWEEN.join(systems),), side=BELOW)
        found[place.track].append((place.m, mark if place.up else turned(mark)))
    for section in plant.sections.values():
        if section.stretches:
            stretch = max(section.stretches, key=lambda part: (not _is_diverging(plant, part), part.length_m))
            name = Mark("section-name", section.id, "section", (section.id,), side=ABOVE)
            found[stretch.track].append((_emptiest_m(stretch, found[stretch.track]), name))
    return found


def turned(mark: Mark) -> Mark:
    """For a track whose metres rise to the left."""
    if mark.kind == "boundary":
        mark = replace(mark, lines=(_BETWEEN.join(reversed(mark.lines[0].split(_BETWEEN))),))
    return mark if mark.symbol in ("section", "joint") else replace(mark, facing=-mark.facing, side=-mark.side)


def end_mark(plant: Plant, port: TrackPort, facing: int) -> Mark:
    end = plant.end_ahead(port.outwards(plant))
    name = getattr(end, "name", "")
    if isinstance(end, BufferStop):
        return Mark("end", name, "buffer stop", (name,), facing)
    return Mark("end", name, "open end", (name, *_system_at(plant, port)), facing)


def _boundaries(plant: Plant) -> dict[Place, str]:
    """Where the RBC's system begins, facing into it, and the system that ends there."""
    found = {
        plant.signals[entry.marker].place: plant.lines[entry.line].system if entry.line else System.M
        for entry in entries(plant)
    }
    with_entry = {entry.line for entry in entries(plant)}
    sidings = (line for line in plant.lines.values() if line.system is System.S and line.id not in with_entry)
    return {**found, **{line.edge: System.S for line in sidings}}


def _system_at(plant: Plant, port: TrackPort) -> Iterator[str]:
    """Said only where systems meet."""
    section = _section_at(plant, port)
    if line := section and plant.sections[section].line:
        yield f"system {plant.lines[line].system}"
    elif plant.lines:
        first = survey.find(plant, port.outwards(plant).turned(), Signal)
        if first and first[0].kind is SignalKind.MARKER:
            yield f"system E{plant.rbc.level}"


def has_joint(plant: Plant, port: TrackPort) -> bool:
    """Whether the track circuit changes at this end. At points, the joint belongs to the leg."""
    outwards = port.outwards(plant)
    ways = plant.onward(outwards)
    return len(ways) == 1 and _section_at(plant, port) != _section_at(plant, TrackPort(ways[0].track, not ways[0].up))


def _section_at(plant: Plant, port: TrackPort) -> str | None:
    pieces = plant.sections_on[port.track]
    if not pieces:
        return None
    stretch, section = pieces[-1] if port.high else pieces[0]
    gap_m = plant.tracks[port.track].length_m - stretch.high_m if port.high else stretch.low_m
    return section.id if gap_m < TOLERANCE_M else None


def _joints(plant: Plant, track: str) -> Iterator[float]:
    length_m = plant.tracks[track].length_m
    meeting: dict[float, list[str]] = defaultdict(list)
    for stretch, section in plant.sections_on[track]:
        for m in (stretch.low_m, stretch.high_m):
            if TOLERANCE_M <= m <= length_m - TOLERANCE_M:
                meeting[round(m, 3)].append(section.id)
    yield from (m for m, names in meeting.items() if len(names) != 2 or names[0] != names[1])
    for port in (TrackPort(track, False), TrackPort(track, True)):
        outwards = port.outwards(plant)
        if isinstance(plant.end_ahead(outwards), AtPoints) and has_joint(plant, port):
            yield outwards.m


def _is_diverging(plant: Plant, stretch: Stretch) -> bool:
    for heading in (stretch, stretch.turned()):
        end = plant.end_ahead(heading)
        if isinstance(end, AtPoints) and end.leg == "reverse":
            return True
    return False


def _emptiest_m(stretch: Stretch, marks: list[Marked]) -> float:
    taken = sorted([stretch.low_m, stretch.high_m, *(m for m, _ in marks if stretch.low_m < m < stretch.high_m)])
    return sum(max(pairwise(taken), key=lambda gap: gap[1] - gap[0])) / 2


def _lineside(thing: Lineside) -> Mark:
    kind = re.sub(r"(?<=.)(?=[A-Z])", "-", type(thing).__name__.removesuffix("Group")).lower()
    variety = str(getattr(thing, "kind", ""))
    symbol = symbol_for(kind, variety)
    if isinstance(thing, BaliseGroup):
        note = " + ".join(thing.roles)
    elif isinstance(thing, AtcGroup):
        note = variety if thing.speed_mps is None else f"{variety} {thing.speed_mps / KMH:.0f} km/h"
    elif isinstance(thing, Signal) and (thing.dwarf or thing.two_light):
        note = " ".join(word for word, has in (("two-light", thing.two_light), ("dwarf", thing.dwarf)) if has)
    elif kind == "auxiliary":
        note = "" if variety == "distant" else variety
    else:
        note = "" if "/" in symbol or kind in ("dwarf", "derailer") else variety or kind.replace("-", " ")
    facing = 1 if thing.place.up else -1
    note = note.removeprefix(thing.id).lstrip() if note == thing.id or thing.id == variety else note
    lines = (thing.id, note) if note else (thing.id,)
    return Mark(kind, thing.id, symbol, lines, facing, SYMBOLS[symbol].side * facing)
