"""What a driver knows of the way ahead without the cab: speed limits, the next signal, the track's end, vehicles."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from klarsignal.messages.track import Stretch
from klarsignal.messages.train import Purpose, Target
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Auxiliary, BaliseGroup, Board, BufferStop, Dwarf, Role, Signal, SignalKind
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.railway.plant.shunting import Ending, ends_aspect, opens_on_sidings

HORIZON_M = 6000.0
"""How far beyond the present track the driver thinks ahead: more than any braking distance."""


class KnownLimit(NamedTuple):
    target: Target
    until_m: float
    """The odometer reading at which the train's rear has left it."""
    is_past_board: bool = False
    """It lies beyond the next marker board, where the way is the cab's to tell."""
    is_past_exit: bool = False
    """It lies where ATC has taken over, so the MA may end short of it."""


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
    points: tuple[str, ...] = ()
    """Those that it leads over."""
    group_m: float = math.inf
    """Where the signal's level 1 group lies, if that is just before it."""


def look_out(plant: Plant, path: Path, path_from_m: float, front_m: float, length_m: float, shunting: bool) -> WayAhead:
    """`path` runs from under the train to the horizon."""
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
    limits = list(_speed_limits(plant, path, path_from_m, front_m, length_m, known_to_m))
    points = tuple(each.points for each in survey.points(plant, path) if path_from_m + each.distance_m >= front_m)
    end = path.end
    at_track_end = plant.rest_of_track(end).length_m < TOLERANCE_M
    if at_track_end and known_to_m == math.inf and isinstance(plant.end_ahead(end), BufferStop):
        limits.append(KnownLimit(Target(path_from_m + path.length_m, 0.0, Purpose.END_OF_TRACK), math.inf))
    if not ahead:
        return WayAhead(limits, None, lights=lights, points=points)
    signal_m, signal, is_board = ahead[0]
    groups_m = (
        path_from_m + at_m
        for at_m, thing, _ in survey.lineside(plant, path)
        if isinstance(thing, BaliseGroup) and thing.signal == signal.id and Role.MA in thing.roles
    )
    group_m = next((m for m in groups_m if max(front_m, signal_m - plant.distances.just_m) <= m), math.inf)
    seen_from_m = signal_m - _sight_m(plant, signal)
    return WayAhead(limits, signal.id, signal_m, seen_from_m, not is_board, lights, points, group_m)


def _speed_limits(
    plant: Plant, path: Path, path_from_m: float, front_m: float, length_m: float, board_m: float
) -> Iterator[KnownLimit]:
    """The track's own, and the temporary restrictions, which the driver has as written orders.

    One that begins between an LTO and its marker board is kept from the LTO: no signal warns of it, and the unit's
    curve, which applies from there, is more careful than a driver's braking.
    """
    groups = [
        (path_from_m + at_m, thing.roles)
        for at_m, thing, facing in survey.lineside(plant, path)
        if facing and isinstance(thing, BaliseGroup) and path_from_m + at_m > front_m
    ]
    entry_m = next((at_m for at_m, roles in groups if Role.LTO in roles), math.inf)
    exit_m = next((at_m for at_m, roles in groups if Role.LTO_STM in roles), math.inf)
    before_mps = math.inf
    for (from_m, speed_mps), (to_m, _) in pairwise((*survey.speed_limits(plant, path), (math.inf, 0.0))):
        at_m = path_from_m + from_m
        kept_from_m = entry_m if entry_m < at_m < board_m < math.inf and speed_mps < before_mps else at_m
        target, before_mps = Target(kept_from_m, speed_mps, Purpose.SPEED_LIMIT), speed_mps
        yield KnownLimit(target, path_from_m + to_m + length_m, at_m >= board_m, at_m > exit_m)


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
