"""The fixed facts about the way from one main signal to the next, on which its aspects depend."""

import math
from enum import StrEnum

from msgspec import Struct

from klarsignal.messages.field import AtcKind
from klarsignal.messages.track import Lie
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import (
    AtcGroup,
    Auxiliary,
    AuxiliaryKind,
    BaliseGroup,
    BufferStop,
    Role,
    Signal,
    SignalKind,
)
from klarsignal.railway.plant.path import TOLERANCE_M, Path

DISTANT_M = 800.0
"""A distant that stands nearer its signal can only repeat (0625 8.4)."""


class LegEnd(StrEnum):
    """What stands at a leg's end."""

    LIGHT = "main light signal"
    DWARF = "main dwarf"
    STOP_LAMP = "stop lamp"
    BUFFER_STOP = "buffer stop"
    MARKER = "marker board"
    EDGE = "edge"
    """The plant's edge, beyond which all is clear."""


class SignalLeg(Struct, frozen=True):
    head: LegEnd
    length_m: float
    speed_mps: float = math.inf
    """The lowest that no board gives."""
    line_speed_mps: float = math.inf
    """The highest anywhere on it."""
    has_distant: bool = False
    """A freestanding one, for the signal at its end."""
    warns_in_cab: bool = False
    """ATC groups or the entry area begin at advance distance from the marker board at its end (0625 7.3.3.2)."""
    sight_m: float = 0.0
    """From how far its end is seen."""
    group_m: float = 0.0
    """How far before its end the ATC group lies that would trip a train."""
    gradient: float = 0.0


def leg_of(plant: Plant, way: Path, end: Signal | None, speed_boards: bool | None = None) -> SignalLeg:
    """`way` runs from a signal to `end`, or to the track's end."""
    things = [(way.length_m - at_m, thing) for at_m, thing, facing in survey.lineside(plant, way) if facing]
    speeds = [speed_mps for _, speed_mps in survey.speeds(plant, way)]
    if speed_boards is None:
        speed_boards = all(lie is Lie.NORMAL for _, _, lie in survey.points(plant, way))
    name, rules = end.id if end else "", plant.distances
    return SignalLeg(
        _head(plant, way, end),
        way.length_m,
        math.inf if speed_boards else min(speeds),
        max(speeds),
        has_distant=any(
            isinstance(thing, Auxiliary)
            and (thing.kind, thing.of) == (AuxiliaryKind.DISTANT, name)
            and before_m > DISTANT_M - TOLERANCE_M
            for before_m, thing in things
        ),
        warns_in_cab=any(
            (isinstance(thing, AtcGroup) and thing.kind in (AtcKind.FSI, AtcKind.RFSI))
            or (isinstance(thing, BaliseGroup) and Role.LTO in thing.roles)
            for before_m, thing in things
            if before_m > rules.advance_least_m - TOLERANCE_M
        ),
        sight_m=end.sight_m if end and end.sight_m is not None else rules.sighting_m,
        group_m=next(
            (m for m, t in things if isinstance(t, AtcGroup) and t.kind is AtcKind.HSI and t.signal in (None, name)),
            0.0,
        ),
        gradient=survey.mean_gradient(plant, way),
    )


def _head(plant: Plant, way: Path, end: Signal | None) -> LegEnd:
    if end is None:
        return LegEnd.BUFFER_STOP if isinstance(plant.end_ahead(way.end), BufferStop) else LegEnd.EDGE
    if end.is_main:
        return LegEnd.DWARF if end.dwarf else LegEnd.LIGHT
    return LegEnd.MARKER if end.kind is SignalKind.MARKER else LegEnd.STOP_LAMP
