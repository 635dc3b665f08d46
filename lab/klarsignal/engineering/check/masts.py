"""How each signal and board is mounted: side, sighting, lamp proving and plates (TDOK 2013:0625 6 and 11.5).

A plan does not show these. Each is checked where the plant gives it, and listed as not checked elsewhere.
"""

import math
from collections.abc import Iterator
from typing import Final, NamedTuple

from klarsignal.engineering.check.checked_plant import CheckedPlant, Shown, is_main_light, is_marker
from klarsignal.engineering.check.ruling import Ruling, hundreds_m, rule
from klarsignal.engineering.check.signals import DISTANTS, to_next_signal
from klarsignal.engineering.check.ways import CheckedWay, last, ways_from, ways_to, within
from klarsignal.inputs.schema.places import shown_m
from klarsignal.messages.units import KMH
from klarsignal.railway.plant.objects import (
    Auxiliary,
    AuxiliaryKind,
    Board,
    BoardKind,
    Dwarf,
    Lineside,
    Signal,
    SignalKind,
    Site,
    SiteKind,
)


class Sighting(NamedTuple):
    normal_m: float
    least_m: float
    told_under_m: float = 0.0
    """With less, the driver needs extra information (6.2)."""


_FAR: Final = Sighting(300, 50, 200)
_NEAR: Final = Sighting(200, 50, 100)
_EIGHT_FLASHES_M: Final = {80: 140, 90: 150, 100: 170, 110: 185, 120: 200, 130: 220}
SPEED_BOARDS: Final = (BoardKind.SPEED, BoardKind.SPEED_UP, BoardKind.SPEED_DOWN)
_ORIENTATIONS: Final = (BoardKind.SIGNAL_ORIENTATION, BoardKind.SPEED_ORIENTATION)


def _sighting(checked: CheckedPlant, thing: Shown) -> Sighting | None:
    match thing:
        case Dwarf() | Signal(kind=SignalKind.MARKER) | Signal(dwarf=True):
            return _NEAR
        case Signal(kind=SignalKind.EXIT_BLOCK):
            return Sighting(200, 50)
        case Signal() | Auxiliary(kind=AuxiliaryKind.LANDSLIDE):
            return _FAR
        case Auxiliary(kind=kind) if kind in (*DISTANTS, AuxiliaryKind.LANDSLIDE_DISTANT):
            top_kmh = max(way.top_speed_mps(-220, 0.0) for way in ways_to(checked.plant, thing.place, 220)) / KMH
            kmh = 80 if checked.has_atc(thing.place) else top_kmh
            needed_m = next((m for limit, m in _EIGHT_FLASHES_M.items() if kmh < limit + 1e-6), math.ceil(kmh * 1.7))
            return Sighting(needed_m, needed_m)
        case Auxiliary(kind=AuxiliaryKind.BRIDGE):
            return Sighting(200, 100)
        case Board(kind=kind) if kind in _ORIENTATIONS:
            return Sighting(200, 100)
        case Board(kind=kind) if kind in SPEED_BOARDS:
            return Sighting(50, 50)
    return None


def _is_told(checked: CheckedPlant, thing: Shown) -> bool:
    about = checked.plant.distances.about

    def on(way: CheckedWay) -> bool:
        kind, m = (BoardKind.MARKER_ORIENTATION, 200) if is_marker(thing) else (BoardKind.SIGNAL_ORIENTATION, 300)
        board = within(way.boards(kind), -m * (1 + about), -m * (1 - about))
        return bool(board or way.auxiliaries(AuxiliaryKind.REPEATING_DISTANT, thing.id))

    return checked.mounting(thing).in_line_book or all(map(on, ways_to(checked.plant, thing.place, 800.0)))


def _shown(checked: CheckedPlant) -> list[Shown]:
    return checked.shown


@rule("0625-6.2", _shown)
def sighting(thing: Shown, say: Ruling) -> None:
    needs, sight_m = _sighting(say.checked, thing), say.checked.mounting(thing).sight_m
    if needs is None:
        return
    if sight_m is None:
        say.lacks(thing.id, '"sight"')
        return
    seen, clear = f"{thing.id} is seen from {shown_m(sight_m)}.", "Move it, or clear the view"
    text, figures = f"{seen} The minimum is {needs.least_m:g} m.", (sight_m, needs.least_m, "m")
    if not say.require(sight_m >= needs.least_m, thing, text, f"{clear}.", figures=figures):
        return
    text, figures = f"{seen} The normal value is {needs.normal_m:g} m.", (sight_m, needs.normal_m, "m")
    remedy = f"{clear}, or record the infrastructure manager's decision as a dispensation."
    say.require(sight_m >= needs.normal_m, thing, text, remedy, "warning", figures=figures)
    if sight_m < needs.told_under_m:
        text = f"{seen} Under {needs.told_under_m:g} m the driver needs extra information."
        remedy = 'Add an orientation board or a repeating distant, or give it "in_line_book: true".'
        say.require(_is_told(say.checked, thing), thing, text, remedy, figures=(sight_m, needs.told_under_m, "m"))


@rule("0625-6.1c", _shown)
def side_of_the_track(thing: Shown, say: Ruling) -> None:
    side, adjacent = say.checked.mounting(thing).side, say.checked.file.tracks[thing.place.track].adjacent
    if side is None or adjacent is None:
        say.lacks(thing.id, '"side", and "adjacent" for its track')
        return
    on_the_right = adjacent in ("both", "right" if thing.place.up else "left")
    is_low = isinstance(thing, Dwarf) or (isinstance(thing, Signal) and thing.dwarf)
    usual = "right" if adjacent != "none" and not on_the_right and not is_low else "left"
    text = f"{thing.id} stands on the {side}, which is allowed for a better view or a lower cost. The rule is {usual}."
    say.require(side == usual, thing, text, "", "note")
    is_exempt = is_marker(thing) or (isinstance(thing, Dwarf) and thing.consent)
    if side == "right" and (on_the_right or is_low) and not is_exempt:
        say.plate(thing, "arrow", "which it needs on the right of its track")


@rule("0625-6.5", lambda checked: (each for each in checked.plant.signals.values() if not is_marker(each)))
def red_lamp_proving(signal: Signal, say: Ruling) -> None:
    entry, needs = say.checked.file.signals[signal.id], _sighting(say.checked, signal)
    if entry.red_proved or signal.two_light:
        say.applies = True
        return
    reasons = {
        "it is an end-point stop lamp": signal.kind is SignalKind.STOP_LAMP,
        "its sighting is under the normal value": needs
        and entry.sight_m is not None
        and entry.sight_m < needs.normal_m,
        "it stands outside ATC": not any(map(say.checked.has_atc, (signal.place, signal.place.turned())))
        and not any(group.signal == signal.id for group in say.plant.atc.values()),
    }
    why = next((text for text, holds in reasons.items() if holds), None)
    if why and entry.red_proved is None:
        say.lacks(signal.id, '"red_proved"')
    elif not why and entry.sight_m is None:
        say.lacks(signal.id, '"red_proved" or "sight"')
    else:
        say.require(not why, signal, f"The red lamp of {signal.id} must be proved: {why}.", "Prove it.")


@rule("0625-11.5", _shown)
def name_plates(thing: Shown, say: Ruling) -> None:
    """Those of main signals are under 7.1. A marker board on the open line has a round one."""
    plates = say.checked.mounting(thing).plates
    if is_marker(thing):
        is_round = thing.id not in say.checked.entry_signals and "round yellow" in (plates or ())
        say.plate(
            thing, "round yellow" if is_round else "square yellow", "or a round one if it is a block signal point"
        )
    elif isinstance(thing, Signal) and thing.kind is SignalKind.STOP_LAMP:
        say.plate(thing, "square white", "which marks an end-point stop lamp")
    elif isinstance(thing, Dwarf) and not thing.consent:
        beside = ways_to(say.plant, thing.place, 0.0)[0].all(Signal)
        if not any(each.thing.dwarf for each in beside):
            say.plate(thing, "square white", "which marks a shunting dwarf")
    elif isinstance(thing, Auxiliary) and thing.kind is AuxiliaryKind.BRIDGE:
        say.plate(thing, "bridge", "which marks a bridge signal")


def _onto_the_line(checked: CheckedPlant) -> Iterator[Signal]:
    return (each for each in checked.plant.signals.values() if each.kind in (SignalKind.BLOCK, SignalKind.EXIT_BLOCK))


@rule("0625-11.5", _onto_the_line)
def plates_for_what_it_proves(signal: Signal, say: Ruling) -> None:
    for way in to_next_signal(say.plant, signal):
        if any(say.checked.line_at(say.plant.points[each.name].tip) for each in way.points()):
            say.plate(signal, "points", "since it proves points on the line")
        if any(each.thing.kind is SiteKind.BRIDGE for each in way.all(Site)):
            say.plate(signal, "bridge", "since it proves a movable bridge")


@rule("0625-11.5", lambda checked: (each for each in checked.shown if checked.mounting(each).distance_m is not None))
def distance_rounded_down(thing: Shown, say: Ruling) -> None:
    def is_told_of(other: Lineside) -> bool:
        if isinstance(thing, Board) and thing.kind in (BoardKind.SPEED_ORIENTATION, BoardKind.SPEED_WARNING):
            return isinstance(other, Board) and other.kind in SPEED_BOARDS
        return other is not thing and (is_main_light(other) or is_marker(other))

    if isinstance(thing, Board) and thing.kind is BoardKind.PLACE_ORIENTATION:
        return
    plate_m = say.checked.mounting(thing).distance_m or 0.0
    ways = ways_from(say.plant, thing.place, 10_000.0, is_told_of)
    ends = [last(way.things(is_told_of)) for way in ways]
    if end := min(filter(None, ends), key=lambda each: each.m, default=None):
        right_m = hundreds_m(end.m)
        text = f"The plate of {thing.id} says {shown_m(plate_m)}, and {end.name} lies {shown_m(end.m)} on."
        say.require(plate_m == right_m, thing, text, f"Make it {shown_m(right_m)}.", figures=(plate_m, right_m, "m"))
