"""How far a dwarf's word reaches (TDOK 2013:0625 9.1), by the monitor's own walk over the points as they lie."""

from collections.abc import Iterator

from klarsignal.messages.track import Place
from klarsignal.railway.plant.objects import Board, BoardKind, Dwarf, Lineside, Signal, SignalKind
from klarsignal.railway.plant.path import TOLERANCE_M, Path
from klarsignal.verdict.monitor import track
from klarsignal.verdict.monitor.truth import Truth


def stops_for_shunting(truth: Truth, start: Place) -> Iterator[tuple[Lineside, Path]]:
    """Each object ahead that a shunting movement needs a new word to pass, and the way there."""
    plant = truth.plant
    way = Path(plant.walk(start, truth.lie_of))
    for at_m, thing, facing in track.along(plant, way).lineside:
        if facing and (isinstance(thing, Dwarf) or _stands_alone(truth, thing)):
            yield thing, way.cut(0.0, max(0.0, at_m))


def is_stop_lamp(thing: Lineside) -> bool:
    return isinstance(thing, Signal) and thing.kind is SignalKind.STOP_LAMP


def ends_shunting_route(truth: Truth, place: Place) -> bool:
    thing, way = next(stops_for_shunting(truth, place), (None, Path(())))
    return thing is not None and way.length_m < TOLERANCE_M and not is_stop_lamp(thing)


def _stands_alone(truth: Truth, thing: Lineside) -> bool:
    """A signal or a limiting board, with no dwarf or consent board (11.6) to speak in its place."""
    limits = isinstance(thing, Board) and thing.kind in (BoardKind.DWARF_END, BoardKind.SHUNTING_LIMIT)
    if not limits and not isinstance(thing, Signal):
        return False
    plant = truth.plant
    behind, ahead = (plant.path(p, plant.distances.just_m, lambda _: None) for p in (thing.place.turned(), thing.place))
    around = Path(stretch.turned() for stretch in reversed(behind.stretches)) + ahead.stretches
    takes_consent = isinstance(thing, Signal) and thing.is_main and not thing.dwarf
    return not any(
        isinstance(other, Dwarf)
        or (takes_consent and isinstance(other, Board) and other.kind is BoardKind.SHUNTING_CONSENT)
        for _, other, facing in track.along(plant, around).lineside
        if facing
    )
