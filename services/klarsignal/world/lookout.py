"""What a driver knows of the line ahead without the cab: its speed limits, its next signal, and where it ends."""

import math
from itertools import pairwise
from typing import NamedTuple

from klarsignal.messages.train import Purpose, Target
from klarsignal.plant import survey
from klarsignal.plant.model import Plant
from klarsignal.plant.objects import BufferStop, Signal, SignalKind
from klarsignal.plant.path import TOLERANCE_M, Path

HORIZON_M = 6000.0
"""How far beyond the present track the driver thinks ahead: more than any braking distance."""


class KnownLimit(NamedTuple):
    target: Target
    until_m: float
    """The odometer reading at which the train's rear has left it."""


class Outlook(NamedTuple):
    limits: list[KnownLimit]
    signal: str | None
    """The next one with lamps."""
    signal_m: float = math.inf


def look_out(plant: Plant, path: Path, path_from_m: float, front_m: float, length_m: float) -> Outlook:
    """`path` runs from under the train to the horizon. Beyond a marker board only the cab knows the way."""
    ahead = [
        (path_from_m + distance_m, thing)
        for distance_m, thing, facing in survey.lineside(plant, path)
        if facing and isinstance(thing, Signal) and path_from_m + distance_m > front_m + TOLERANCE_M
    ]
    known_to_m = next((at_m for at_m, signal in ahead if signal.kind is SignalKind.MARKER), math.inf)
    limits = [
        KnownLimit(Target(path_from_m + from_m, speed_mps, Purpose.SPEED_LIMIT), path_from_m + to_m + length_m)
        for (from_m, speed_mps), (to_m, _) in pairwise((*survey.speeds(plant, path), (math.inf, 0.0)))
        if path_from_m + from_m < known_to_m
    ]
    end = path.end
    at_track_end = plant.rest_of_track(end).length_m < TOLERANCE_M
    if at_track_end and known_to_m == math.inf and isinstance(plant.end_ahead(end), BufferStop):
        limits.append(KnownLimit(Target(path_from_m + path.length_m, 0.0, Purpose.END_OF_TRACK), math.inf))
    if ahead and ahead[0][1].kind is not SignalKind.MARKER:
        return Outlook(limits, ahead[0][1].id, ahead[0][0])
    return Outlook(limits, None)
