"""What a driver knows of the way ahead without the cab: speed limits, the next signal, the track's end, vehicles."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from klarsignal.messages.track import Stretch
from klarsignal.messages.train import Purpose, Target
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Auxiliary, Board, BufferStop, Dwarf, Signal, SignalKind
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.shunting import Ending, ends_aspect, opens_on_sidings

HORIZON_M = 6000.0
"""How far beyond the present track the driver thinks ahead: more than any braking distance."""


class KnownLimit(NamedTuple):
    target: Target
    until_m: float
    """The odometer reading at which the train's rear has left it."""


class Light(NamedTuple):
    at_m: float
    seen_from_m: float
    signal: Signal | Auxiliary


class WayAhead(NamedTuple):
    limits: list[KnownLimit]
    signal: str | None
    """The next one that this kind of movement obeys."""
    signal_m: float = math.inf
    seen_from_m: float = math.inf
    has_lamps: bool = True
    lights: tuple[Light, ...] = ()
    """Every signal with lamps that lies ahead, apart from dwarfs."""


def look_out(plant: Plant, path: Path, path_from_m: float, front_m: float, length_m: float, shunting: bool) -> WayAhead:
    """`path` runs from under the train to the horizon. Beyond a marker board only the cab knows the way."""
    things = [
        (path_from_m + at_m, thing)
        for at_m, thing, facing in survey.lineside(plant, path)
        if facing and isinstance(thing, (Signal, Dwarf, Auxiliary, Board))
    ]
    lights = tuple(
        Light(at_m, at_m - _sight_m(plant, thing), thing)
        for at_m, thing in things
        if at_m > front_m and isinstance(thing, (Signal, Auxiliary)) and thing.kind is not SignalKind.MARKER
    )
    ahead = [
        (at_m, thing, isinstance(thing, Board) or (isinstance(thing, Signal) and thing.kind is SignalKind.MARKER))
        for at_m, thing in things
        if at_m > front_m + TOLERANCE_M and not isinstance(thing, Auxiliary) and _is_obeyed(plant, thing, shunting)
    ]
    known_to_m = next((at_m for at_m, _, is_board in ahead if is_board and not shunting), math.inf)
    limits = [
        KnownLimit(Target(path_from_m + from_m, speed_mps, Purpose.SPEED_LIMIT), path_from_m + to_m + length_m)
        for (from_m, speed_mps), (to_m, _) in pairwise((*survey.speeds(plant, path), (math.inf, 0.0)))
        if path_from_m + from_m < known_to_m
    ]
    end = path.end
    at_track_end = plant.rest_of_track(end).length_m < TOLERANCE_M
    if at_track_end and known_to_m == math.inf and isinstance(plant.end_ahead(end), BufferStop):
        limits.append(KnownLimit(Target(path_from_m + path.length_m, 0.0, Purpose.END_OF_TRACK), math.inf))
    if not ahead:
        return WayAhead(limits, None, lights=lights)
    signal_m, signal, is_board = ahead[0]
    return WayAhead(limits, signal.id, signal_m, signal_m - _sight_m(plant, signal), not is_board, lights)


def _is_obeyed(plant: Plant, thing: Ending, shunting: bool) -> bool:
    """A shunting movement needs a new word wherever a dwarf's aspect ends (0625 9.1)."""
    if shunting:
        return ends_aspect(plant, thing) and not opens_on_sidings(plant, thing)
    return isinstance(thing, Signal)


def _sight_m(plant: Plant, signal: Ending | Auxiliary) -> float:
    return plant.distances.sighting_m if isinstance(signal, Board) or signal.sight_m is None else signal.sight_m


def nearest_vehicle_m(view: Path, bodies: Iterable[Stretch]) -> float | None:
    """How far along the driver's view the first other vehicle is."""
    found = (
        start_m + max(0.0, seen.along_m(footprint.low_m if seen.up else footprint.high_m))
        for footprint in bodies
        for start_m, seen in view
        if seen.overlap_m(footprint) > 0
    )
    return min(found, default=None)
