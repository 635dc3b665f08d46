"""The objects at which a dwarf's aspect ends (TDOK 2013:0625 9.1), and which of them a movement may pass."""

from collections.abc import Iterator
from typing import Final

from klarsignal.messages.track import Place
from klarsignal.railway.plant import survey
from klarsignal.railway.plant.model import Plant
from klarsignal.railway.plant.objects import Board, BoardKind, Dwarf, Lineside, Signal, SignalKind, System

ENDING_BOARDS: Final = (BoardKind.DWARF_END, BoardKind.SHUNTING_LIMIT)

Ending = Signal | Dwarf | Board


def ends_aspect(plant: Plant, thing: Lineside) -> bool:
    """A signal or a board with a dwarf beside it leaves the word to that."""
    if isinstance(thing, Signal) or (isinstance(thing, Board) and thing.kind in ENDING_BOARDS):
        return dwarf_beside(plant, thing) is None and not has_consent_board(plant, thing)
    return isinstance(thing, Dwarf)


def ends_route(plant: Plant, thing: Lineside) -> bool:
    """A stop lamp ends the aspect only while it is lit, and a shunting route over it puts it out (10.1.2)."""
    return not (isinstance(thing, Signal) and thing.kind is SignalKind.STOP_LAMP) and ends_aspect(plant, thing)


def ending_boards(plant: Plant) -> list[str]:
    return [board.id for board in plant.boards.values() if board.kind in ENDING_BOARDS]


def ending(plant: Plant, name: str) -> Ending | None:
    """The signal, dwarf or board by that name, if a route can end at it."""
    board = plant.boards.get(name)
    return board if board and board.kind in ENDING_BOARDS else plant.signals.get(name) or plant.dwarfs.get(name)


def dwarf_beside(plant: Plant, thing: Signal | Board) -> Dwarf | None:
    return next((each for each in beside(plant, thing.place) if isinstance(each, Dwarf)), None)


def opens_on_sidings(plant: Plant, thing: Ending) -> bool:
    """A marker board or a dwarf-end board, beyond which the track is worked on the spot (0629-11.2a)."""
    if isinstance(thing, Dwarf) or thing.kind not in (SignalKind.MARKER, BoardKind.DWARF_END):
        return False
    if isinstance(thing, Signal):
        beyond = plant.section_protected_by(thing)
    else:
        beyond = plant.section_ahead(plant.path(thing.place, plant.distances.just_m).end)
    return beyond is None or (beyond.line is not None and plant.lines[beyond.line].system is System.S)


def has_consent_board(plant: Plant, thing: Lineside) -> bool:
    """It cancels a main light signal's stop, and the aspect of the dwarf before goes on holding (11.6)."""
    if not isinstance(thing, Signal) or not thing.is_main or thing.dwarf:
        return False
    return any(isinstance(b, Board) and b.kind is BoardKind.SHUNTING_CONSENT for b in beside(plant, thing.place))


def beside(plant: Plant, place: Place) -> Iterator[Lineside]:
    """What every movement past this place also meets, just before it or just after."""
    for start, facing in ((place, True), (place.turned(), False)):
        near = plant.path(start, plant.distances.just_m, lambda _: None)
        yield from (passed.thing for passed in survey.lineside(plant, near) if passed.facing == facing)
